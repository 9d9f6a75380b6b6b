//! The counts of a run whose payload is an MPEG transport stream.

use super::count::ErrorCount;

/// What has become of a transport stream's packets.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TransportCounts {
    /// The packets that arrived intact; for a lone transmitter, those sent. Padding is not among them.
    pub packets: u64,
    /// The packets that failed their check or never arrived.
    pub packets_lost: u64,
    /// The null packets that trellink's transmitter added.
    pub padding: u64,
    /// The constellation and code rate of the last frame, as `--modcod` names them.
    pub modcod: Option<String>,
    /// The bits that the outer decoder took, and those of them that were wrong.
    pub(crate) inner: ErrorCount,
}

impl TransportCounts {
    /// The packet error rate: lost packets over all, with padding. `None` until there has been one.
    pub fn per(&self) -> Option<f64> {
        let all = self.packets + self.padding + self.packets_lost;
        (all > 0).then(|| self.packets_lost as f64 / all as f64)
    }

    /// The BER after the inner decoder and before the outer one. `None` until it is known.
    pub fn inner_ber(&self) -> Option<f64> {
        self.inner.ber()
    }

    pub(crate) fn set_modcod(&mut self, name: &str) {
        if self.modcod.as_deref() != Some(name) {
            self.modcod = Some(name.into());
        }
    }
}
