//! The figures of a transport stream.

use super::{Readout, rate};
use crate::flowgraph::Role;
use crate::measure::TransportCounts;
use serde_json::Value;

impl Readout {
    pub(super) fn add_transport_keys(&self, counts: &TransportCounts, event: &mut Value) {
        event["packets"] = counts.packets.into();
        event["packets_lost"] = counts.packets_lost.into();
        event["padding_packets"] = counts.padding.into();
        event["per"] = match self.role {
            Role::Transmit => Value::Null,
            _ => counts.per().into(),
        };
        event["inner_ber"] = counts.inner_ber().into();
        event["modcod"] = counts.modcod.as_deref().into();
    }

    /// The packets, and at a receiver their losses.
    pub fn packets(&self, counts: &TransportCounts) -> String {
        if self.role == Role::Transmit {
            return counts.packets.to_string();
        }
        format!(
            "{}, {} lost, PER {}",
            counts.packets,
            counts.packets_lost,
            rate(counts.per())
        )
    }
}
