//! The size of a demodulator's windows, which is chosen to fill a quick transform.

use super::channeliser::size_for;
use crate::dsp::Waveform;

/// A window's transform may be this share of the wanted length, and is never longer than this.
const SHORTEST_SHARE: f64 = 0.85;
const MOST_SAMPLES: usize = 1 << 22;
/// The share of a window at each end that only serves the estimates.
const MARGIN_SHARE: usize = 6;
/// The periods of zeros that keep a stretch's two ends apart.
const PADDING: f64 = 16.0;

#[derive(Clone, Copy)]
pub struct Frame {
    /// Samples per symbol.
    pub rate: f64,
    /// In samples.
    pub length: usize,
    pub margin: usize,
    pub padding: usize,
    /// The length with its padding.
    pub periods: f64,
}

impl Frame {
    /// Of about so many periods.
    pub fn new(waveform: &Waveform, periods: f64) -> Self {
        let rate = waveform.samples_per_symbol;
        let size = size_for((SHORTEST_SHARE * periods * rate) as usize).min(MOST_SAMPLES);
        let padding = (PADDING * rate) as usize;
        Self {
            rate,
            length: size - padding,
            margin: size / MARGIN_SHARE,
            padding,
            periods: size as f64 / rate,
        }
    }
}
