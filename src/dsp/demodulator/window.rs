//! One window of samples to symbols: cuts it into pieces, has each detected, and joins each to the one before.

use super::channeliser::Channeliser;
use super::frame::Frame;
use super::levels::{CELL, Edges};
use super::placer::{Place, Placer};
use super::repairs::{limit_ends, remove_mean};
use super::{Detection, Detector, Reading, Traits};
use crate::Complex32;
use crate::dsp::{PowerRange, Waveform, wrap};
use crate::stage::{CarrierEstimate, Output, Tag};
use rustfft::FftPlanner;
use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::Range;

/// The periods by which a piece reaches beyond a cut.
const GUARD: f64 = 12.0;
/// In periods.
const SHORTEST_PIECE: f64 = 4.0;
/// The most symbols that are worked out twice, to give a block the sign of the one before.
const JOIN: usize = 32;
/// A place this many symbol rates from the last is of the same signal, if their spacings agree to this share.
const SAME_CENTRE: f64 = 0.3;
const SAME_SPACING: f64 = 0.4;
/// A mean stands out when its power is this many times its variance.
const SIGNIFICANT_MEAN: f32 = 30.0;
/// In symbol rates: how near to 0 Hz a tone may seem once its line is gone, and the least spacing that gives lines.
const AT_ZERO: f64 = 0.15;
const LEAST_SPACING_WITH_LINES: f64 = 0.75;
/// The readings of power in a stretch of 256 symbols.
const POWER_CELLS: usize = 64;
const SHOWN_SYMBOLS: usize = 600;

pub struct Window {
    frame: Frame,
    /// In cycles per sample.
    carrier: f64,
    traits: Traits,
    channeliser: Channeliser,
    placer: Placer,
    edges: Edges,
    /// The samples at which the pieces that are still to come end, the nearest last.
    cuts: Vec<usize>,
    detector: Box<dyn Detector>,
    detection: Detection,
    /// Where the detection was made, and where the last that was used was, if that was locked.
    place: Place,
    known: Option<Place>,
    /// When the next symbol is due, and what the last block made of it and those after it.
    next_time: Option<f64>,
    join: Vec<Complex32>,
    pub shown: Vec<Complex32>,
}

impl Window {
    pub fn new(waveform: &Waveform, frame: &Frame, detector: Box<dyn Detector>) -> Self {
        let traits = detector.traits();
        let most_output = (frame.periods * traits.most_rate).ceil() as usize + 1;
        let most_input = frame.length + frame.padding;
        Self {
            frame: *frame,
            carrier: waveform.carrier,
            traits,
            channeliser: Channeliser::new(&mut FftPlanner::new(), most_input, most_output),
            placer: Placer::new(waveform, &detector.footprint()),
            edges: Edges::new(frame.periods),
            cuts: Vec::with_capacity((frame.periods / SHORTEST_PIECE) as usize),
            detector,
            detection: Detection::new(frame.periods, traits.values_per_symbol),
            place: Place::default(),
            known: None,
            next_time: None,
            join: Vec::with_capacity(JOIN),
            shown: Vec::with_capacity(SHOWN_SYMBOLS),
        }
    }

    pub fn max_output(&self) -> usize {
        // Each piece may give a symbol twice.
        self.detection.times.capacity() / self.traits.values_per_symbol + self.cuts.capacity()
    }

    pub fn spectrum(&self) -> &[f32] {
        &self.placer.spectrum
    }

    pub fn centre(&self) -> f64 {
        wrap(self.place.centre / self.frame.rate)
    }

    pub fn next_burst(&mut self) {
        self.next_time = None;
        self.join.clear();
    }

    fn is_known(&self, place: Place) -> bool {
        let Some(known) = self.known else {
            return false;
        };
        let distance = wrap((place.centre - known.centre) / self.frame.rate) * self.frame.rate;
        distance.abs() < SAME_CENTRE
            && (place.spacing - known.spacing).abs() <= SAME_SPACING * known.spacing
    }

    fn detect_at(&mut self, place: Place) {
        self.place = place;
        let is_known = self.is_known(place);
        self.detector
            .detect(&mut self.channeliser, place, is_known, &mut self.detection);
    }

    /// Works out a stretch, whose first and last so many samples may be of another burst.
    fn detect(&mut self, samples: &[Complex32], guards: [usize; 2]) {
        let mut mean = Complex32::ZERO;
        self.detect_prepared(samples, |stretch| {
            limit_ends(stretch, guards);
            mean = remove_mean(stretch);
        });
        let is_significant =
            mean.norm_sqr() * samples.len() as f32 > SIGNIFICANT_MEAN * self.channeliser.power;
        if is_significant && self.has_tone_at_zero() {
            self.detect_prepared(samples, |stretch| limit_ends(stretch, guards));
        }
    }

    /// Whether the mean may be the line that FSK with a whole index has at each tone, and so no DC offset.
    fn has_tone_at_zero(&self) -> bool {
        let Detection {
            frequency, spacing, ..
        } = self.detection;
        let outermost = (self.traits.tones - 1) as f64 / 2.0;
        let is_at_zero =
            |tone: usize| (frequency + (tone as f64 - outermost) * spacing).abs() < AT_ZERO;
        spacing > LEAST_SPACING_WITH_LINES && (0..self.traits.tones).any(is_at_zero)
    }

    fn detect_prepared(&mut self, samples: &[Complex32], prepare: impl FnOnce(&mut [Complex32])) {
        self.channeliser
            .load(samples, self.frame.rate, self.frame.padding, prepare);
        if samples.iter().all(|sample| sample.im == 0.0) {
            self.channeliser.keep_side(self.carrier >= 0.0);
        }
        self.placer.find(&self.channeliser);

        // The signal in hand is kept for as long as it locks, though a stronger one has come.
        let places = &self.placer.places;
        if let Some(index) = places.iter().position(|&place| self.is_known(place)) {
            self.placer.places[..=index].rotate_right(1);
            self.try_places();
            return;
        }

        self.try_places();
        if let Some(known) = self.known {
            self.keep_better_of(known);
        }
    }

    /// Tries the known place against the detection in hand, and leaves the better. A ragged spectrum can misplace the
    /// known signal, but FSK may also lock on a part of a new one.
    fn keep_better_of(&mut self, known: Place) {
        let new_place = self.place;
        let is_new_locked = self.detection.is_locked;
        let new_snr = self.detection.snr;

        self.detect_at(known);
        let fits_better = !is_new_locked || self.detection.snr > new_snr;
        if self.detection.is_locked && fits_better {
            return;
        }
        // The detector holds one detection only, so the first has to be made again.
        self.detect_at(new_place);
    }

    /// Leaves the detection of the first place that locks, or else of the first of all.
    fn try_places(&mut self) {
        for index in 0..self.placer.places.len() {
            self.detect_at(self.placer.places[index]);
            if self.detection.is_locked {
                return;
            }
        }
        if self.placer.places.len() > 1 {
            self.detect_at(self.placer.places[0]);
        }
    }

    pub fn examine(&mut self, samples: &[Complex32]) -> Option<Reading> {
        self.detect(samples, [0, 0]);
        let detection = &self.detection;
        if !detection.is_locked {
            return None;
        }
        let elapsed = detection.times.last()? - detection.times.first()?;
        let symbols = (detection.times.len() - 1) as f64 / self.traits.values_per_symbol as f64;
        Some(Reading {
            frequency: detection.frequency + detection.drift * elapsed / 2.0,
            clock: symbols / elapsed - 1.0,
            snr: detection.snr,
            spacing: detection.spacing,
            rarest_share: detection.rarest_share,
        })
    }

    /// The symbol so many on from the one that starts at value `first`.
    fn symbol(&self, first: usize, count: usize) -> Complex32 {
        let values = &self.detection.values[first..];
        if self.traits.values_per_symbol == 1 {
            return values[count];
        }
        // The detector has turned each rail a quarter further back than the one before.
        let sign = if count.is_multiple_of(2) { 1.0 } else { -1.0 };
        Complex32::new(values[2 * count].re, values[2 * count + 1].re) * (sign * FRAC_1_SQRT_2)
    }

    /// The tag of a block that lasts from one time to another in the stretch that began at `origin`.
    fn estimate(&self, symbols: usize, origin: f64, [start, end]: [f64; 2]) -> CarrierEstimate {
        let detection = &self.detection;
        let last_cell = detection.powers.len().min((end / CELL) as usize + 1);
        let powers = &detection.powers[last_cell.min((start / CELL) as usize)..last_cell];
        let mean = |cells: &[f32]| {
            self.channeliser.power * cells.iter().sum::<f32>() / cells.len().max(1) as f32
        };
        let mut range = PowerRange::of(mean(powers));
        for cells in powers.chunks_exact(POWER_CELLS) {
            range.include(PowerRange::of(mean(cells)));
        }
        let frequency = detection.frequency + detection.drift * start.midpoint(end);
        CarrierEstimate {
            symbols,
            time: origin + start,
            clock: (symbols as f64 / (end - start) - 1.0) as f32,
            frequency: wrap(frequency / self.frame.rate - self.carrier) * self.frame.rate,
            mean_power: mean(powers),
            least_power: range.weakest,
            most_power: range.strongest,
            symmetry: self.traits.symmetry,
            snr: detection.snr,
        }
    }

    /// Makes the detection's signal the known one, if it is locked.
    fn accept(&mut self) {
        self.known = None;
        if self.detection.is_locked {
            self.known = Some(self.place);
            self.detector.accept();
        }
    }

    /// The index of the first value that no block has given yet. With no block before, it is the first from `start`.
    fn first_new_value(&self, origin: f64, start: f64) -> usize {
        let half_tick = 0.5 / self.traits.values_per_symbol as f64;
        let earliest = match self.next_time {
            Some(next_time) => next_time - origin - half_tick,
            None => start,
        };
        self.detection
            .times
            .partition_point(|&time| time < earliest)
    }

    /// The whole symbols that the detection has from this value on.
    fn symbols_from(&self, first_value: usize) -> usize {
        (self.detection.times.len() - first_value) / self.traits.values_per_symbol
    }

    /// Those of them that begin before a time.
    fn symbols_before(&self, first_value: usize, end: f64) -> usize {
        let values = self.detection.times[first_value..].partition_point(|&time| time < end);
        let begun = values.div_ceil(self.traits.values_per_symbol);
        begun.min(self.symbols_from(first_value))
    }

    /// The sign with which the symbols from this value on agree with what the last block made of them.
    fn joining_sign(&self, first_value: usize) -> f32 {
        let available = self.symbols_from(first_value);
        let mut agreement = 0.0;
        for (index, before) in self.join.iter().enumerate().take(available) {
            agreement += (before * self.symbol(first_value, index).conj()).re;
        }
        let is_coherent = self.traits.tones == 1;
        if is_coherent && agreement < 0.0 {
            -1.0
        } else {
            1.0
        }
    }

    /// Fills a block with the symbols from this value on, and keeps those after it to join the next block by.
    fn write_block(&mut self, first_value: usize, block: &mut [Complex32]) {
        let sign = self.joining_sign(first_value);
        for (index, symbol) in block.iter_mut().enumerate() {
            *symbol = self.symbol(first_value, index) * sign;
        }
        let join_end = self.symbols_from(first_value).min(block.len() + JOIN);
        self.join.clear();
        for index in block.len()..join_end {
            self.join.push(self.symbol(first_value, index) * sign);
        }
    }

    /// Writes the detection's symbols within these times, after the `produced` ones in the output. Returns how many.
    fn give(
        &mut self,
        origin: f64,
        times: Range<f64>,
        output: &mut Output<'_, Complex32>,
        produced: usize,
    ) -> usize {
        let first_value = self.first_new_value(origin, times.start);
        let room = output.items.len().min(self.max_output()) - produced;
        let count = self.symbols_before(first_value, times.end).min(room);
        if count == 0 {
            return 0;
        }

        let block = &mut output.items[produced..produced + count];
        self.write_block(first_value, block);
        if self.detection.is_locked || produced == 0 {
            self.shown.clear();
            self.shown.extend(block.iter().take(SHOWN_SYMBOLS));
        }

        let last_symbol = first_value + (count - 1) * self.traits.values_per_symbol;
        let start = self.detection.times[first_value];
        let end = self.detection.times[last_symbol] + 1.0;
        self.next_time = Some(origin + end);
        let estimate = self.estimate(count, origin, [start, end]);
        output.tag(produced, Tag::Carrier(estimate));
        count
    }

    /// Adds the edges in the detection of a stretch that starts at sample `first` to `cuts`, if they lie `within`.
    /// Returns whether there were any.
    fn add_cuts(&mut self, first: usize, within: Range<usize>) -> bool {
        self.edges
            .find(&self.detection.powers, self.traits.edge_ratio);
        let before = self.cuts.len();
        for time in self.edges.times.iter().rev() {
            let cut = first + (time * self.frame.rate) as usize;
            if within.contains(&cut) && self.cuts.len() < self.cuts.capacity() {
                self.cuts.push(cut);
            }
        }
        self.cuts.len() > before
    }

    /// Writes the symbols of the samples that are `due`, and returns how many. The first sample came at time `origin`.
    pub fn receive(
        &mut self,
        samples: &[Complex32],
        origin: f64,
        due: Range<usize>,
        output: &mut Output<'_, Complex32>,
    ) -> usize {
        let rate = self.frame.rate;
        let guard = (GUARD * rate) as usize;
        let mut produced = 0;
        let mut start = 0;
        self.cuts.clear();
        while start < due.end {
            let end = self.cuts.last().copied().unwrap_or(samples.len());
            let wanted = start.max(due.start)..end.min(due.end);
            if !wanted.is_empty() {
                let first = start.saturating_sub(guard);
                let last = samples.len().min(end + guard);
                let [head, tail] = [2 * (start - first), 2 * (last - end)];
                self.detect(&samples[first..last], [head, tail]);

                // A piece may hold bursts at other frequencies, which a stronger one hid.
                let shortest = (SHORTEST_PIECE * rate) as usize;
                let inside = start + head.max(shortest)..end.saturating_sub(tail.max(shortest));
                if self.add_cuts(first, inside) {
                    continue;
                }
                let time = |sample: usize| (sample - first) as f64 / rate;
                let origin = origin + first as f64 / rate;
                let times = time(wanted.start)..time(wanted.end);
                self.accept();
                produced += self.give(origin, times, output, produced);
            }
            start = end;
            self.cuts.pop();
        }
        produced
    }
}
