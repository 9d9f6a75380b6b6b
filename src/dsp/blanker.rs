//! Finds bursts of noise among symbols, and erases them. An erased symbol is exactly zero.
//!
//! The usual level is a running median of clipped block powers. Against it, each symbol's energy speaks for or against a
//! burst, and the Viterbi algorithm finds the likeliest runs of a two-state (Gilbert) model. A run counts only if it
//! begins and ends abruptly, which a peak of fading does not. Bursts must be about 7 dB over the signal and the noise,
//! and no longer than about 1500 symbols.

use super::sums::total;
use super::{floats, power};
use crate::Complex32;
use crate::simd::{LANES, Level, Simd};
use std::ops::Range;

/// The peakiness of a signal whose points are equally likely.
pub const USUAL_PEAKS: f32 = 1.0;
/// Symbols that share a level, and the blocks on each side whose median that is.
const BLOCK: usize = 128;
const REACH: usize = 12;
/// The first look wants a symbol with this many times the power around it, or a block with this many times its neighbour's.
const IMPULSE: f32 = 14.0;
const SURGE: f32 = 2.2;
/// A block's level leaves out the energy above this many times itself.
const CLIP: f32 = 4.0;
/// A symbol's log-likelihood ratio is this slope times the amount by which its energy exceeds so many levels.
const SLOPE: f32 = 2.0;
const EVEN_ODDS: f32 = 2.2;
/// The log-probability that a burst's start costs, and its end.
const CHANGE_COST: f32 = 4.0;
/// The symbols beside a run that it is compared with, and those at each of its own ends.
const FLANK: usize = 48;
const EDGE: usize = 16;
/// How many times its flank's power a run must have, and its ends. A short run needs more, by this over its length.
const RUN_RATIO: f32 = 4.5;
const EDGE_RATIO: f32 = 2.5;
const SHORT_RUN_RATIO: f32 = 2.0;
/// A longer run with only one flank may be a step in the gain.
const LONGEST_OPEN_RUN: usize = 600;
/// The matched filter smears a burst, so more is erased on each side: one symbol for every so many, up to a limit.
const SYMBOLS_PER_GUARD: usize = 4;
const MOST_GUARD: usize = 2;

pub struct Blanker {
    powers: Vec<f32>,
    levels: Vec<f32>,
    /// For each symbol, whether the best paths to the quiet state and to the burst state changed there.
    changes: Vec<[bool; 2]>,
    runs: Vec<Range<usize>>,
}

/// The mean and the greatest energy.
#[inline(always)]
fn mean_and_peak(block: &[Complex32]) -> (f32, f32) {
    let mut peaks = [0f32; 8];
    for symbols in block.as_chunks::<8>().0 {
        for lane in 0..8 {
            let energy = symbols[lane].norm_sqr();
            peaks[lane] = if energy > peaks[lane] {
                energy
            } else {
                peaks[lane]
            };
        }
    }
    (power(block), peaks.into_iter().fold(0.0, f32::max))
}

fn clipped_power(symbols: &[Complex32], limit: f32) -> f32 {
    let sum: f32 = symbols
        .iter()
        .map(|symbol| symbol.norm_sqr().min(limit))
        .sum();
    sum / symbols.len().max(1) as f32
}

/// Takes impulses out of a stream's stretches, for an estimate that they would outweigh.
pub struct ImpulseFilter {
    cleared: Vec<Complex32>,
    /// The stretches since the last impulse.
    quiet: usize,
}

impl ImpulseFilter {
    /// Stretches are all looked at until so many have been quiet, and then one in so many.
    const WARY: usize = 256;
    const SELDOM: usize = 8;

    /// For stretches of up to this length.
    pub fn new(length: usize) -> Self {
        Self {
            cleared: Vec::with_capacity(length),
            quiet: 0,
        }
    }

    /// The stretch, or a copy with its impulses set to zero.
    #[inline(always)]
    pub fn apply<'a>(&'a mut self, samples: &'a [Complex32]) -> &'a [Complex32] {
        self.quiet += 1;
        if self.quiet > Self::WARY && !self.quiet.is_multiple_of(Self::SELDOM) {
            return samples;
        }
        let (mut level, peak) = mean_and_peak(samples);
        if peak <= IMPULSE * level {
            return samples;
        }
        self.quiet = 0;
        for _ in 0..4 {
            level = clipped_power(samples, CLIP * level);
        }
        self.cleared.clear();
        for &sample in samples {
            let is_hit = sample.norm_sqr() > 2.0 * CLIP * level;
            self.cleared
                .push(if is_hit { Complex32::ZERO } else { sample });
        }
        &self.cleared
    }
}

/// A block's mean energy, and in each lane the greatest square of an I or a Q.
#[inline(always)]
fn mean_and_squares<S: Simd>(s: S, block: &[Complex32; BLOCK]) -> (f32, S::F) {
    let mut sum = s.splat(0.0);
    let mut peaks = s.splat(0.0);
    for values in floats(block).as_chunks::<{ 2 * LANES }>().0 {
        let first = s.load(values);
        let second = s.load(&values[LANES..]);
        let first = s.mul(first, first);
        let second = s.mul(second, second);
        sum = s.add(sum, s.add(first, second));
        let greater = s.if_below(first, second, second, first);
        peaks = s.if_below(peaks, greater, greater, peaks);
    }
    (total(s, sum) / BLOCK as f32, peaks)
}

#[inline(always)]
fn any_above<S: Simd>(s: S, values: S::F, limit: f32) -> bool {
    let flags = s.if_below(s.splat(limit), values, s.splat(1.0), s.splat(0.0));
    s.csum(flags) != [0.0; 2]
}

/// A cheap look for anything that may be a burst. The signal's own peaks stand `peakiness` times as high as usual.
pub fn is_suspect(symbols: &[Complex32], peakiness: f32) -> bool {
    dispatch!(Level::best(), |s| {
        let mut before = None;
        let blocks = symbols.as_chunks::<BLOCK>().0.iter();
        for block in blocks.chain(symbols.last_chunk()) {
            let (mean, squares) = mean_and_squares(s, block);
            let neighbour = before.replace(mean).unwrap_or(mean);
            let lesser = mean.min(neighbour);
            if mean.max(neighbour) > SURGE * lesser {
                return true;
            }
            let impulse = IMPULSE * peakiness * lesser;
            // An impulse has at least half of its energy on one axis, which is far cheaper to look at.
            if any_above(s, squares, impulse / 2.0) && mean_and_peak(block).1 > impulse {
                return true;
            }
        }
        false
    })
}

impl Blanker {
    /// For up to `capacity` symbols at a time.
    pub fn new(capacity: usize) -> Self {
        Self {
            powers: Vec::with_capacity(capacity / BLOCK + 1),
            levels: Vec::with_capacity(capacity / BLOCK + 1),
            changes: Vec::with_capacity(capacity),
            runs: Vec::with_capacity(capacity / 2),
        }
    }

    /// Erases the bursts, and returns how many symbols they took. `level` is the usual power, where there are too few
    /// symbols to show it. A burst must stand `peakiness` times as high as usual.
    pub fn erase(
        &mut self,
        symbols: &mut [Complex32],
        level: Option<f32>,
        peakiness: f32,
    ) -> usize {
        self.levels.clear();
        match level {
            Some(level) => self.levels.resize(symbols.len().div_ceil(BLOCK), level),
            None => self.measure_levels(symbols),
        }
        self.find_runs(symbols, peakiness);
        self.runs.dedup_by(join_if_close);
        let levels = &self.levels;
        self.runs
            .retain(|run| is_abrupt(symbols, run, levels[run.start / BLOCK]));
        let mut hit = 0;
        for run in &self.runs {
            let guard = MOST_GUARD.min(run.len() / SYMBOLS_PER_GUARD);
            let end = symbols.len().min(run.end + guard);
            symbols[run.start.saturating_sub(guard)..end].fill(Complex32::ZERO);
            hit += run.len();
        }
        hit
    }

    fn measure_levels(&mut self, symbols: &[Complex32]) {
        self.powers.clear();
        for block in symbols.chunks(BLOCK) {
            let mut level = power(block);
            for _ in 0..2 {
                level = clipped_power(block, CLIP * level);
            }
            self.powers.push(level);
        }
        for index in 0..self.powers.len() {
            let around =
                &self.powers[index.saturating_sub(REACH)..self.powers.len().min(index + REACH + 1)];
            let mut sorted = [0.0; 2 * REACH + 1];
            let sorted = &mut sorted[..around.len()];
            sorted.copy_from_slice(around);
            let (_, median, _) = sorted.select_nth_unstable_by(around.len() / 2, f32::total_cmp);
            self.levels.push(*median);
        }
    }

    /// Fills `runs`, from the last to the first.
    fn find_runs(&mut self, symbols: &[Complex32], peakiness: f32) {
        self.changes.clear();
        // With two states, only the lead of one path over the other matters.
        let mut burst_lead = -CHANGE_COST;
        for (block, level) in symbols.chunks(BLOCK).zip(&self.levels) {
            let scale = (peakiness * level).max(f32::MIN_POSITIVE).recip();
            for symbol in block {
                self.changes
                    .push([burst_lead > CHANGE_COST, burst_lead < -CHANGE_COST]);
                let evidence = SLOPE * (symbol.norm_sqr() * scale - EVEN_ODDS);
                burst_lead = burst_lead.clamp(-CHANGE_COST, CHANGE_COST) + evidence;
            }
        }
        self.runs.clear();
        let mut is_in_burst = burst_lead > CHANGE_COST;
        let mut end = symbols.len();
        for (index, changes) in self.changes.iter().enumerate().rev() {
            if !changes[usize::from(is_in_burst)] {
                continue;
            }
            if is_in_burst {
                self.runs.push(index..end);
            }
            is_in_burst = !is_in_burst;
            end = index;
        }
        if is_in_burst && end > 0 {
            self.runs.push(0..end);
        }
    }
}

/// A burst is itself noise, and may be weak for a few symbols. Returns whether `later` has taken `earlier` in.
fn join_if_close(earlier: &mut Range<usize>, later: &mut Range<usize>) -> bool {
    let gap = later.start - earlier.end;
    if gap > earlier.len().min(later.len()).min(EDGE) {
        return false;
    }
    later.start = earlier.start;
    true
}

fn is_abrupt(symbols: &[Complex32], run: &Range<usize>, level: f32) -> bool {
    let burst = &symbols[run.clone()];
    let edge = burst.len().min(EDGE);
    let before = &symbols[run.start.saturating_sub(FLANK)..run.start];
    let after = &symbols[run.end..symbols.len().min(run.end + FLANK)];
    let ratio = RUN_RATIO + SHORT_RUN_RATIO / burst.len() as f32;
    let stands_above = |flank: &[Complex32], edge: &[Complex32]| {
        if flank.len() < EDGE {
            return burst.len() <= LONGEST_OPEN_RUN && power(burst) > ratio * level;
        }
        // A flank may hold another burst.
        let beside = clipped_power(flank, 2.0 * CLIP * level);
        power(burst) > ratio * beside.max(level) && power(edge) > EDGE_RATIO * beside
    };
    stands_above(before, &burst[..edge]) && stands_above(after, &burst[burst.len() - edge..])
}

/// Zeroes the symbols whose `originals` were erased.
pub fn erase_again(symbols: &mut [Complex32], originals: &[Complex32]) {
    for (symbol, original) in symbols.iter_mut().zip(originals) {
        if *original == Complex32::ZERO {
            *symbol = Complex32::ZERO;
        }
    }
}

/// How many of the symbols have not been erased.
#[inline(always)]
pub fn present(symbols: &[Complex32]) -> usize {
    let mut count = 0u32;
    for symbol in symbols {
        count += u32::from((symbol.re != 0.0) | (symbol.im != 0.0));
    }
    count as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::floats_mut;
    use crate::random::{Gaussian, SplitMix};

    fn noisy_qpsk(gain: impl Fn(f32) -> f32) -> Vec<Complex32> {
        let mut random = SplitMix(1);
        let point = |n: usize| Complex32::I.powu(random.word() as u32 % 4) * gain(n as f32);
        let mut symbols: Vec<_> = (0..20_000).map(point).collect();
        Gaussian::new(&mut SplitMix(2)).add(floats_mut(&mut symbols), 0.2);
        symbols
    }

    #[test]
    fn bursts_are_erased_and_little_else() {
        let mut symbols = noisy_qpsk(|_| 1.0);
        assert!(!is_suspect(&symbols, USUAL_PEAKS));
        let bursts = [0..30, 5000..5050, 9000..10_000, 19_990..20_000];
        let mut noise = Gaussian::new(&mut SplitMix(3));
        for burst in &bursts {
            noise.add(floats_mut(&mut symbols[burst.clone()]), 7.0);
        }
        assert!(is_suspect(&symbols, USUAL_PEAKS));
        let erased = Blanker::new(20_000).erase(&mut symbols, None, USUAL_PEAKS);
        let missed: usize = bursts
            .iter()
            .map(|burst| present(&symbols[burst.clone()]))
            .sum();
        assert!(missed <= 4 && erased <= 1090, "{missed} {erased}");
    }

    #[test]
    fn one_impulse_is_suspect_at_any_phase_and_place() {
        for (step, place) in [0, 127, 5000, 19_999].into_iter().enumerate() {
            for (size, expected) in [(3.0, false), (4.5, true)] {
                let mut symbols = noisy_qpsk(|_| 1.0);
                symbols[place] = Complex32::from_polar(size, step as f32 * 0.26);
                assert_eq!(
                    is_suspect(&symbols, USUAL_PEAKS),
                    expected,
                    "{size} at {place}"
                );
            }
        }
    }

    #[test]
    fn fades_and_steps_in_gain_are_not_bursts() {
        let fading = noisy_qpsk(|n| 0.5 + 3.0 * (n / 300.0).sin().powi(8));
        let stepped = noisy_qpsk(|n| if n < 12_000.0 { 1.0 } else { 10.0 });
        for mut symbols in [fading, stepped] {
            assert_eq!(
                Blanker::new(20_000).erase(&mut symbols, None, USUAL_PEAKS),
                0
            );
        }
    }
}
