//! The search for the attached sync marker, in its encoded form and before any decoding.
//!
//! The marker's even values and its odd ones are correlated apart. Where the two sums peak, and with what signs, gives
//! all that is left open for that one frame: the polarity, the turn and mirror of QPSK, the pairing of OQPSK, and at
//! rate 1/2 the generators' order and inversion. A punctured code has a form of the marker for each phase of its
//! pattern. The marker is only 30 to 52 known values long, so a match proves nothing: it says where decoding is worth
//! a try.

use super::MARKER;
use super::line::{InnerCode, Line};
use super::values::{Reading, SoftValues, View};
use crate::simd::Level;

/// Places searched at a time.
pub const CHUNK: usize = 256;
/// A marker matches in part just beside itself, so a match must be the best within this many places.
const NEIGHBOURHOOD: usize = 4;
/// The places whose sums are kept in registers together.
const GROUP: usize = 48;
/// The places correlated: the chunk, one before it, and enough after it to fill a group.
const WIDTH: usize = (CHUNK + 2 + NEIGHBOURHOOD).next_multiple_of(GROUP);
/// The values that searching a chunk looks at.
pub const SPAN: usize = WIDTH + 16 * MARKER.len();
/// The energy below which there is only silence.
const LEAST_ENERGY: f32 = 1e-3;

/// Where a frame starts, and how its values are to be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub start: i64,
    /// That of the marker's first bit in the puncturing pattern.
    pub phase: usize,
    pub reading: Reading,
}

impl Place {
    /// The place that is so many bytes further on.
    pub fn after(&self, code: InnerCode, bytes: usize) -> Self {
        Self {
            start: self.start + code.values(self.phase, 8 * bytes) as i64,
            phase: code.phase_after(self.phase, 8 * bytes as isize),
            reading: self.reading,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub place: Place,
    /// The correlation, in deviations of what other data would give. It is at most the root of `length`.
    pub score: f32,
    /// The summed size of the values that have the wrong sign, in RMS values.
    pub deficit: f32,
    /// The values compared.
    pub length: usize,
}

/// The marker's known values on the air, for one phase.
struct Template {
    /// The values of the marker that come before them.
    offset: usize,
    values: Vec<f32>,
}

impl Template {
    fn new(line: &Line, phase: usize) -> Self {
        let unknown = line.code.unknown_bits();
        let mut values = Vec::new();
        line.encode(phase, &MARKER, &mut values);
        values.drain(..unknown * line.code.width());
        values.retain(|&value| value != 0.0);
        Self {
            offset: line.code.values(phase, unknown),
            values,
        }
    }
}

/// A chunk's values in one view, from the place before its first, and the running sum of their squares.
struct Window {
    view: View,
    from: i64,
    values: [f32; SPAN],
    energies: [f32; SPAN + 1],
}

impl Window {
    fn read(values: &SoftValues, view: View, from: i64) -> Self {
        let mut window = Self {
            view,
            from,
            values: [0.0; SPAN],
            energies: [0.0; SPAN + 1],
        };
        values.read(&Reading::of(view), from, &mut window.values);
        for (index, value) in window.values.iter().enumerate() {
            window.energies[index + 1] = window.energies[index] + value * value;
        }
        window
    }

    /// For each place from the one before the chunk, the correlation with every second value from `first` on.
    #[inline(always)]
    fn correlate(&self, template: &Template, first: usize) -> [f32; WIDTH] {
        let mut all = [0f32; WIDTH];
        for (group, target) in all.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
            let mut sums = [0f32; GROUP];
            for index in (first..template.values.len()).step_by(2) {
                let sent = template.values[index];
                let values = &self.values[GROUP * group + template.offset + index..][..GROUP];
                for i in 0..GROUP {
                    sums[i] += values[i] * sent;
                }
            }
            *target = sums;
        }
        all
    }

    /// For each place from the chunk's first, how far the square of the best correlation that any reading could give is
    /// over that of `least_score`. Returns whether it is anywhere.
    #[inline(always)]
    fn screen(&self, template: &Template, least_score: f32, excess: &mut [f32]) -> bool {
        let even = self.correlate(template, 0);
        let odd = self.correlate(template, 1);
        let first = &self.energies[template.offset + 1..][..WIDTH - 2];
        let last = &self.energies[template.offset + 1 + template.values.len()..][..WIDTH - 2];
        let mut is_anywhere = false;
        for (i, excess) in excess[..WIDTH - 2].iter_mut().enumerate() {
            let direct = even[i + 1].abs() + odd[i + 1].abs();
            let swapped = (even[i].abs() + odd[i + 2].abs()).max(even[i + 2].abs() + odd[i].abs());
            let energy = last[i] - first[i] + LEAST_ENERGY;
            *excess = direct.max(swapped).powi(2) - least_score * least_score * energy;
            is_anywhere |= *excess > 0.0;
        }
        is_anywhere
    }

    /// The match of a template at `place`, with the best signs for its swap.
    fn assess(&self, template: &Template, mut place: Place, has_two_signs: bool) -> Match {
        let mut sums = [0f32; 2];
        let mut sizes = 0.0;
        let mut energy = LEAST_ENERGY;
        for (sent, at) in template
            .values
            .iter()
            .zip(place.start + template.offset as i64..)
        {
            let value = self.values[(place.reading.source(at) - self.from) as usize];
            sums[(at & 1) as usize] += value * sent;
            sizes += value.abs();
            energy += value * value;
        }
        let signs = if has_two_signs {
            sums.map(f32::signum)
        } else {
            [(sums[0] + sums[1]).signum(); 2]
        };
        place.reading.signs = signs;
        let correlation = sums[0] * signs[0] + sums[1] * signs[1];
        let length = template.values.len();
        Match {
            place,
            score: correlation / energy.sqrt(),
            deficit: (sizes - correlation) / 2.0 / (energy / length as f32).sqrt(),
            length,
        }
    }
}

pub struct MarkerSearch {
    pub line: Line,
    /// One for each phase.
    templates: Vec<Template>,
    /// What the last search found, in the order of their places.
    pub matches: Vec<Match>,
    /// The same, before each was compared with its neighbours.
    rivals: Vec<Match>,
}

impl MarkerSearch {
    pub fn new(line: Line) -> Self {
        const USUAL_MATCHES: usize = 32;
        let template = |phase: usize| Template::new(&line, phase);
        Self {
            line,
            templates: (0..line.code.period()).map(template).collect(),
            matches: Vec::with_capacity(USUAL_MATCHES),
            rivals: Vec::with_capacity(USUAL_MATCHES),
        }
    }

    fn views(&self) -> &'static [View] {
        match self.line.precoding {
            None => &[View::Plain],
            // Some precoders, like GSM's, leave out the standard's alternating sign.
            Some(true) => &[View::Staggered, View::Plain],
            Some(false) => &[View::Product],
        }
    }

    /// The best match of one phase's template at `start`.
    fn best_at(&self, window: &Window, start: i64, phase: usize, has_two_rails: bool) -> Match {
        let is_half = self.line.code == InnerCode::Half;
        let has_two_signs = has_two_rails || is_half || self.line.precoding == Some(true);
        let assess = |swap: Option<i64>| {
            let reading = Reading {
                swap,
                ..Reading::of(window.view)
            };
            let place = Place {
                start,
                phase,
                reading,
            };
            window.assess(&self.templates[phase], place, has_two_signs)
        };
        let mut best = assess(None);
        for parity in 0..2 {
            if has_two_rails || (is_half && parity == start & 1) {
                let swapped = assess(Some(parity));
                if swapped.score > best.score {
                    best = swapped;
                }
            }
        }
        best
    }

    /// Fills `matches` with those over `least_score`, in the [`CHUNK`] places from `position` on.
    pub fn search(&mut self, values: &SoftValues, position: i64, least_score: f32) {
        // The screen leaves out that a swap changes the energy a little.
        const SCREEN_SHARE: f32 = 0.97;
        let has_two_rails = values.has_two_rails(position);
        let mut excess = [0.0; WIDTH];
        self.rivals.clear();
        for &view in self.views() {
            let window = Window::read(values, view, position - 1);
            for (phase, template) in self.templates.iter().enumerate() {
                let is_anywhere = dispatch!(Level::best(), |_| {
                    window.screen(template, SCREEN_SHARE * least_score, &mut excess)
                });
                if !is_anywhere {
                    continue;
                }
                for (&excess, start) in excess[..CHUNK + NEIGHBOURHOOD].iter().zip(position..) {
                    if excess > 0.0 {
                        let best = self.best_at(&window, start, phase, has_two_rails);
                        self.rivals.push(best);
                    }
                }
            }
        }
        self.matches.clear();
        for found in &self.rivals {
            let start = found.place.start;
            let is_better = |other: &Match| {
                other.score > found.score
                    && other.place.start.abs_diff(start) <= NEIGHBOURHOOD as u64
            };
            let is_in_chunk = start < position + CHUNK as i64;
            if is_in_chunk && found.score > least_score && !self.rivals.iter().any(is_better) {
                self.matches.push(*found);
            }
        }
        self.matches.sort_unstable_by_key(|found| found.place.start);
    }
}
