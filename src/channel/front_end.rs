//! The faults of a receiver's mixer, converter and bus.
//!
//! They come in that order: I/Q imbalance and a DC offset, then a mid-rise quantiser that clips at full scale, then
//! samples dropped at regular times. None depends on frequency, and all of the imbalance is put on Q.

use crate::Complex32;
use crate::dsp::floats_mut;

#[derive(Clone, Copy, Debug, Default)]
pub struct FrontEnd {
    /// Q's gain in decibels and its skew in degrees.
    pub iq_gain_db: f64,
    pub iq_phase: f64,
    pub mirror: bool,
    /// Against the signal's power.
    pub dc_db: Option<f64>,
    /// Full scale on each axis, against the RMS of signal and noise there.
    pub clip_db: Option<f64>,
    pub bits: Option<u32>,
    /// So many samples go missing at the end of each period of so many.
    pub drop: Option<(u64, u64)>,
    /// Only I is kept.
    pub real: bool,
}

/// A converter's full scale where none is given: a well-set gain.
const HEADROOM_DB: f64 = 12.0;
/// A converter's resolution where none is given: as fine as an `f32`.
const FINE_BITS: u32 = 24;
/// The direction of the DC offset, in radians. Any angle off the axes would do.
const DC_ANGLE: f32 = 0.6;

fn amplitude_ratio(db: f64) -> f32 {
    10f64.powf(db / 20.0) as f32
}

impl FrontEnd {
    /// `samples` start at sample `first` of the stream. Returns how many are left.
    ///
    /// `amplitude` is the signal's RMS, and `sigma` the noise's deviation on each axis.
    pub fn apply(
        &self,
        samples: &mut [Complex32],
        amplitude: f32,
        sigma: f32,
        first: u64,
    ) -> usize {
        self.mix(samples, amplitude);
        if self.clip_db.is_some() || self.bits.is_some() {
            let axis_rms = (amplitude * amplitude / 2.0 + sigma * sigma).sqrt();
            self.quantise(samples, axis_rms);
        }
        self.drop_samples(samples, first)
    }

    fn mix(&self, samples: &mut [Complex32], amplitude: f32) {
        let mut q_gain = amplitude_ratio(self.iq_gain_db);
        let mut dc_angle = DC_ANGLE;
        if self.real {
            q_gain = 0.0;
            dc_angle = 0.0;
        }
        let mut q_path = Complex32::from_polar(q_gain, self.iq_phase.to_radians() as f32);
        if self.mirror {
            q_path = -q_path;
        }
        let dc = match self.dc_db {
            Some(db) => Complex32::from_polar(amplitude * amplitude_ratio(db), dc_angle),
            None => Complex32::ZERO,
        };
        if q_path == Complex32::ONE && dc == Complex32::ZERO {
            return;
        }
        for sample in samples {
            *sample = Complex32::new(sample.re, (*sample * q_path).im) + dc;
        }
    }

    fn quantise(&self, samples: &mut [Complex32], axis_rms: f32) {
        let full_scale = amplitude_ratio(self.clip_db.unwrap_or(HEADROOM_DB)) * axis_rms;
        let levels = 2f32.powi(self.bits.unwrap_or(FINE_BITS) as i32);
        let step = 2.0 * full_scale / levels;
        let top_level = full_scale - step / 2.0;
        for value in floats_mut(samples) {
            let level = ((*value / step).floor() + 0.5) * step;
            *value = level.clamp(-top_level, top_level);
        }
    }

    /// Moves the samples that are kept to the front, and counts them.
    fn drop_samples(&self, samples: &mut [Complex32], first: u64) -> usize {
        let Some((dropped, period)) = self.drop else {
            return samples.len();
        };
        let mut kept = 0;
        let mut place = first % period;
        for n in 0..samples.len() {
            samples[kept] = samples[n];
            kept += usize::from(place < period - dropped);
            place = if place + 1 == period { 0 } else { place + 1 };
        }
        kept
    }
}
