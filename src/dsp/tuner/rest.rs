//! Says when the tuner may rest.
//!
//! A lone signal that stays as it is needs no close watch. Once enough looks in a row have been calm, the tuner only
//! glances at a thinner spectrum, and acts on nothing that it sees there. Anything new, a change of power or a drift of
//! the centre ends the rest. The segments that are still waiting are then looked at in full, so little is seen later than
//! it would have been. What is too faint for a glance is found between rests. A rest that is cut short doubles the wait
//! for the next, so a signal that drifts or fades is nearly always watched.

use super::lane::harmless_offset;
use crate::dsp::{Waveform, wrap};

/// The calm looks before a rest, at least and at most.
const LEAST_WAIT: u32 = 12;
const MOST_WAIT: u32 = 384;
/// The glances in a whole rest: some 800,000 symbols.
const GLANCES: u32 = 96;
/// The looks or glances that the centre and the power are averaged over.
const MEMORY: u32 = 8;
/// One glance is noisy, so its centre may be off by this many harmless offsets. Their mean may be off by one.
const JUMP: f64 = 3.0;
/// The share by which a segment's power may differ from the usual: about six deviations.
const POWER_TOLERANCE: f32 = 0.12;

pub struct Rest {
    /// In cycles per sample, as are the centres.
    harmless_offset: f64,
    /// The calm looks in a row, and those that are needed.
    calm_looks: u32,
    wait: u32,
    glances_left: u32,
    /// The signal's mean centre, and what that was when the rest began.
    centre: f64,
    first_centre: f64,
    power: f32,
}

impl Rest {
    pub fn new(waveform: &Waveform) -> Self {
        Self {
            harmless_offset: harmless_offset(waveform.rolloff) / waveform.samples_per_symbol,
            calm_looks: 0,
            wait: LEAST_WAIT,
            glances_left: 0,
            centre: 0.0,
            first_centre: 0.0,
            power: 0.0,
        }
    }

    pub fn is_on(&self) -> bool {
        self.glances_left > 0
    }

    /// Takes in a full look, which gives the signal's centre if it was alone and clean. A rest may begin.
    pub fn look(&mut self, centre: Option<f64>, power: f32) {
        let Some(centre) = centre else {
            self.calm_looks = 0;
            return;
        };
        self.calm_looks += 1;
        let averaged = self.calm_looks.min(MEMORY);
        self.centre += wrap(centre - self.centre) / f64::from(averaged);
        self.power += (power - self.power) / averaged as f32;
        if self.calm_looks >= self.wait {
            self.glances_left = GLANCES;
            self.first_centre = self.centre;
        }
    }

    /// Takes in a glance. Returns whether the rest may go on.
    pub fn glance(&mut self, centre: Option<f64>) -> bool {
        let Some(centre) = centre else {
            return false;
        };
        let step = wrap(centre - self.centre);
        self.centre += step / f64::from(MEMORY);
        let has_jumped = step.abs() > JUMP * self.harmless_offset;
        let has_drifted = (self.centre - self.first_centre).abs() > self.harmless_offset;
        self.glances_left -= 1;
        self.is_on() && !has_jumped && !has_drifted
    }

    /// Whether a segment of this power is much like those before the rest.
    pub fn is_usual(&self, power: f32) -> bool {
        (power - self.power).abs() < POWER_TOLERANCE * self.power
    }

    pub fn end(&mut self) {
        let was_short = self.glances_left > GLANCES / 2;
        self.wait = if was_short {
            (2 * self.wait).min(MOST_WAIT)
        } else {
            LEAST_WAIT
        };
        self.glances_left = 0;
        self.calm_looks = 0;
    }
}
