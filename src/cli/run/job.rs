//! What a command line asks to be run: a built-in link, or a graph of blocks.

use super::flags::{GRAPH_KEYS, given_keys, values};
use crate::cli::console::Console;
use crate::flowgraph::{Document, Graph, Launch, Prepared};
use crate::io::is_standard;
use crate::setting::Key;
use crate::text::quoted;
use crate::{Description, Result, Role};
use clap::ArgMatches;
use std::path::Path;

pub enum Job {
    Link(Description, Role),
    Graph(Graph),
}

fn apply_flag(graph: &mut Graph, key: &Key, value: &str) -> Result<()> {
    require!(
        GRAPH_KEYS.contains(&key.name),
        "a graph of blocks does not take this flag; use `trellink run` with --set BLOCK.{}=VALUE",
        key.name
    );
    let value = key.check(value)?;
    match (key.name, value.parse()) {
        ("max_ber", Ok(max_ber)) => graph.set_max_ber(max_ber)?,
        ("threads", Ok(threads)) => graph.set_threads(threads as usize)?,
        _ => graph.set_first(key.name, value)?,
    };
    Ok(())
}

fn apply_assignment(graph: &mut Graph, assignment: &str) -> Result<()> {
    let (name, value) = assignment.split_once('=').unwrap_or_default();
    let Some((block, key)) = name.rsplit_once('.') else {
        return Err(invalid!(
            "{} is not BLOCK.KEY=VALUE; write it like channel.cfo=70k",
            quoted(assignment)
        ));
    };
    graph.set(block.trim(), key, value)?;
    Ok(())
}

fn apply_flags(graph: &mut Graph, matches: &ArgMatches) -> Result<()> {
    for (key, value) in given_keys(matches) {
        apply_flag(graph, key, &value).map_err(|error| error.at(format!("--{}", key.flag())))?;
    }
    Ok(())
}

/// The graph with the command line's settings.
fn adjusted(mut graph: Graph, matches: &ArgMatches) -> Result<Graph> {
    apply_flags(&mut graph, matches)?;
    for assignment in values(matches, "set") {
        apply_assignment(&mut graph, assignment).map_err(|error| error.at("--set"))?;
    }
    let mut with_flags_last = graph.clone();
    apply_flags(&mut with_flags_last, matches)?;
    require!(
        with_flags_last.to_toml() == graph.to_toml(),
        "a flag and --set give one setting two values; keep one"
    );
    Ok(graph)
}

impl Job {
    /// `role` is that of the command, and `None` for `run`.
    pub fn new(role: Option<Role>, matches: &ArgMatches) -> Result<Self> {
        let document = match matches.get_one::<String>("flowgraph") {
            Some(name) => Document::open(name)?,
            None => Document::Link(Description::new()),
        };
        let assignments = values(matches, "set");
        match (document, role) {
            (Document::Link(mut description), _) => {
                require!(
                    assignments.is_empty(),
                    "--set is for a graph of blocks, and this flowgraph holds a link's settings; give `trellink link` its flags"
                );
                for (key, value) in given_keys(matches) {
                    description.set(key.name, value)?;
                }
                Ok(Self::Link(description, role.unwrap_or(Role::Link)))
            }
            (Document::Graph(graph), None | Some(Role::Link)) => {
                Ok(Self::Graph(adjusted(graph, matches)?))
            }
            _ => Err(invalid!(
                "this flowgraph, of version 2, is a graph of blocks with ends of its own; start it with `trellink run`"
            )),
        }
    }

    /// `--print`.
    pub fn print(&self, form: &str, console: &mut Console) -> Result<()> {
        let form = form.to_lowercase();
        let (graph, title) = match self {
            Self::Graph(graph) => (graph.clone(), String::new()),
            Self::Link(description, role) => {
                let settings = description.settings(*role)?;
                for warning in settings.warnings() {
                    console.warn(warning);
                }
                if form == "toml" {
                    return console.write(settings.description().to_toml(*role).as_bytes());
                }
                let title = if settings.has_choice_of_scheme() {
                    settings.scheme().name()
                } else {
                    settings.framing()
                };
                (settings.graph()?, title.to_owned())
            }
        };
        let text = if form == "dot" {
            graph.to_dot(&title)
        } else {
            graph.to_toml()
        };
        console.write(text.as_bytes())
    }

    /// What writes data to standard output, if anything does.
    pub fn piped_output(&self) -> Option<String> {
        match self {
            Self::Graph(graph) if graph.writes_standard_output() => Some("a block".into()),
            Self::Graph(_) => None,
            Self::Link(description, _) => {
                let is_stdout = |path: &str| is_standard(Path::new(path)) || path == "/dev/stdout";
                let mut keys = ["output", "record", "receive"].into_iter();
                let key = keys.find(|key| description.text(key).is_some_and(is_stdout))?;
                Some(format!("--{key} -"))
            }
        }
    }

    pub fn reads_standard_input(&self) -> bool {
        match self {
            Self::Graph(graph) => graph.reads_standard_input(),
            Self::Link(description, _) => {
                let is_stdin =
                    |key: &&str| matches!(description.text(key), Some("-" | "/dev/stdin"));
                ["input", "send"].iter().any(is_stdin)
            }
        }
    }

    pub fn prepare(&self, launch: &Launch) -> Result<Prepared> {
        match self {
            Self::Link(description, role) => description.prepare(*role, launch),
            Self::Graph(graph) => graph.prepare(launch),
        }
    }
}
