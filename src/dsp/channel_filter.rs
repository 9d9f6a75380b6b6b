//! A sharp low-pass filter against close neighbours, at two samples per symbol, by overlap-save.
//!
//! The matched filter's sidelobes are too high for a neighbour 20 dB stronger, and timing recovery listens at the very
//! edges of the band. This filter is flat across the signal and 70 dB down within 1 % of the symbol rate beyond it. It
//! has no delay, so it can be switched in and out between any two blocks.

use super::Transform;
use super::filter::windowed_sinc;
use crate::Complex32;
use crate::simd::Level;

/// The samples that it sees on each side.
pub const REACH: usize = 512;
/// The share of the roll-off that is cut off with the neighbour. It holds under 0.01 % of the signal's energy.
const TRIMMED: f64 = 0.03;

pub struct ChannelFilter {
    response: Vec<f32>,
    transform: Transform,
    /// The end of the last block as it was before filtering, if that block was filtered.
    before: Vec<Complex32>,
}

impl ChannelFilter {
    pub fn new(rolloff: f64, block: usize) -> Self {
        let size = block + 2 * REACH;
        let width = (1.0 + rolloff * (1.0 - 2.0 * TRIMMED)) / 2.0;
        let mut transform = Transform::new(size);
        let tap = |n: usize| {
            let time = n.min(size - n) as f64;
            Complex32::from((width * windowed_sinc(time * width, REACH as f64 * width)) as f32)
        };
        let response = transform.of((0..size).map(tap));
        Self {
            response: response.iter().map(|gain| gain.re / size as f32).collect(),
            transform,
            before: Vec::with_capacity(REACH),
        }
    }

    /// Notes that a block has been left as it is.
    pub fn skip(&mut self) {
        self.before.clear();
    }

    /// Filters the next block in place. `samples` has [`REACH`] more on each side of it.
    pub fn apply(&mut self, samples: &mut [Complex32]) {
        let block = samples.len() - 2 * REACH;
        self.transform.bins.copy_from_slice(samples);
        self.transform.bins[..self.before.len()].copy_from_slice(&self.before);
        self.before.clear();
        self.before.extend_from_slice(&samples[block..][..REACH]);
        self.transform.run();
        // Conjugating before and after makes the second transform an inverse one.
        dispatch!(Level::best(), |_| {
            for (bin, gain) in self.transform.bins.iter_mut().zip(&self.response) {
                *bin = bin.conj() * gain;
            }
        });
        let filtered = &self.transform.run()[REACH..][..block];
        for (sample, filtered) in samples[REACH..].iter_mut().zip(filtered) {
            *sample = filtered.conj();
        }
    }
}
