//! Signal processing: symbols to samples, and samples back to symbols.

mod adaptive_equaliser;
mod blind;
pub(crate) mod carrier;
mod conditioner;
pub(crate) mod equaliser;
pub(crate) mod filter;
mod history;
pub(crate) mod mixer;
mod refiner;
mod resampler;
mod shaper;
pub(crate) mod smoother;
mod spectrum;
mod symbols;
mod timeline;
mod timing;
mod transform;
mod tuner;
mod whitener;

pub use adaptive_equaliser::AdaptiveEqualiser;
pub(crate) use blind::{BlindCarrier, Modulation, SoftInfo};
pub(crate) use conditioner::Repairs;
pub(crate) use history::History;
pub(crate) use refiner::Refiner;
pub(crate) use resampler::Resampler;
pub(crate) use shaper::{Shaper, Upconverter};
pub(crate) use symbols::Symbols;
pub(crate) use timeline::{Mark, PowerRange, Timeline};
pub(crate) use timing::Timing;
pub(crate) use transform::Transform;
pub(crate) use tuner::{Tuner, Tuning};
pub(crate) use whitener::learn_whitening;

use crate::Complex32;

/// Where the signal lies in the samples. Frequencies are in cycles per sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Waveform {
    pub samples_per_symbol: f64,
    pub rolloff: f64,
    pub carrier: f64,
    /// How far from `carrier` the receiver looks; 0.5 is everywhere.
    pub search: f64,
}

pub(crate) fn floats(values: &[Complex32]) -> &[f32] {
    bytemuck::cast_slice(values)
}

pub(crate) fn floats_mut(values: &mut [Complex32]) -> &mut [f32] {
    bytemuck::cast_slice_mut(values)
}

/// The nearest value to zero that differs from `turns` by a whole number.
#[inline(always)]
pub(crate) fn wrap(turns: f64) -> f64 {
    // Adding and taking away this much rounds, with no call into the maths library.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    turns - ((turns + ROUNDER) - ROUNDER)
}

/// The mean of |x|², in a form that vectorises.
#[inline(always)]
pub(crate) fn power(values: &[Complex32]) -> f32 {
    let (chunks, rest) = floats(values).as_chunks::<16>();
    let mut sums = [0f32; 16];
    for chunk in chunks {
        for lane in 0..16 {
            sums[lane] += chunk[lane] * chunk[lane];
        }
    }
    (sums.iter().sum::<f32>() + rest.iter().map(|v| v * v).sum::<f32>())
        / values.len().max(1) as f32
}

/// The place and height of the greatest of `count` values, refined by a parabola through its neighbours.
#[inline(always)]
pub(crate) fn peak(count: usize, value: impl Fn(isize) -> f32) -> (f64, f32) {
    let (best, height) =
        (0..count as isize)
            .map(|i| (i, value(i)))
            .fold(
                (0, f32::MIN),
                |best, next| if next.1 > best.1 { next } else { best },
            );
    let (before, after) = (value(best - 1), value(best + 1));
    let shift = 0.5 * (after - before) / (2.0 * height - before - after);
    (
        best as f64
            + if shift.abs() <= 0.5 {
                f64::from(shift)
            } else {
                0.0
            },
        height,
    )
}
