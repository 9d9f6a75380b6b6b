//! Follows echoes that change within a frame, and equalises each block of it for its own channel.
//!
//! It needs a reference: for each symbol, the best guess at what the main path alone gave, which is zero where nothing is
//! known. Correlating what the present taps leave unexplained with that reference measures every tap in every block. Each
//! tap is then smoothed along the frame, over the span that predicts it best, and shrunk by the share of it that is
//! noise. There is no loop, so nothing lags. A better equaliser gives a better reference, so it pays to go round again.

use super::Transform;
use super::blanker::erase_again;
use super::equaliser::{BINS, LATE, LENGTH, MAIN, TAPS, wiener_filter};
use super::filter::{correlate, inner};
use super::smoother::{Observation, ValueSmoother};
use crate::Complex32;
use crate::simd::Level;

/// Symbols that share a channel.
const BLOCK: usize = 160;
/// The blocks at the start that may hold a preamble, and so have far more weight than the rest.
const LEADING: usize = 3;
/// A tap is used if its power is this many times its error's, and has moved if its variation is.
const USEFUL: f32 = 2.0;
const MOVED: f32 = 2.0;
/// Keeps quotients finite.
const TINY: f32 = 1e-12;

const FLAT: [Complex32; TAPS] = {
    let mut channel = [Complex32::ZERO; TAPS];
    channel[MAIN] = Complex32::ONE;
    channel
};

pub struct EchoTracker {
    /// It has zeros before and after the frame.
    reference: Vec<Complex32>,
    /// For each block, the latest path first.
    channels: Vec<[Complex32; TAPS]>,
    /// For each tap, its measurement in each block.
    measurements: Vec<Vec<Observation>>,
    smoothers: Vec<ValueSmoother>,
    transform: Transform,
    /// The power of the taps' variation along the frame, where it is more than noise.
    pub motion: f32,
    level: Level,
}

impl EchoTracker {
    /// In a shorter frame an echo has no time to move.
    pub const LEAST_SYMBOLS: usize = 12 * BLOCK;

    /// For frames of up to `capacity` symbols.
    pub fn new(capacity: usize) -> Self {
        let blocks = capacity.div_ceil(BLOCK);
        Self {
            reference: Vec::with_capacity(blocks * BLOCK + TAPS),
            channels: Vec::with_capacity(blocks),
            measurements: (0..TAPS).map(|_| Vec::with_capacity(blocks)).collect(),
            smoothers: (0..TAPS).map(|_| ValueSmoother::new(blocks)).collect(),
            transform: Transform::new(BINS),
            motion: 0.0,
            level: Level::best(),
        }
    }

    /// Starts on a frame of this length, knowing no echo.
    pub fn begin(&mut self, length: usize) {
        let blocks = length.div_ceil(BLOCK);
        self.channels.clear();
        self.channels.resize(blocks, FLAT);
        self.reference.clear();
        self.reference
            .resize(blocks * BLOCK + TAPS, Complex32::ZERO);
    }

    /// The reference, to be filled in from the frame's first symbol.
    pub fn reference(&mut self) -> &mut [Complex32] {
        &mut self.reference[LATE..]
    }

    /// Improves the channels. `scale` brings the frame to the reference's level.
    pub fn learn(&mut self, frame: &[Complex32], scale: f32) {
        self.measure(frame, scale);
        let ordinary = &self.measurements[0][LEADING..];
        let usual = ordinary.iter().map(|each| each.weight).sum::<f32>() / ordinary.len() as f32;
        self.motion = 0.0;
        for tap in (0..TAPS).filter(|&tap| tap != MAIN) {
            for measurement in &mut self.measurements[tap] {
                measurement.sum /= usual + TINY;
                measurement.weight = measurement.weight / (usual + TINY) + TINY;
            }
            self.smooth(tap);
        }
    }

    /// Fills `measurements`.
    fn measure(&mut self, frame: &[Complex32], scale: f32) {
        for measurements in &mut self.measurements {
            measurements.clear();
        }
        dispatch!(self.level, |s| {
            for (block, (received, channel)) in frame.chunks(BLOCK).zip(&self.channels).enumerate()
            {
                let reference = &self.reference[block * BLOCK..][..BLOCK + TAPS];
                let mut residual = [Complex32::ZERO; BLOCK];
                let used = &mut residual[..received.len()];
                correlate(s, channel, reference, used);
                for (residual, received) in used.iter_mut().zip(received) {
                    *residual = received * scale - *residual;
                }
                erase_again(used, received);
                let noise = inner(s, &residual, &residual).re / received.len() as f32 + TINY;
                let own = &reference[LATE..][..BLOCK];
                let energy = inner(s, own, own).re;
                for tap in 0..TAPS {
                    let error = inner(s, &residual, &reference[tap..]);
                    self.measurements[tap].push(Observation {
                        sum: (error + channel[tap] * energy) / noise,
                        weight: energy / noise,
                    });
                }
            }
        });
    }

    /// Sets one tap of every channel.
    fn smooth(&mut self, tap: usize) {
        let estimates = &mut self.measurements[tap];
        let noise = self.smoothers[tap].smooth(estimates);
        let mut sum = Complex32::ZERO;
        let mut power = TINY;
        let mut error = 0.0;
        for estimate in estimates.iter() {
            sum += estimate.mean();
            power += estimate.mean().norm_sqr();
            // Half of a Kalman smoother's variance is the walk's own, which a tap that turns steadily does not have.
            error += 0.5 * noise / estimate.weight;
        }
        let count = estimates.len() as f32;
        let variation = power - sum.norm_sqr() / count;
        if variation > MOVED * error {
            self.motion += variation / count;
        }
        let is_useful = power > USEFUL * error && power.is_finite();
        for (channel, estimate) in self.channels.iter_mut().zip(estimates.iter()) {
            channel[tap] = if is_useful {
                estimate.mean() * (1.0 - error / power)
            } else {
                Complex32::ZERO
            };
        }
    }

    /// Equalises the frame, in noise of power `floor` against the main path. `padded` has the symbols around it too.
    pub fn equalise(&mut self, padded: &[Complex32], floor: f32, output: &mut [Complex32]) {
        for (block, (output, &channel)) in output.chunks_mut(BLOCK).zip(&self.channels).enumerate()
        {
            let (taps, gain) = wiener_filter(channel, floor, &mut self.transform);
            let taps: [Complex32; LENGTH] = taps.map(|tap| tap / gain);
            dispatch!(self.level, |s| correlate(
                s,
                &taps,
                &padded[block * BLOCK..],
                output
            ));
        }
    }
}
