//! Carrier recovery for bursts, by the Mth-power method.
//!
//! The symbols are raised to the constellation's order ([`PowerLaw`]), and a [`Tracker`] follows the line that this
//! leaves. Its phase divided by M is the carrier's, to within a turn of 1/M, which stays the same from one window to the
//! next but not from one burst to the next. The offset must be under 1/(2M) of the symbol rate.

use super::tracker::Tracker;
use crate::coding::Constellation;
use crate::dsp::power_law::PowerLaw;
use crate::dsp::{SnrEstimator, Symbols, power, wrap};
use crate::simd::math::cis;
use crate::stage::{CarrierEstimate, Input, Output, Progress, Stage, Tag};
use crate::{Complex32, Result};

/// The symbols that a window passes on, that it sees on each side of those, and that one step gives.
const HOP: usize = 2048;
const MARGIN: usize = 1024;
const WINDOW: usize = HOP + 2 * MARGIN;
const STEP: usize = 256;
/// Symbols per run of the tracker, and in its periodograms.
const RUN: usize = 8;
const PERIODOGRAMS: [usize; 2] = [32, 256];
/// Symbols that share a gain, and the stretches on each side that give it.
const STRETCH: usize = 32;
const LEVEL_REACH: usize = 6;
/// A stretch with less than this share of that level lies between bursts.
const BURST_LEVEL: f32 = 0.55;

/// Blind carrier recovery for bursts: one sample per symbol in, and the constellation at unit energy out.
///
/// Its [`Tag::Carrier`]s give Es/N0, which is 0 between bursts.
pub struct BurstCarrier {
    law: PowerLaw,
    symbols: Symbols,
    /// The next symbol to be given, the one after the tracked window's hop, and the end of the burst.
    position: i64,
    tracked_until: i64,
    end: Option<i64>,
    /// The power of each stretch of the window, and the gain that brings its signal to unit energy.
    powers: Vec<f32>,
    gains: Vec<f32>,
    levelled: Vec<Complex32>,
    raised: Vec<Complex32>,
    tracker: Tracker,
    /// What is added to the tracker's phases so that the ambiguity stays as in the last window.
    whole_turns: f64,
    /// The start of the next hop, as the last window recovered it.
    join: [Complex32; STRETCH],
    /// The symbols that Es/N0 is measured on.
    measured: Vec<Complex32>,
    snr: SnrEstimator,
}

impl BurstCarrier {
    /// For a constellation such as `pam2`, which is BPSK, `psk4` or `qam16`.
    pub fn new(constellation: &str) -> Result<Self> {
        let points = &Constellation::named(constellation)?.points;
        let law = PowerLaw::of(points).ok_or_else(|| {
            invalid!("{constellation} has no symmetry to recover a carrier from; use PSK or QAM")
        })?;
        Ok(Self {
            law,
            symbols: Symbols::new(WINDOW, MARGIN),
            position: 0,
            tracked_until: 0,
            end: None,
            powers: vec![0.0; WINDOW / STRETCH],
            gains: vec![0.0; WINDOW / STRETCH],
            levelled: vec![Complex32::ZERO; WINDOW],
            raised: vec![Complex32::ZERO; WINDOW],
            tracker: Tracker::new(WINDOW, RUN, PERIODOGRAMS),
            whole_turns: 0.0,
            join: [Complex32::ZERO; STRETCH],
            measured: Vec::with_capacity(STEP),
            snr: SnrEstimator::new(points),
        })
    }

    /// Fills `levelled` with the window at unit mean power, and finds the local gains.
    fn level(&mut self) {
        let window = self
            .symbols
            .history
            .get(self.position - MARGIN as i64, WINDOW);
        let scale = power(window).max(f32::MIN_POSITIVE).sqrt().recip();
        for (levelled, symbol) in self.levelled.iter_mut().zip(window) {
            *levelled = symbol * scale;
        }
        for (mean, stretch) in self.powers.iter_mut().zip(self.levelled.chunks(STRETCH)) {
            *mean = power(stretch);
        }
        for (index, gain) in self.gains.iter_mut().enumerate() {
            let end = self.powers.len().min(index + LEVEL_REACH + 1);
            let near = &self.powers[index.saturating_sub(LEVEL_REACH)..end];
            // Each stretch is weighted by its own power, so that the gap beside a burst does not lower its level.
            let weights: f32 = near.iter().sum();
            let sum: f32 = near.iter().map(|power| power * power).sum();
            *gain = (weights / sum.max(f32::MIN_POSITIVE)).sqrt();
        }
    }

    /// Writes the symbols from this place in the window on, with the carrier taken out.
    fn recover(&self, first: usize, output: &mut [Complex32]) {
        let phases = &self.tracker.phases;
        for (index, output) in (first..).zip(output) {
            let place = (index as f64 + 0.5) / RUN as f64 - 0.5;
            let run = place as usize;
            let phase = phases[run] + (phases[run + 1] - phases[run]) * (place - run as f64);
            let carrier = wrap((phase + self.whole_turns) / f64::from(self.law.order));
            *output = self.levelled[index] * self.gains[index / STRETCH] * cis(-carrier as f32);
        }
    }

    /// Tracks the window whose hop starts at the next symbol.
    fn track(&mut self) {
        self.symbols.recentre();
        self.level();
        self.law.raise(&self.levelled, &mut self.raised);
        self.tracker.follow(&self.raised);
        self.tracked_until = self.position + HOP as i64;

        let mut again = [Complex32::ZERO; STRETCH];
        self.whole_turns = 0.0;
        self.recover(MARGIN, &mut again);
        let agreement: Complex32 = again
            .iter()
            .zip(&self.join)
            .map(|(now, before)| now * before.conj())
            .sum();
        let turns = agreement.arg() / std::f32::consts::TAU;
        self.whole_turns = f64::from(turns * self.law.order as f32).round();
        self.recover(MARGIN + HOP, &mut again);
        self.join = again;
    }

    /// Whether this stretch of the window has the carrier, and the level of the burst around it.
    fn is_in_burst(&self, stretch: usize) -> bool {
        let level = self.powers[stretch] * self.gains[stretch].powi(2);
        level > BURST_LEVEL
            && self
                .tracker
                .has_line((stretch * STRETCH + STRETCH / 2) / RUN)
    }

    /// Es/N0 in the part of these symbols that is well within a burst, or 0. They start at this place in the window.
    fn measure_snr(&mut self, first: usize, symbols: &[Complex32]) -> f32 {
        self.measured.clear();
        for (stretch, symbols) in (first / STRETCH..).zip(symbols.chunks(STRETCH)) {
            if (stretch - 1..=stretch + 1).all(|near| self.is_in_burst(near)) {
                self.measured.extend_from_slice(symbols);
            }
        }
        self.snr.estimate(&self.measured).unwrap_or(0.0)
    }

    fn advance(&mut self, output: &mut [Complex32]) -> CarrierEstimate {
        let symbols = output.len();
        let first = (self.position - self.tracked_until + (MARGIN + HOP) as i64) as usize;
        self.recover(first, output);

        let middle = (first + symbols / 2) / RUN;
        let snr = self.measure_snr(first, output);
        let frequency = self.tracker.frequency(middle) / f64::from(self.law.order);
        let mean_power = power(self.symbols.history.get(self.position, symbols));
        let timeline = &mut self.symbols.timeline;
        timeline.advance_to(self.position);
        let estimate = CarrierEstimate {
            symbols,
            time: timeline.time_at(self.position),
            clock: timeline.clock_over(self.position, symbols),
            frequency: self.symbols.offset(frequency),
            mean_power,
            least_power: mean_power,
            most_power: mean_power,
            symmetry: self.law.order,
            snr: Some(snr),
        };
        self.position += STEP as i64;
        self.symbols
            .history
            .forget_before(self.position - MARGIN as i64);
        estimate
    }
}

impl Stage for BurstCarrier {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        Symbols::MAX_INPUT
    }

    fn max_output(&self) -> usize {
        STEP
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        mut output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let needs_window = self.position == self.tracked_until;
        let needed = self.position + (HOP + MARGIN) as i64;
        if needs_window && self.symbols.history.end() < needed {
            if let Some(consumed) = self.symbols.take(&input, needed) {
                return Some(Progress::took(consumed));
            }
            if !input.is_last() {
                return None;
            }
            self.end.get_or_insert(self.symbols.history.end());
            self.symbols.history.pad_to(needed);
        }
        let left = self.end.unwrap_or(i64::MAX) - self.position;
        if left <= 0 {
            return None;
        }
        if needs_window {
            self.track();
        }
        let symbols = left.min(STEP as i64) as usize;
        let estimate = self.advance(&mut output.items[..symbols]);
        output.tag(0, Tag::Carrier(estimate));
        Some(Progress::gave(symbols))
    }

    fn next_burst(&mut self) {
        self.symbols.clear();
        self.position = 0;
        self.tracked_until = 0;
        self.end = None;
        self.join.fill(Complex32::ZERO);
    }
}
