//! Signal processing: symbols to samples, and samples back to symbols.
//!
//! Each public type is a [`Stage`](crate::stage::Stage). A receiver is a [`Tuner`], [`TimingRecovery`], and then either
//! frame sync or blind [`CarrierRecovery`]. For OQPSK, GMSK and FSK, a [`Demodulator`] is all three.

mod adaptive_equaliser;
mod bands;
pub(crate) mod blanker;
mod burst;
pub(crate) mod carrier;
mod carrier_recovery;
mod channel_filter;
mod clock_line;
mod conditioner;
mod copy;
pub(crate) mod course;
mod demodulator;
pub(crate) mod derotator;
pub(crate) mod echo_tracker;
pub(crate) mod equaliser;
pub(crate) mod extrinsic;
pub(crate) mod filter;
mod frequency_modulator;
mod history;
mod keying;
pub(crate) mod mixer;
mod polynomial;
mod power_law;
mod recogniser;
mod refiner;
mod resampler;
pub(crate) mod ridge;
mod shaper;
pub(crate) mod smoother;
mod snr;
mod spectrum;
pub(crate) mod spline;
pub(crate) mod sums;
pub(crate) mod survey;
mod symbols;
mod timeline;
mod timing;
mod tones;
mod transform;
mod tuner;
mod waveform;
mod whitener;

pub use adaptive_equaliser::AdaptiveEqualiser;
pub use burst::{BurstCarrier, BurstTiming};
pub(crate) use carrier_recovery::CarrierModel;
pub use carrier_recovery::CarrierRecovery;
pub(crate) use conditioner::Repairs;
pub(crate) use copy::copy;
pub use demodulator::Demodulator;
pub use frequency_modulator::FrequencyModulator;
pub(crate) use history::History;
pub use keying::Fsk;
pub(crate) use keying::LEAST_SPACING;
pub(crate) use recogniser::{Front, Heard, Listener, Recogniser};
pub(crate) use refiner::Refiner;
pub(crate) use resampler::Resampler;
pub use shaper::Shaper;
pub(crate) use snr::SnrEstimator;
pub(crate) use symbols::Symbols;
pub(crate) use timeline::{Mark, PowerRange, Timeline};
pub use timing::TimingRecovery;
pub(crate) use transform::Transform;
pub use tuner::Tuner;
pub(crate) use tuner::{Finding, FindingKind, IMAGE_SHARE, Recognition, Removal};
pub use waveform::Waveform;
pub(crate) use whitener::{PIECE, learn_whitening};

use crate::Complex32;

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

/// The signal's power spectrum at so many symbol rates from its centre, where it is 1.
pub(crate) fn raised_cosine(place: f64, rolloff: f64) -> f64 {
    let into_edge = (place.abs() - 0.5) / rolloff;
    if into_edge.abs() >= 0.5 {
        return 0.5 - 0.5 * into_edge.signum();
    }
    0.5 - 0.5 * (std::f64::consts::PI * into_edge).sin()
}

/// The place and height of the greatest of `count` values, refined by a parabola through its neighbours.
#[inline(always)]
pub(crate) fn peak(count: usize, value: impl Fn(isize) -> f32) -> (f64, f32) {
    let mut best = 0;
    let mut height = f32::MIN;
    for index in 0..count as isize {
        let candidate = value(index);
        if candidate > height {
            best = index;
            height = candidate;
        }
    }
    let before = value(best - 1);
    let after = value(best + 1);
    let shift = 0.5 * (after - before) / (2.0 * height - before - after);
    if shift.abs() <= 0.5 {
        (best as f64 + f64::from(shift), height)
    } else {
        (best as f64, height)
    }
}
