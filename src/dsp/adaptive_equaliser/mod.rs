//! A blind, symbol-spaced equaliser: the constant modulus algorithm.
//!
//! An FIR filter follows the stochastic gradient of E(|y|² − R)², where y is its output and R = E|a|⁴ / E|a|² over the
//! constellation's points (D. Godard, IEEE Transactions on Communications 28(11), 1980). The cost ignores phase, so it
//! needs neither a carrier nor known symbols. The filter starts as a single centre tap. Each block is scaled to unit
//! power before the gradient is taken, which normalises the step, and the taps move once for every [`UPDATE`] symbols.
//!
//! On Gaussian noise the cost is the same for every filter of the same gain, so the taps would wander away. They are
//! therefore held unless the input's kurtosis is below that of noise, both in the block and in a running mean.

use crate::coding::{Constellation, Labelling, Shape};
use crate::dsp::filter::{correlate, inner};
use crate::simd::Level;
use crate::stage::{Input, Output, Progress, Stage, Tag};
use crate::{Complex32, Result};

/// Symbols for each step of the stage, and for each measurement of the level.
const BLOCK: usize = 256;
/// Symbols whose gradients are summed for one move of the taps.
const UPDATE: usize = 32;
/// The weight of one block in the running kurtosis, which then has a deviation of 0.03 on noise.
const KURTOSIS_WEIGHT: f32 = 0.125;
/// The running kurtosis above which there is no signal to learn from: three deviations below Gaussian noise's 2.
const NOISE_KURTOSIS: f32 = 1.9;
/// The same for one block, whose deviation is 0.12. It stops most blocks of noise while the running mean catches up.
const BLOCK_NOISE_KURTOSIS: f32 = 1.8;
/// The most that a block's kurtosis counts for in the running mean, so that an impulse is soon forgotten.
const IMPULSE_KURTOSIS: f32 = 2.5;
/// The limit of |y|² − R, at unit power. Its product with the step and [`UPDATE`] must be under 2, for stability.
const MAX_DISPERSION: f32 = 2.0;
/// The power gain past which the taps have diverged and start again: 20 dB.
const MAX_GAIN: f32 = 100.0;
/// The range of amplitudes in which neither scaling nor filtering overflows an `f32`.
const MIN_AMPLITUDE: f32 = 1e-30;
const MAX_AMPLITUDE: f32 = 1e30;

/// Removes echoes from symbols, knowing only their constellation (Godard's constant modulus algorithm).
///
/// It takes one symbol per period, as timing recovery gives them, and may come before carrier recovery. Each output
/// has the index and the tags of its input, and about the same level, whatever that is. Inputs that are not finite, or
/// are past 10³⁰, count as zero. The taps are held through silence and noise, and are kept from one burst to the next.
///
/// # Limits
///
/// - It takes some `10 * taps / step` symbols to converge, so it follows only channels that change more slowly.
/// - QAM and PAM have no constant modulus, so the taps jitter. For 16-QAM that adds noise of about `step / 8` of the
///   signal's power, which is −32 dB at the default step.
/// - It learns slowly or not at all where the input looks Gaussian: below an Es/N0 of about 0 dB, or among many equal
///   echoes.
/// - The data must look random and fill both axes. It is not made for real symbols on I alone.
/// - Like any linear equaliser, it raises the noise where the channel has a deep notch.
///
/// ```
/// use trellink::Complex32;
/// use trellink::dsp::AdaptiveEqualiser;
/// use trellink::stage::{End, Pipe};
///
/// let taps = AdaptiveEqualiser::DEFAULT_TAPS;
/// let step = AdaptiveEqualiser::DEFAULT_STEP;
/// let mut pipe = Pipe::new(AdaptiveEqualiser::new("psk4", taps, step)?);
///
/// let symbols = [Complex32::new(3.0, 3.0), Complex32::new(-3.0, 3.0)];
/// let equalised = pipe.push(&symbols, End::Burst);
/// assert!((equalised[1] - symbols[1]).norm() < 1e-3);
/// # Ok::<(), trellink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct AdaptiveEqualiser {
    /// Earliest symbol first.
    taps: Vec<Complex32>,
    step: f32,
    /// Godard's R, at unit power.
    modulus: f32,
    /// The running mean of the blocks' kurtosis.
    kurtosis: f32,
    /// A block, with the symbols that the taps reach before and after it; and the same at unit power.
    window: Vec<Complex32>,
    scaled: Vec<Complex32>,
    level: Level,
}

impl AdaptiveEqualiser {
    /// Enough for an echo of −6 dB that comes up to three symbols late.
    pub const DEFAULT_TAPS: usize = 21;
    /// The fewest taps.
    pub const MIN_TAPS: usize = 5;
    /// The most taps.
    pub const MAX_TAPS: usize = 255;
    /// A step that costs a clean 16-QAM signal next to nothing.
    pub const DEFAULT_STEP: f32 = 0.005;
    /// The largest step.
    pub const MAX_STEP: f32 = 0.02;

    /// An equaliser for a constellation such as `psk4`, `qam16` or `pam4`. PAM rides in pairs, on I and Q.
    ///
    /// `taps` is from [`Self::MIN_TAPS`] to [`Self::MAX_TAPS`]. `step` is above 0 and at most [`Self::MAX_STEP`]; a
    /// larger one converges sooner and leaves more noise.
    pub fn new(constellation: &str, taps: usize, step: f32) -> Result<Self> {
        let shape = Shape::parse(constellation)?;
        require!(
            (Self::MIN_TAPS..=Self::MAX_TAPS).contains(&taps),
            "an equaliser cannot have {taps} taps; use {} to {}",
            Self::MIN_TAPS,
            Self::MAX_TAPS
        );
        require!(
            step > 0.0 && step <= Self::MAX_STEP,
            "an equaliser cannot have a step of {step}; use more than 0 and at most {}",
            Self::MAX_STEP
        );
        let modulus = godard_modulus(shape);
        let mut equaliser = Self {
            taps: vec![Complex32::ZERO; taps],
            step,
            modulus,
            kurtosis: modulus,
            window: vec![Complex32::ZERO; BLOCK + taps - 1],
            scaled: vec![Complex32::ZERO; BLOCK + taps - 1],
            level: Level::best(),
        };
        equaliser.reset_taps();
        Ok(equaliser)
    }

    /// The symbols that the taps reach before the one being equalised.
    fn past(&self) -> usize {
        self.taps.len() / 2
    }

    fn reset_taps(&mut self) {
        let centre = self.past();
        self.taps.fill(Complex32::ZERO);
        self.taps[centre] = Complex32::ONE;
    }

    /// Puts `symbols` after the past ones in the window, and silence after them.
    fn fill_window(&mut self, symbols: &[Complex32]) {
        let past = self.past();
        let (filled, silent) = self.window[past..].split_at_mut(symbols.len());
        for (place, &symbol) in filled.iter_mut().zip(symbols) {
            let in_range = symbol.re.abs() <= MAX_AMPLITUDE && symbol.im.abs() <= MAX_AMPLITUDE;
            *place = if in_range { symbol } else { Complex32::ZERO };
        }
        silent.fill(Complex32::ZERO);
    }

    /// Takes in a block's kurtosis, and says whether the block is fit to learn from.
    fn holds_signal(&mut self, block: &Moments) -> bool {
        let weight = KURTOSIS_WEIGHT * (block.count / BLOCK as f32).min(1.0);
        self.kurtosis += weight * (block.kurtosis.min(IMPULSE_KURTOSIS) - self.kurtosis);
        block.kurtosis < BLOCK_NOISE_KURTOSIS && self.kurtosis < NOISE_KURTOSIS
    }

    /// Filters the window into `output`, learning on the way if it can.
    fn equalise(&mut self, output: &mut [Complex32]) {
        let Some(moments) = Moments::of(&self.window) else {
            output.fill(Complex32::ZERO);
            return;
        };
        let adapting = self.holds_signal(&moments);
        let scale = moments.amplitude.recip();
        let tap_step = self.step / self.taps.len() as f32;
        dispatch!(self.level, |s| {
            for (scaled, symbol) in self.scaled.iter_mut().zip(&self.window) {
                *scaled = symbol * scale;
            }
            for (index, output) in output.chunks_mut(UPDATE).enumerate() {
                let input = &self.scaled[index * UPDATE..];
                correlate(s, &self.taps, input, output);
                let mut errors = [Complex32::ZERO; UPDATE];
                for (error, symbol) in errors.iter_mut().zip(output) {
                    let dispersion = symbol.norm_sqr() - self.modulus;
                    *error = *symbol * dispersion.min(MAX_DISPERSION);
                    *symbol *= moments.amplitude;
                }
                if adapting {
                    for (k, tap) in self.taps.iter_mut().enumerate() {
                        *tap -= inner(s, &errors, &input[k..][..UPDATE]) * tap_step;
                    }
                }
            }
        });
        let gain: f32 = self.taps.iter().map(Complex32::norm_sqr).sum();
        if gain > MAX_GAIN {
            self.reset_taps();
        }
    }
}

impl Stage for AdaptiveEqualiser {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        self.window.len() - self.past()
    }

    fn max_output(&self) -> usize {
        BLOCK
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        mut output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        // The symbols after the block are only looked at, which is what takes the filter's delay out.
        let seen = input.items.len().min(self.max_input());
        if seen == 0 || (seen < self.max_input() && !input.is_last()) {
            return None;
        }
        let count = seen.min(BLOCK);
        self.fill_window(&input.items[..seen]);
        self.equalise(&mut output.items[..count]);
        let past = self.past();
        self.window.copy_within(count..count + past, 0);
        for tagged in input.tags().take_while(|tagged| tagged.index < count) {
            if tagged.tag != Tag::BurstEnd {
                output.tag(tagged.index, tagged.tag);
            }
        }
        Some(Progress {
            consumed: count,
            produced: count,
        })
    }

    fn next_burst(&mut self) {
        self.window.fill(Complex32::ZERO);
    }
}

/// E|a|⁴ for complex symbols of unit power.
fn godard_modulus(shape: Shape) -> f32 {
    let constellation = Constellation::new(shape, Labelling::Natural);
    let points = &constellation.points;
    let sum: f32 = points.iter().map(|point| point.norm_sqr().powi(2)).sum();
    let fourth_moment = sum / points.len() as f32;
    if constellation.dimensions == 2 {
        return fourth_moment;
    }
    // Two independent real symbols, each with half of the power.
    (fourth_moment + 1.0) / 2.0
}

/// The statistics of a block's symbols, leaving out those that are zero.
struct Moments {
    count: f32,
    /// The root mean square.
    amplitude: f32,
    /// E|x|⁴ / (E|x|²)²: 1 for PSK, 1.32 for 16-QAM and 2 for Gaussian noise.
    kurtosis: f32,
}

impl Moments {
    /// `None` for silence.
    fn of(symbols: &[Complex32]) -> Option<Self> {
        let mut count = 0.0;
        let mut second = 0.0;
        let mut fourth = 0.0;
        for symbol in symbols {
            let power = f64::from(symbol.re).powi(2) + f64::from(symbol.im).powi(2);
            if power > 0.0 {
                count += 1.0;
                second += power;
                fourth += power * power;
            }
        }
        if count == 0.0 {
            return None;
        }
        Some(Self {
            count: count as f32,
            amplitude: ((second / count).sqrt() as f32).max(MIN_AMPLITUDE),
            kurtosis: (count * fourth / (second * second)) as f32,
        })
    }
}

#[cfg(test)]
mod tests;
