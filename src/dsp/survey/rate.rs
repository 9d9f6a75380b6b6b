//! A signal's symbol rate, from the two edges of its band.
//!
//! Where the pulse rolls off, the spectrum repeats at exactly the symbol rate (W. Gardner's spectral correlation). So the
//! bins around the upper edge, correlated with those around the lower, peak at that distance. Bins are limited to the
//! signal's own level first, so that a tone or a strong neighbour counts for no more than noise. The peak's power over
//! the noise's is about the symbols, times the roll-off, over 100 at an Es/N0 of 0 dB.

use super::{Emission, Panorama};
use crate::Complex32;
use crate::dsp::{Transform, peak};
use rustfft::FftPlanner;

/// How far on each side of an edge the bins are taken, in widths: for usual, narrow and wide roll-offs.
const REACHES: [f64; 3] = [0.2, 0.05, 0.45];
/// The rate is sought within this share of the width, and below this share of the sample rate.
const MOST_ERROR: f64 = 0.3;
const MOST_RATE: f64 = 0.96;
/// Noise has this many times its mean power with a probability of e to the minus this.
const SIGNIFICANT: f32 = 28.0;
/// Unrelated bins at the signal's level give 1. A lower peak lies where there is only rounding error to compare it with.
const LEAST_HEIGHT: f32 = 2.0;
/// The lags that share a level of noise, which follows the shape of the spectrum.
const RUN: usize = 256;
const LEAST_SYMBOLS: f64 = 250.0;

/// The median magnitude of the bins in the middle half of the band, from a few hundred of them.
fn usual_magnitude(panorama: &Panorama, centre: f64, width: f64) -> f32 {
    let count = (width / 2.0) as usize;
    let bins = panorama.bins((centre - width / 4.0) as isize, count);
    let mut powers: Vec<f32> = bins
        .step_by(count / 256 + 1)
        .map(|bin| bin.norm_sqr())
        .collect();
    powers.sort_unstable_by(f32::total_cmp);
    powers[powers.len() / 2].sqrt()
}

/// The circular correlation of two runs of bins, for each distance that the first is moved down by.
fn correlate(
    upper: impl Iterator<Item = Complex32>,
    lower: impl Iterator<Item = Complex32>,
    mut transform: Transform,
) -> Vec<Complex32> {
    let size = transform.bins.len();
    let mut products = transform.of(lower).to_vec();
    // Conjugating the products makes the last transform an inverse one.
    for (product, bin) in products.iter_mut().zip(transform.of(upper)) {
        *product *= bin.conj() / size as f32;
    }
    transform.of(products);
    transform.bins
}

/// The median of the lags on one side of a peak. The noise can fall steeply, and a cliff's top is no line.
fn median_beside(peak: isize, direction: isize, lags: usize, power: impl Fn(isize) -> f32) -> f32 {
    let indices = (1..=RUN as isize / 4).map(|step| peak + direction * step);
    let within = indices.filter(|index| (0..lags as isize).contains(index));
    let mut powers: Vec<f32> = within.map(power).collect();
    powers.sort_unstable_by(f32::total_cmp);
    powers.get(powers.len() / 2).copied().unwrap_or(0.0)
}

/// The place of the peak that stands highest over the lags around it, if noise could not have made it.
fn most_significant(lags: usize, power: impl Fn(isize) -> f32) -> Option<f64> {
    let runs = (lags / RUN).max(1);
    let mut best = None;
    let mut best_ratio = SIGNIFICANT;
    for run in 0..runs {
        let first = (run * lags / runs) as isize;
        let count = (run + 1) * lags / runs - first as usize;
        let (place, height) = peak(count, |index| power(first + index));
        // Capped, so that the peak itself adds little.
        let cap = 4.0 * height / SIGNIFICANT;
        let capped = (0..count as isize).map(|index| power(first + index).min(cap));
        let ratio = height * count as f32 / capped.sum::<f32>();
        let place = first as f64 + place;
        let beside = |direction: isize| median_beside(place as isize, direction, lags, &power);
        if ratio > best_ratio
            && height > LEAST_HEIGHT
            && height > SIGNIFICANT * beside(-1).max(beside(1))
        {
            best_ratio = ratio;
            best = Some(place);
        }
    }
    best
}

/// The rate in bins, if it shows in the bins within `reach` widths of each edge.
fn find_within(
    panorama: &Panorama,
    centre: f64,
    width: f64,
    reach: f64,
    planner: &mut FftPlanner<f32>,
) -> Option<f64> {
    let limit = usual_magnitude(panorama, centre, width).max(f32::MIN_POSITIVE);
    let limited = |bin: Complex32| bin / bin.norm_sqr().sqrt().max(limit);
    let count = (2.0 * reach * width) as usize;
    let distance = width.round();
    let lower = (centre - width / 2.0 - reach * width) as isize;
    let upper = lower + distance as isize;
    let below = (reach.min(MOST_ERROR) * width) as isize;
    let above = below.min((MOST_RATE * panorama.size() - distance) as isize);
    let lags = usize::try_from(below + above).ok()?;
    let size = (count + below as usize + 2).next_power_of_two();
    let correlation = correlate(
        panorama.bins(upper, count).map(limited),
        panorama.bins(lower, count).map(limited),
        Transform::planned_by(planner, size),
    );
    let power = |index: isize| {
        let lag = index - below;
        let overlap = count as isize - lag.abs();
        correlation[lag as usize & (size - 1)].norm_sqr() / overlap as f32
    };
    let place = most_significant(lags, power)?;
    Some(distance + place - below as f64)
}

/// In cycles per sample.
pub fn find(panorama: &Panorama, place: &Emission, planner: &mut FftPlanner<f32>) -> Option<f64> {
    let size = panorama.size();
    for reach in REACHES {
        // A few lags cannot show what the noise among them is.
        if place.symbols() * reach < LEAST_SYMBOLS * REACHES[0] {
            continue;
        }
        let centre = place.centre * size;
        if let Some(bins) = find_within(panorama, centre, place.width * size, reach, planner) {
            return Some(bins / size);
        }
    }
    None
}

/// Whether the edges are correlated as far out as this roll-off would have them. Noise that a filter has shaped can look
/// like a wide roll-off, but it is not correlated.
pub fn bears_out(panorama: &Panorama, centre: f64, rate: f64, rolloff: f64) -> bool {
    /// The outer half of a roll-off gives 0.41 of what the inner half does.
    const LEAST_OUTER_SHARE: f32 = 0.2;
    let width = rate * panorama.size();
    let quarter = (rolloff * width / 4.0) as usize;
    let first = (centre * panorama.size() - (1.0 + rolloff) * width / 2.0) as isize;
    let sum = |index: usize| -> Complex32 {
        let lower = first + (index * quarter) as isize;
        let upper = panorama.bins(lower + width.round() as isize, quarter);
        upper
            .zip(panorama.bins(lower, quarter))
            .map(|(a, b)| a * b.conj())
            .sum()
    };
    let inner = sum(1) + sum(2);
    let outer = sum(0) + sum(3);
    (outer / inner).re > LEAST_OUTER_SHARE
}
