//! The settings that a graph of blocks amounts to, as far as its readout and its review need them.

use super::Settings;
use crate::Result;
use crate::blueprint::{Duty, SchemeChoice, testing};
use crate::channel::ChannelSettings;
use crate::flowgraph::keys::formats;
use crate::flowgraph::{Description, Graph};
use crate::setting::{Given, Group, Role};

/// The keys that mean the same on a block as on a built-in link.
const SHARED_KEYS: [&str; 4] = ["decision", "symbol_rate", "rolloff", "seed"];

fn role_of(graph: &Graph) -> Role {
    let sends =
        graph.with_duty(Duty::Sender).is_some() || graph.first_of(testing::SOURCE).is_some();
    match (graph.with_duty(Duty::Meter), sends) {
        (None, _) => Role::Transmit,
        (Some(_), true) => Role::Link,
        (Some(_), false) => Role::Receive,
    }
}

fn describe(graph: &Graph) -> Result<Description> {
    let mut description = Description::new();
    let mut names = SHARED_KEYS.to_vec();
    if let Some(counter) = graph
        .with_duty(Duty::Meter)
        .or(graph.with_duty(Duty::Sender))
    {
        for format in formats() {
            if (format.block_types)()
                .iter()
                .any(|block| block.outline.name == counter.spec.kind)
            {
                description.adopt("framing", format.about.name, "framing".into())?;
                names.extend(format.about.keys.iter().map(|key| key.name));
            }
        }
    }
    for name in names {
        if let Some(value) = graph.first_with(name).and_then(|values| values.text(name)) {
            // A block's key of the same name may allow more, and then says nothing here.
            let _ = description.adopt(name, value, name.into());
        }
    }
    Ok(description)
}

impl Settings {
    pub(in crate::flowgraph) fn of_graph(graph: &Graph) -> Result<Self> {
        let role = role_of(graph);
        require!(
            role != Role::Transmit || graph.max_ber.is_none(),
            "max_ber needs a meter, and the graph has none; remove it"
        );
        // A receiver takes any scheme and decision, so this refuses nothing that the blocks would accept.
        let mut settings = Self::resolve(&describe(graph)?, Role::Receive, None)?;
        settings.role = role;
        settings.warnings.clear();
        settings.run.max_ber = graph.max_ber;
        if let Some(values) = graph.first_with("scheme")
            && let Ok(scheme) = SchemeChoice::read(values).and_then(|choice| choice.resolve())
        {
            settings.scheme = scheme;
        }
        if let Some(values) = graph.first_with("samples_per_symbol")
            && let Some(Ok(ratio)) = values.text("samples_per_symbol").map(str::parse::<f64>)
        {
            settings.sample_rate = ratio * settings.symbol_rate;
        }
        if let Some(channel) = graph.first_of("channel") {
            settings.channel = ChannelSettings::read(&channel.spec.values).ok();
        }
        if let Some(meter) = graph.with_duty(Duty::Meter) {
            settings.sink.output = meter.spec.values.text("output").map(Into::into);
        }
        settings.graph = Some(graph.clone());
        Ok(settings)
    }
}
