//! A two-sided Kalman smoother for a wandering complex gain, which chooses its own bandwidth.
//!
//! The gain is modelled as a random walk, seen in white noise. One Kalman filter runs forward and one backward, both in
//! information form, so that their estimates combine by addition (D. Fraser and J. Potter, 1969). Their sum at each
//! place is what all the *other* observations say of the gain there. Eight bandwidths run side by side, and the one
//! whose sums best predict the observations wins, which is leave-one-out cross-validation.
//!
//! It has no model of frequency, so an offset must be taken out first. It needs a whole run at once.

mod bank;
mod schedule;
#[cfg(test)]
mod tests;

use crate::Complex32;
use crate::simd::Level;
use bank::{Bank, Choice, Criterion};
use schedule::Schedule;

const BANDWIDTHS: usize = 8;
/// The reach to each side, in observations of unit weight: the noise's deviation over that of the walk's step.
const SPANS: [f32; BANDWIDTHS] = [1.0, 2.5, 6.0, 12.0, 24.0, 48.0, 110.0, 1e4];
/// Floors that keep quotients finite where there is no signal.
const MIN_WEIGHT: f32 = 1e-20;
const MIN_POWER: f32 = 1e-30;
/// The least gain that is reported, so that it can be inverted: −60 dB.
const MIN_AMPLITUDE: f32 = 1e-3;

/// A sum of `weight` noisy copies of the gain.
#[derive(Clone, Copy, Debug, Default)]
pub struct Observation {
    pub sum: Complex32,
    pub weight: f32,
}

impl Observation {
    /// Its estimate of the gain.
    #[inline(always)]
    pub fn mean(&self) -> Complex32 {
        self.sum / self.weight
    }
}

/// One value for each span.
type PerSpan = [f32; BANDWIDTHS];

/// The unit phasor along a value.
#[inline(always)]
fn direction(value: Complex32) -> Complex32 {
    let power = value.norm_sqr();
    // It is scaled either way, so that a loop of these has no branch.
    let unit = value * power.sqrt().recip();
    if power > MIN_POWER {
        unit
    } else {
        Complex32::ONE
    }
}

/// Smooths phase and amplitude apart, since phase noise moves only the one.
pub struct Smoother {
    schedule: Schedule,
    phase: Bank,
    amplitude: Bank,
    /// The observations' sums. Once the phase is smoothed, they are without the phase that the others predict for them.
    sums: Vec<Complex32>,
    /// The gain at each observation.
    pub gains: Vec<Complex32>,
    /// The reach chosen for the phase or the amplitude, whichever is shorter.
    pub span: f32,
    /// The noise power of an observation of unit weight.
    pub noise: f32,
    level: Level,
}

impl Smoother {
    /// For runs of up to `capacity` observations.
    pub fn new(capacity: usize) -> Self {
        Self {
            schedule: Schedule::new(capacity),
            phase: Bank::new(capacity),
            amplitude: Bank::new(capacity),
            sums: Vec::with_capacity(capacity),
            gains: Vec::with_capacity(capacity),
            span: 0.0,
            noise: 0.0,
            level: Level::best(),
        }
    }

    /// Has the next run choose its spans as if it were the first.
    pub fn forget(&mut self) {
        self.phase.forget();
        self.amplitude.forget();
    }

    /// Sets `gains`, `span` and `noise`. The observations should be near unit size.
    pub fn smooth(&mut self, observations: &[Observation]) {
        self.schedule.fit(self.level, observations);
        self.sums.clear();
        self.sums.extend(observations.iter().map(|each| each.sum));
        dispatch!(self.level, |_| {
            let phase = self.smooth_phase();
            let amplitude = self.smooth_amplitude();
            self.span = SPANS[phase.index.min(amplitude.index)];
            self.noise = amplitude.noise;
        });
    }

    /// Fills `gains` with unit phasors, and aligns `sums`.
    #[inline(always)]
    fn smooth_phase(&mut self) -> Choice {
        let choice = self.phase.run(&self.sums, &self.schedule, Criterion::Phase);
        self.gains.clear();
        self.gains.extend(self.phase.others(&choice));
        for (gain, own) in self.gains.iter_mut().zip(&mut self.sums) {
            let others = *gain;
            *gain = direction(others + *own);
            // Leaving its own noise out of the phase keeps the amplitude unbiased.
            *own *= direction(others).conj();
        }
        choice
    }

    /// Gives `gains` their sizes.
    #[inline(always)]
    fn smooth_amplitude(&mut self) -> Choice {
        let schedule = &self.schedule;
        let choice = self.amplitude.run(&self.sums, schedule, Criterion::Gain);
        let others = self.amplitude.others(&choice);
        let totals = others.zip(&self.sums).map(|(others, own)| others + own);
        let weights = schedule.total_weights(&choice);
        for (gain, (total, weight)) in self.gains.iter_mut().zip(totals.zip(weights)) {
            *gain *= (total.re / weight).max(MIN_AMPLITUDE);
        }
        choice
    }
}

/// Smooths a complex value as a whole. That suits one which may be near zero, and so have no phase.
pub struct ValueSmoother {
    schedule: Schedule,
    bank: Bank,
    sums: Vec<Complex32>,
}

impl ValueSmoother {
    /// For runs of up to `capacity` observations.
    pub fn new(capacity: usize) -> Self {
        Self {
            schedule: Schedule::new(capacity),
            bank: Bank::new(capacity),
            sums: Vec::with_capacity(capacity),
        }
    }

    /// Replaces each observation by what all of them say there. Returns the noise power of one of unit weight.
    pub fn smooth(&mut self, observations: &mut [Observation]) -> f32 {
        self.schedule.fit(Level::best(), observations);
        self.sums.clear();
        self.sums.extend(observations.iter().map(|each| each.sum));
        let choice = dispatch!(Level::best(), |_| {
            self.bank.run(&self.sums, &self.schedule, Criterion::Gain)
        });
        let weights = self.schedule.total_weights(&choice);
        let others = self.bank.others(&choice);
        for (own, (others, weight)) in observations.iter_mut().zip(others.zip(weights)) {
            own.sum += others;
            own.weight = weight;
        }
        choice.noise
    }
}
