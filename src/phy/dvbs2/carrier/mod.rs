//! Carrier recovery for one frame, from its known symbols and its payload together.
//!
//! There is no loop. The frame is reduced to [`cells`], which give the likelihood of any course of the phase. A search
//! over them ranks the likeliest steady carriers ([`frequency`]), and for the one in hand a smoother decides whether the
//! phase also wanders, and how ([`phase`]). With no pilots, near the threshold of 8PSK or of a short frame, the likeliest
//! carrier is not always the true one, so the decoder may ask for the next. Earlier frames only advise ([`track`]).

mod cells;
mod frequency;
mod phase;
mod track;

pub use cells::BlindWeights;
pub use frequency::Prior;
pub use track::{Fix, Track, remove_drift};

use super::mode::{PILOT_PERIOD, Run, SLOT};
use crate::Complex32;
use crate::dsp::mixer::ramp;
use crate::simd::Level;
use cells::Cells;
use frequency::{Candidates, FrequencySearch, Steady, steady_at};
use phase::{Fit, PhaseSmoother};

/// The pilots cannot tell frequencies this far apart.
const PILOT_ALIAS: f32 = 1.0 / PILOT_PERIOD as f32;

pub struct Carrier {
    cells: Cells,
    search: FrequencySearch,
    smoother: PhaseSmoother,
    /// The carrier that the smoother last worked on, in this frame.
    smoothed: Option<(Steady, Fit)>,
    level: Level,
}

impl Carrier {
    pub fn new(level: Level) -> Self {
        Self {
            cells: Cells::new(level),
            search: FrequencySearch::new(level),
            smoother: PhaseSmoother::new(level),
            smoothed: None,
            level,
        }
    }

    /// Takes in a levelled frame whose Es/N0 is `snr`.
    pub fn observe(
        &mut self,
        symbols: &[Complex32],
        runs: impl Iterator<Item = Run>,
        weights: &BlindWeights,
        snr: f32,
    ) {
        self.cells.fill(symbols, runs, weights, snr);
        self.smoothed = None;
    }

    fn smooth(&mut self, frequency: f32) -> (Steady, Fit) {
        if let Some((steady, fit)) = self.smoothed
            && steady.frequency == frequency
        {
            return (steady, fit);
        }
        let steady = steady_at(self.level, &self.cells, frequency);
        let fit = self.smoother.smooth(&self.cells, steady);
        *self.smoothed.insert((steady, fit))
    }

    /// The frequencies that the frame's carrier may have, the likeliest first.
    pub fn candidates(&mut self, prior: Prior) -> Candidates {
        let steady = self.search.rank(&self.cells, prior);
        let best = steady.frequencies()[0];
        let expected = prior.expected.unwrap_or(0.0);
        let is_as_expected =
            prior.expected.is_some() && (best - expected).abs() < PILOT_ALIAS / 8.0;
        if is_as_expected || !self.smooth(best).1.wanders {
            return steady;
        }
        // No steady carrier fits a wandering phase, so the best of them may be a wrong one.
        let mut wandering = Candidates::default();
        for frequency in [best, expected, best - PILOT_ALIAS, best + PILOT_ALIAS] {
            wandering.insert(self.smooth(frequency).1.log_likelihood, frequency);
        }
        wandering
    }

    /// Takes the carrier of this frequency out of the frame's symbols, with whatever wander is found around it.
    pub fn remove(&mut self, frequency: f32, symbols: &[Complex32], output: &mut [Complex32]) {
        let (steady, _) = self.smooth(frequency);
        let wander = self.smoother.wander();
        let gain = [Complex32::ONE, Complex32::ZERO];
        dispatch!(self.level, |s| {
            let slots = symbols.chunks(SLOT).zip(output.chunks_mut(SLOT));
            for (slot, (symbols, output)) in slots.enumerate() {
                let before = wander[slot.saturating_sub(1)];
                let after = wander[(slot + 1).min(wander.len() - 1)];
                let at_start = (before + wander[slot]) / 2.0;
                let phase = steady.phase_at((slot * SLOT) as f32) + at_start;
                let frequency = steady.frequency + (after - before) / (2 * SLOT) as f32;
                ramp(s, symbols, gain, [-phase, -frequency], output);
            }
        });
    }

    /// The mean frequency of the carrier that was last taken out, with its wander.
    pub fn mean_frequency(&self) -> f32 {
        let wander = self.smoother.wander();
        let turns = wander.last().unwrap_or(&0.0) - wander.first().unwrap_or(&0.0);
        let steady = self.smoothed.map_or(0.0, |(steady, _)| steady.frequency);
        steady + turns / (wander.len().max(1) * SLOT) as f32
    }
}
