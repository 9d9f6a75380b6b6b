//! The faults of a receiver's mixer, converter and bus.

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

fn ratio(db: f64) -> f32 {
    10f64.powf(db / 20.0) as f32
}

impl FrontEnd {
    /// `samples` start at sample `first` of the stream. Returns how many are left.
    pub fn apply(
        &self,
        samples: &mut [Complex32],
        amplitude: f32,
        sigma: f32,
        first: u64,
    ) -> usize {
        let q = Complex32::from_polar(
            if self.real {
                0.0
            } else {
                ratio(self.iq_gain_db)
            },
            self.iq_phase.to_radians() as f32,
        ) * if self.mirror { -1.0 } else { 1.0 };
        let dc = self.dc_db.map_or(Complex32::ZERO, |db| {
            Complex32::from_polar(amplitude * ratio(db), if self.real { 0.0 } else { 0.6 })
        });
        if q != Complex32::ONE || dc != Complex32::ZERO {
            samples
                .iter_mut()
                .for_each(|sample| *sample = Complex32::new(sample.re, (*sample * q).im) + dc);
        }
        if self.clip_db.is_some() || self.bits.is_some() {
            let full = ratio(self.clip_db.unwrap_or(HEADROOM_DB))
                * (amplitude * amplitude / 2.0 + sigma * sigma).sqrt();
            let step = 2.0 * full / 2f32.powi(self.bits.unwrap_or(24) as i32);
            for value in floats_mut(samples) {
                *value = (((*value / step).floor() + 0.5) * step)
                    .clamp(step / 2.0 - full, full - step / 2.0);
            }
        }
        let Some((dropped, period)) = self.drop else {
            return samples.len();
        };
        let (mut kept, mut phase) = (0, first % period);
        for n in 0..samples.len() {
            samples[kept] = samples[n];
            kept += usize::from(phase < period - dropped);
            phase = if phase + 1 == period { 0 } else { phase + 1 };
        }
        kept
    }
}
