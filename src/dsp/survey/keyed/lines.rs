//! The spectral lines that give away a symbol rate: those of a signal's square, and of its frequency's square.
//!
//! Frequencies are in cycles per sample of the excerpt.

use super::excerpt::Excerpt;
use crate::Complex32;
use crate::dsp::{Transform, peak};
use rustfft::FftPlanner;

/// Noise has this many times its mean power with a probability of e to the minus this.
const SIGNIFICANT: f32 = 24.0;
/// A line is compared with the bins within this share of its frequency, but for those right beside it.
const NEIGHBOURHOOD: f64 = 0.1;
const OWN_BINS: isize = 4;
/// Where each of the square's lines is sought, in half-power widths.
const PAIR_PLACES: [f64; 2] = [0.45, 1.5];
/// The most that the two differ by in power, and that their middle is off by, as a share of their distance.
const PAIR_RATIO: f32 = 6.0;
const PAIR_SKEW: f64 = 0.12;
/// A drifting carrier smears them, so they are also sought in this few samples.
const SHORT: usize = 1 << 13;
/// BPSK's line is sought this many widths each way, in this few samples, and has at least this share of the power.
const BPSK_REACH: f64 = 0.35;
const BPSK_SAMPLES: usize = 1 << 11;
const BPSK_SHARE: f64 = 0.6;
/// The frequency is read over this share of a cycle of the width, so that the tones stay within a quarter turn.
const LAG_SHARE: f64 = 0.4;
/// The octaves in which the clock is sought, from this many widths down. Each is smoothed over this share of a period.
const FASTEST: f64 = 2.4;
const OCTAVES: i32 = 6;
const SMOOTHING: f64 = 0.6;
/// A line may be a harmonic, if there is another within this share of a whole fraction of it.
const HARMONIC_ERROR: f64 = 1e-3;

#[derive(Clone, Copy)]
struct Line {
    frequency: f64,
    power: f32,
    /// Over the bins around it.
    height: f32,
}

/// A power spectrum.
struct Periodogram(Vec<f32>);

impl Periodogram {
    fn of(values: &[Complex32], planner: &mut FftPlanner<f32>) -> Self {
        let size = (values.len() * 3 / 2).next_power_of_two();
        let mut transform = Transform::planned_by(planner, size);
        let bins = transform.of(values.iter().copied());
        Self(bins.iter().map(Complex32::norm_sqr).collect())
    }

    /// The strongest line between two frequencies.
    fn strongest(&self, low: f64, high: f64) -> Line {
        let size = self.0.len() as f64;
        let at = |bin: isize| self.0[bin as usize & (self.0.len() - 1)];
        let first = (low * size) as isize;
        let (index, power) = peak(((high - low) * size) as usize + 1, |k| at(first + k));
        let bin = first + index.round() as isize;
        let reach = (NEIGHBOURHOOD * bin.abs() as f64) as isize + 4 * OWN_BINS;
        // The higher side counts, since the top of a slope is no line.
        let beside = |side: isize| -> f32 { (OWN_BINS..reach).map(|k| at(bin + side * k)).sum() };
        let around = beside(-1).max(beside(1)) / (reach - OWN_BINS) as f32;
        Line {
            frequency: (first as f64 + index) / size,
            power,
            height: power / around.max(f32::MIN_POSITIVE),
        }
    }
}

/// The two lines in an offset modulation's square.
#[derive(Clone, Copy)]
pub struct Pair {
    /// GMSK's bit rate, and twice OQPSK's symbol rate.
    pub distance: f64,
    pub carrier: f64,
}

fn pair_in(squares: &[Complex32], width: f64, planner: &mut FftPlanner<f32>) -> Option<Pair> {
    let spectrum = Periodogram::of(squares, planner);
    let [near, far] = PAIR_PLACES.map(|place| place * width);
    let upper = spectrum.strongest(near, far);
    let lower = spectrum.strongest(-far, -near);
    let distance = upper.frequency - lower.frequency;
    let middle = upper.frequency.midpoint(lower.frequency);

    let weaker = upper.power.min(lower.power);
    let are_clear = upper.height.min(lower.height) > SIGNIFICANT;
    let are_alike = upper.power.max(lower.power) < PAIR_RATIO * weaker;
    // BPSK has these two as well, beside a stronger one between them.
    let is_bpsk = spectrum
        .strongest(middle - near / 8.0, middle + near / 8.0)
        .power
        > weaker;
    if !are_clear || !are_alike || is_bpsk || middle.abs() > PAIR_SKEW * distance {
        return None;
    }
    Some(Pair {
        distance,
        carrier: middle / 2.0,
    })
}

pub fn pair(excerpt: &Excerpt, planner: &mut FftPlanner<f32>) -> Option<Pair> {
    let scale = excerpt.signal_power().recip() as f32;
    let width = excerpt.width / excerpt.rate;
    // The lines come from the band's edges. Its middle adds only noise, or with a short pattern, lines of its own.
    let delay = width.recip().round() as usize;
    let square = |near: &[Complex32]| {
        let edges = near[delay] - (near[0] + near[2 * delay]) / 2.0;
        edges * edges * scale
    };
    let squares: Vec<_> = excerpt.samples.windows(2 * delay + 1).map(square).collect();
    let whole = pair_in(&squares, width, planner);
    if whole.is_some() || squares.len() < 2 * SHORT {
        return whole;
    }
    pair_in(&squares[..SHORT], width, planner)
}

/// Whether most of the square is one line in the middle. Unshaped BPSK has as constant an envelope as FSK, and BPSK of
/// a repeating text has pairs of lines, but the keyed modulations have no such line.
pub fn is_bpsk(excerpt: &Excerpt, planner: &mut FftPlanner<f32>) -> bool {
    // The middle of a burst is past any bare carrier that starts it.
    let count = excerpt.samples.len().min(BPSK_SAMPLES);
    let first = (excerpt.samples.len() - count) / 2;
    let middle = &excerpt.samples[first..first + count];
    let squares: Vec<_> = middle.iter().map(|sample| sample * sample).collect();
    let reach = BPSK_REACH * excerpt.width / excerpt.rate;
    let line = Periodogram::of(&squares, planner).strongest(-reach, reach);
    let amplitude = f64::from(line.power).sqrt() / count as f64;
    line.height > SIGNIFICANT && amplitude > BPSK_SHARE * excerpt.signal_power()
}

/// The running sum of a discriminator's output, without its mean.
fn summed_frequency(excerpt: &Excerpt) -> Vec<f64> {
    let lag = (LAG_SHARE * excerpt.rate / excerpt.width).round() as usize;
    let pairs = excerpt.samples.iter().zip(&excerpt.samples[lag..]);
    let products: Vec<_> = pairs
        .map(|(early, late)| (late * early.conj()).im)
        .collect();
    let mean = products.iter().map(|&each| f64::from(each)).sum::<f64>() / products.len() as f64;
    let scale = excerpt.signal_power().recip();
    let mut sum = 0.0;
    let add = |&product: &f32| {
        sum += (f64::from(product) - mean) * scale;
        sum
    };
    products.iter().map(add).collect()
}

/// The symbol rates that an FSK signal may have, the likeliest first. Its frequency is furthest out in mid-symbol.
pub fn clocks(excerpt: &Excerpt, planner: &mut FftPlanner<f32>) -> Vec<f64> {
    let sums = summed_frequency(excerpt);
    let mut lines = Vec::new();
    for octave in 0..OCTAVES {
        let high = FASTEST * excerpt.width / excerpt.rate / 2f64.powi(octave);
        let length = (SMOOTHING / high * std::f64::consts::SQRT_2).round() as usize;
        // Slow clocks need few samples.
        let stride = (length / 3).max(1);
        let ends = sums.iter().zip(&sums[length.min(sums.len())..]);
        let square = |(start, end): (&f64, &f64)| Complex32::from((end - start).powi(2) as f32);
        let mut squares: Vec<_> = ends.step_by(stride).map(square).collect();
        let mean = squares.iter().sum::<Complex32>() / squares.len().max(1) as f32;
        for square in &mut squares {
            *square -= mean;
        }
        let high = high * stride as f64;
        let mut line = Periodogram::of(&squares, planner).strongest(high / 2.0, high);
        line.frequency /= stride as f64;
        if line.height > SIGNIFICANT {
            lines.push(line);
        }
    }

    lines.sort_by(|a, b| b.height.total_cmp(&a.height));
    let is_harmonic = |line: &Line| {
        lines.iter().any(|other| {
            let multiple = line.frequency / other.frequency;
            multiple > 1.5 && (multiple / multiple.round() - 1.0).abs() < HARMONIC_ERROR
        })
    };
    let (harmonics, fundamentals): (Vec<&Line>, _) =
        lines.iter().partition(|line| is_harmonic(line));
    let ordered = fundamentals.into_iter().chain(harmonics);
    ordered.map(|line| line.frequency).collect()
}
