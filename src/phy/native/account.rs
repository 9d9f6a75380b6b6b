//! One account of a frame's carrier, and how it is taken out of the symbols or put onto them.
//!
//! The carrier is the preamble's frequency, a course, and the smoothed gains that those two leave. It is known at each
//! observation, and runs straight from one to the next unless its frequency steps between them.

use super::layout::{self, PERIOD, RUN};
use super::observations::{Frame, LEADING, stretch, turns_per_period};
use super::preamble::Preamble;
use crate::Complex32;
use crate::dsp::course::{Course, Line};
use crate::dsp::derotator::Derotator;
use crate::dsp::mixer::ramp;
use crate::dsp::smoother::{Observation, Smoother};
use crate::dsp::wrap;
use crate::simd::{Level, Simd, math::cis};
use std::ops::Range;

/// Which way the carrier is applied to symbols, and with what further gain.
#[derive(Clone, Copy)]
enum Direction {
    Remove(f32),
    Restore,
}

pub struct Account {
    pub mirrored: bool,
    pub course: Course,
    /// With the course taken out.
    pub observations: Vec<Observation>,
    pub smoother: Smoother,
    /// At each observation, the factor that takes the carrier out.
    corrections: Vec<Complex32>,
    level: Level,
}

impl Account {
    /// For up to `capacity` observations.
    pub fn new(capacity: usize) -> Self {
        Self {
            mirrored: false,
            course: Course::new(capacity),
            observations: Vec::with_capacity(capacity),
            smoother: Smoother::new(capacity),
            corrections: Vec::with_capacity(capacity),
            level: Level::best(),
        }
    }

    /// Applies the carrier to symbols that start at `start` in the frame, and lie between observations `k` and `k + 1`.
    #[inline(always)]
    fn apply<S: Simd>(
        &self,
        s: S,
        (preamble, direction): (&Preamble, Direction),
        (k, start): (usize, usize),
        input: &[Complex32],
        output: &mut [Complex32],
    ) {
        let gains = &self.smoother.gains;
        let ends = [gains[k], gains[(k + 1).min(gains.len() - 1)]];
        let (sign, [from, to]) = match direction {
            Direction::Remove(gain) => (-1.0, [ends[0].inv() * gain, ends[1].inv() * gain]),
            Direction::Restore => (1.0, ends),
        };
        let gain_step = (to - from) * (1.0 / PERIOD as f32);
        // The first symbol's distance from observation k.
        let offset = start as f64 - (k * PERIOD + RUN / 2) as f64;
        let mut line: Line = self.course.line_after(k);
        let step = self.course.step_after(k);
        let mut range = 0..output.len();
        if let Some(step) = step {
            range.end = range
                .end
                .min((step.time.fract() * PERIOD as f64 - offset).ceil() as usize);
        }
        loop {
            let offset = offset + range.start as f64;
            let frequency = preamble.frequency + line.slope / PERIOD as f64;
            let phase = wrap(
                turns_per_period(preamble) * k as f64 + line.at(k as f64) + frequency * offset,
            );
            let turns = [(sign * phase) as f32, (sign * frequency) as f32];
            let gain = [from + gain_step * offset as f32, gain_step];
            ramp(
                s,
                &input[range.clone()],
                gain,
                turns,
                &mut output[range.clone()],
            );
            match step {
                Some(step) if range.end < output.len() => line = step.after,
                _ => return,
            }
            range = range.end..output.len();
        }
    }

    /// Fills `corrections`, with this further gain.
    #[inline(always)]
    fn find_corrections(&mut self, preamble: &Preamble, gain: f32) {
        let gains = &self.smoother.gains;
        self.corrections.resize(gains.len(), Complex32::ZERO);
        let step = turns_per_period(preamble);
        let carrier = gains.iter().zip(&self.course.phases);
        for (k, (correction, (own, phase))) in self.corrections.iter_mut().zip(carrier).enumerate()
        {
            let turns = wrap(step * f64::from(k as i32) + phase);
            *correction = own.conj() * (gain / own.norm_sqr()) * cis(-turns as f32);
        }
    }

    /// Writes the payload without the carrier and the mirror, and with this gain.
    pub fn correct(&mut self, frame: &Frame<'_>, gain: f32, payload: &mut [Complex32]) {
        let preamble = frame.preamble;
        let gain = preamble.scale * gain;
        let mut derotator = Derotator::<RUN>::new();
        dispatch!(self.level, |s| {
            self.find_corrections(preamble, gain);
            for (run, (start, range)) in layout::runs(payload.len()).enumerate() {
                let k = LEADING - 1 + run;
                let input = &frame.symbols[start..][..range.len()];
                let output = &mut payload[range];
                // All but a few runs lie whole between two pilots.
                if let Some(input) = input.first_chunk()
                    && let Some(output) = output.first_chunk_mut()
                    && let Some(&ends) = self.corrections[k..].first_chunk()
                    && self.course.steps.is_empty()
                {
                    let slope = self.course.phases[k + 1] - self.course.phases[k];
                    let turns = preamble.frequency * PERIOD as f64 + slope;
                    derotator.apply(s, input, ends, -turns, output);
                } else {
                    let removal = (preamble, Direction::Remove(gain));
                    self.apply(s, removal, (k, start), input, output);
                }
            }
            if self.mirrored {
                for symbol in payload.iter_mut() {
                    *symbol = symbol.conj();
                }
            }
        });
    }

    /// Writes a whole frame's symbols as this carrier would have brought them.
    pub fn restore(&self, preamble: &Preamble, sent: &[Complex32], output: &mut [Complex32]) {
        let count = self.observations.len();
        let restoring = (preamble, Direction::Restore);
        dispatch!(self.level, |s| {
            for k in 0..count {
                let Range { start, end } = stretch(k, count, sent.len());
                let output = &mut output[start..end];
                self.apply(s, restoring, (k, start), &sent[start..end], output);
            }
        });
    }
}
