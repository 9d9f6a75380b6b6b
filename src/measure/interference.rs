//! What a receiver has found beside its signal.

use super::Statistics;

/// What an [`Interferer`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InterfererKind {
    /// Another signal in the band.
    Neighbour,
    /// A neighbour with frames of the receiver's own air format, which are not counted.
    SameFormat,
    /// A tone, or a signal under about 4 % of the symbol rate wide. At an offset near zero it is the transmitter's carrier leak.
    Tone,
    /// A tone at 0 Hz in the samples, which is usually the receiver's own.
    DcOffset,
}

/// Something unwanted that has been in the band at some time in the run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interferer {
    /// What it is.
    pub kind: InterfererKind,
    /// From the signal's carrier, to about 1 % of the symbol rate.
    pub offset_hz: f64,
    /// At half power, which for a root-raised-cosine signal is its symbol rate; 0 for a tone.
    pub width_hz: f64,
    /// Its power while it is on, against the signal's.
    pub level_db: f64,
    /// Whether it was taken out.
    pub is_removed: bool,
}

/// The bursts of noise in the frames that were received.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseBurstTotals {
    /// The share of the symbols that they hit.
    pub share: f64,
    /// Whether those symbols were erased.
    pub is_removed: bool,
}

impl Statistics {
    /// The neighbours and tones that have been found, up to 24. With no lock there is no signal to measure them against,
    /// so none are given unless they were left in.
    pub fn interferers(&self) -> &[Interferer] {
        let is_raw = self.interferers.iter().any(|each| !each.is_removed);
        if self.ever_locked || is_raw {
            &self.interferers
        } else {
            &[]
        }
    }

    /// `None` if there have been no bursts of noise, or no more than the noise's own peaks account for.
    pub fn noise_bursts(&self) -> Option<NoiseBurstTotals> {
        /// At an Es/N0 of 0 dB, about a tenth of this share passes for bursts.
        const LEAST_SHARE: f64 = 1e-4;
        let share = self.symbols_hit as f64 / self.symbols.max(1) as f64;
        if share < LEAST_SHARE {
            return None;
        }
        Some(NoiseBurstTotals {
            share,
            is_removed: self.symbols_erased > 0,
        })
    }
}
