//! A run's graph as a Graphviz drawing, built from the real blocks so that it cannot be out of date.

use super::graph::{Ends, build};
use super::{Role, Settings};
use crate::blocks::{Chain, Nothing};
use crate::measure::Monitor;
use crate::stage::{Sink, Source};
use crate::{Complex32, Result};
use futuresdr::runtime::Flowgraph;

impl Settings {
    /// The graph that a run would have, in Graphviz's language.
    pub fn to_dot(&self) -> Result<String> {
        let (mut graph, radio) = (Flowgraph::new(), self.transmitter.is_some());
        let sink =
            |wanted: bool| wanted.then(|| Box::new(Nothing) as Box<dyn Sink<In = Complex32>>);
        let samples_in = (radio || self.role == Role::Receive)
            .then(|| Box::new(Nothing) as Box<dyn Source<Out = Complex32>>);
        let ends = Ends {
            samples_in,
            samples_out: sink(radio || self.role == Role::Transmit),
            record: sink(self.path("record").is_some()),
            ..Ends::default()
        };
        let mut chain = Chain::new(&mut graph, &Monitor::new());
        build(&mut chain, self, ends)?;
        let title = if self.ccsds.is_some() {
            "ccsds"
        } else {
            self.scheme.name()
        }
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;");
        let mut text = format!(
            "digraph trellink {{\n  label=\"{title}\";\n  labelloc=t;\n  node [shape=box, style=rounded];\n"
        );
        for (block, name, from) in &chain.blocks {
            text += &format!("  b{} [label=\"{name}\"];\n", block.0);
            text.extend(from.map(|from| format!("  b{} -> b{};\n", from.0, block.0)));
        }
        Ok(text + "}\n")
    }
}
