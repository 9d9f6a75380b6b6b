//! The carrier's phase through a frame: straight from one observation to the next, but for steps in frequency.
//!
//! Phases are in turns and are not wrapped. Time is counted in observations.

use super::carrier::Chirp;
use super::smoother::Observation;
use super::wrap;
use crate::simd::math::cis;

/// The phase as a straight line.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    /// Its value at time 0.
    pub origin: f64,
    pub slope: f64,
}

impl Line {
    pub fn through(time: usize, phase: f64, slope: f64) -> Self {
        Self {
            origin: phase - slope * time as f64,
            slope,
        }
    }

    #[inline(always)]
    pub fn at(&self, time: f64) -> f64 {
        self.origin + self.slope * time
    }
}

/// A step in frequency, and the phase on each side of it.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub time: f64,
    pub before: Line,
    pub after: Line,
}

pub struct Course {
    /// One for each observation, and one more.
    pub phases: Vec<f64>,
    pub steps: Vec<Step>,
}

impl Course {
    /// For up to `capacity` observations.
    pub fn new(capacity: usize) -> Self {
        Self {
            phases: Vec::with_capacity(capacity + 1),
            steps: Vec::with_capacity(capacity),
        }
    }

    pub fn set_chirp(&mut self, chirp: Chirp, observations: usize) {
        self.steps.clear();
        self.phases.resize(observations + 1, 0.0);
        for (k, phase) in self.phases.iter_mut().enumerate() {
            *phase = chirp.phase(f64::from(k as i32));
        }
    }

    /// The step between observations `k` and `k + 1`, if there is one.
    #[inline(always)]
    pub fn step_after(&self, k: usize) -> Option<&Step> {
        self.steps.iter().find(|step| step.time as usize == k)
    }

    /// The phase from observation `k` to the next, or to a step between them.
    #[inline(always)]
    pub fn line_after(&self, k: usize) -> Line {
        match self.step_after(k) {
            Some(step) => step.before,
            None => Line::through(k, self.phases[k], self.phases[k + 1] - self.phases[k]),
        }
    }

    pub fn remove(&self, observations: &mut [Observation]) {
        for (observation, &phase) in observations.iter_mut().zip(&self.phases) {
            observation.sum *= cis(-wrap(phase) as f32);
        }
    }
}
