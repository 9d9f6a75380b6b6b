//! One band of a panorama as samples again, cut down to the time when its signal is on the air.

use crate::Complex32;
use crate::dsp::power;
use crate::dsp::survey::Panorama;
use rustfft::FftPlanner;

/// How far the band reaches from its centre, and the shelves beside it where the noise is read, in half-power widths.
const REACH: f64 = 0.85;
const SHELF_REACH: f64 = 1.1;
/// The band leaves room for those shelves. In cycles per sample.
const MOST_REACH: f64 = 0.46;
/// Samples for each half-power width, at least. Narrow GFSK's symbol rate is over two widths.
const OVERSAMPLING: f64 = 5.0;
/// A band with more samples than this is left to a shorter panorama, and no more than this are kept.
const MOST_TRANSFORMED: usize = 1 << 19;
const MOST_KEPT: usize = 1 << 17;
/// The samples whose power is read together, and the ratio of two such readings that shows a burst.
const BLOCK: usize = 512;
const BURST_RATIO: f32 = 2.5;

/// Frequencies are in cycles per sample of the panorama, and powers are shares of its power.
pub struct Excerpt {
    pub samples: Vec<Complex32>,
    /// Its samples for each of the panorama's.
    pub rate: f64,
    pub centre: f64,
    pub width: f64,
    /// The noise's power in one cycle per sample, and in the band.
    pub noise_density: f64,
    noise: f64,
}

/// The longest stretch in which the power is up, or all of the samples if it is steady.
fn on_air(samples: &[Complex32]) -> &[Complex32] {
    let powers: Vec<f32> = samples.chunks_exact(BLOCK).map(power).collect();
    let weakest = powers.iter().copied().fold(f32::MAX, f32::min);
    let strongest = powers.iter().copied().fold(0.0, f32::max);
    if strongest <= BURST_RATIO * weakest {
        return samples;
    }
    let mut longest = 0..0;
    let mut start = 0;
    for (block, &power) in powers.iter().enumerate() {
        if power < weakest.midpoint(strongest) {
            start = block + 1;
        } else if block + 1 - start > longest.len() {
            longest = start..block + 1;
        }
    }
    &samples[longest.start * BLOCK..longest.end * BLOCK]
}

impl Excerpt {
    /// Of the signal with this centre and half-power width.
    pub fn of(
        panorama: &Panorama,
        centre: f64,
        width: f64,
        planner: &mut FftPlanner<f32>,
    ) -> Option<Self> {
        let length = ((OVERSAMPLING * width * panorama.size()) as usize).next_power_of_two();
        if length > MOST_TRANSFORMED {
            return None;
        }
        let reach = (REACH * width).min(MOST_REACH);
        let shelf = (SHELF_REACH * width).min(0.5);
        let below = panorama.density(centre - shelf, centre - reach);
        let noise_density = below.min(panorama.density(centre + reach, centre + shelf));

        let all = panorama.band(centre, reach, length, planner);
        let samples = on_air(&all);
        Some(Self {
            samples: samples[..samples.len().min(MOST_KEPT)].to_vec(),
            rate: length as f64 / panorama.size(),
            centre,
            width,
            noise_density,
            noise: noise_density * 2.0 * reach,
        })
    }

    pub fn signal_power(&self) -> f64 {
        f64::from(power(&self.samples)) - self.noise
    }

    /// The signal's own mean |x|⁴ over its squared power: 1 for a constant envelope, and 1.2 or more for plain PSK.
    pub fn kurtosis(&self) -> f64 {
        let fourths = self.samples.iter().map(|x| f64::from(x.norm_sqr()).powi(2));
        let fourth = fourths.sum::<f64>() / self.samples.len() as f64;
        let signal = self.signal_power();
        (fourth - 4.0 * signal * self.noise - 2.0 * self.noise.powi(2)) / signal.powi(2)
    }
}
