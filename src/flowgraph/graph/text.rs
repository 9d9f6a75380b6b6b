//! A graph as TOML, and as a Graphviz drawing.

use super::{Graph, GraphError, Node};
use crate::Result;
use crate::analysis::Sweep;
use crate::blueprint::{Outline, Spec};
use crate::flowgraph::catalogue::{OUTLINES, outline};
use crate::setting::Kind;
use crate::text::{Table, Unit, bounded, quoted, suggest, whole};

/// The keys that every block has.
const STRUCTURE: [&str; 3] = ["type", "id", "inputs"];

fn read_input(table: &Table, outline: &Outline) -> Result<Option<String>> {
    let mut inputs = table.list("inputs")?;
    require!(
        inputs.is_empty() || outline.input.is_some(),
        "it is a source, and takes no inputs; remove them"
    );
    require!(
        inputs.len() <= 1,
        "it has one input, and {} are named; keep one",
        inputs.len()
    );
    Ok(inputs.pop())
}

fn read_spec(table: &Table, outline: &Outline, spec: &mut Spec) -> Result<()> {
    let mut known = STRUCTURE.to_vec();
    known.extend(outline.keys.iter().map(|key| key.name));
    table.allow(&known)?;
    spec.input = read_input(table, outline)?;
    for key in &outline.keys {
        if table.keys().all(|name| name != key.name) {
            require!(
                !key.required,
                "it needs {}; add it ({})",
                key.name,
                key.help
            );
            continue;
        }
        let text = if key.kind == Kind::List {
            table.list(key.name)?.join(",")
        } else {
            table.text(key.name)?.unwrap_or_default()
        };
        let value = key.check(&text).map_err(|error| error.at(key.name))?;
        spec.values.set(key.name, value);
    }
    Ok(())
}

fn read_block(index: usize, table: &Table) -> std::result::Result<Spec, GraphError> {
    let mut block = format!("block {}", index + 1);
    let fault = |block: &str, error| GraphError::Setting {
        block: block.to_owned(),
        error,
    };
    let id = table.text("id").map_err(|error| fault(&block, error))?;
    if let Some(id) = &id {
        block = format!("{block} ({})", quoted(id));
    }
    let name = table.text("type").map_err(|error| fault(&block, error))?;
    let name = name.ok_or_else(|| {
        fault(
            &block,
            invalid!("it has no type; add one from `trellink blocks`"),
        )
    })?;
    let folded = name.to_lowercase().replace('-', "_");
    let Some(outline) = outline(&folded) else {
        return Err(GraphError::UnknownType {
            block,
            name: quoted(&name),
            suggestion: suggest(&folded, OUTLINES.iter().map(|outline| outline.name)),
        });
    };
    let mut spec = Spec::new(outline.name);
    spec.id = id;
    let label = Node::label_of(index, &spec);
    read_spec(table, outline, &mut spec).map_err(|error| fault(&label, error))?;
    Ok(spec)
}

fn read_top(top: &Table) -> Result<(Vec<Table>, Option<f64>)> {
    top.allow(&["description", "max_ber", "threads", "block"]).map_err(|error| {
        invalid!("{error}. A flowgraph of version 2 is a graph of blocks; for a link's settings, write version = 1")
    })?;
    let mut max_ber = None;
    if let Some(text) = top.text("max_ber")? {
        max_ber = Some(bounded(&text, Unit::Plain, 0.0, 1.0).map_err(|error| error.at("max_ber"))?);
    }
    Ok((top.tables("block")?, max_ber))
}

fn read_threads(top: &Table) -> Result<Option<usize>> {
    let Some(text) = top.text("threads")? else {
        return Ok(None);
    };
    let threads = whole(&text, 1.0, Sweep::MAX_THREADS as f64);
    Ok(Some(threads.map_err(|error| error.at("threads"))? as usize))
}

fn toml_string(text: &str) -> String {
    toml::Value::String(text.to_owned()).to_string()
}

fn dot_string(text: &str) -> String {
    let escaped = text
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;");
    format!("\"{escaped}\"")
}

impl Graph {
    pub(in crate::flowgraph) fn from_table(top: &Table) -> std::result::Result<Self, GraphError> {
        let (tables, max_ber) = read_top(top).map_err(GraphError::Document)?;
        Self::check_size(tables.len())?;
        let mut specs = Vec::new();
        for (index, table) in tables.iter().enumerate() {
            specs.push(read_block(index, table)?);
        }
        let mut graph = Self::new(specs, max_ber)?;
        graph.threads = read_threads(top).map_err(GraphError::Document)?;
        Ok(graph)
    }

    /// The graph as a flowgraph file of version 2.
    pub fn to_toml(&self) -> String {
        let mut text = String::from("version = 2\n");
        if let Some(max_ber) = self.max_ber {
            text += &format!("max_ber = {max_ber:e}\n");
        }
        if let Some(threads) = self.threads {
            text += &format!("threads = {threads}\n");
        }
        for Node { spec, outline, .. } in &self.nodes {
            text += &format!("\n[[block]]\ntype = \"{}\"\n", spec.kind);
            if let Some(id) = &spec.id {
                text += &format!("id = {}\n", toml_string(id));
            }
            if let Some(input) = &spec.input {
                text += &format!("inputs = [{}]\n", toml_string(input));
            }
            for (name, value) in spec.values.iter() {
                if let Some(key) = outline.key(name) {
                    text += &format!("{name} = {}\n", key.to_toml(value));
                }
            }
        }
        text
    }

    /// The graph in Graphviz's language, under this title.
    pub fn to_dot(&self, title: &str) -> String {
        let mut text = format!("digraph trellink {{\n  label={};\n", dot_string(title));
        text += "  labelloc=t;\n  node [shape=box, style=rounded];\n";
        for (index, node) in self.nodes.iter().enumerate() {
            let mut name = node.spec.kind.replace('_', " ");
            if let Some(id) = &node.spec.id
                && !id.starts_with(node.spec.kind)
            {
                name = format!("{id}: {name}");
            }
            text += &format!("  b{index} [label={}];\n", dot_string(&name));
            if let Some(feeder) = self.wiring.feeders[index] {
                text += &format!("  b{feeder} -> b{index};\n");
            }
        }
        text + "}\n"
    }
}
