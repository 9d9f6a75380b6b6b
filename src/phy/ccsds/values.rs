//! The receiver's recent soft values, with what the demodulator said of them, and the ways to read them.

use super::frames::SignalInfo;
use crate::Complex32;
use crate::dsp::{CarrierRecovery, History, PowerRange, floats, power};
use crate::stage::{CarrierEstimate, Input, Tag};
use std::collections::VecDeque;
use std::f32::consts::SQRT_2;

/// The most symbols taken in one step, which is what carrier recovery gives in one.
pub const BLOCK: usize = CarrierRecovery::MAX_OUTPUT;
/// The values kept before the earliest place that a marker is sought at: enough for a decoder to run in on.
pub const LEAD: i64 = 256;
/// A value this large is an impulse, and is cut down so that it cannot outweigh its neighbours.
const LARGEST: f32 = 4.0;
/// The neighbours on each side that a reading may take a value from.
const REACH: usize = 2;

/// How the values that were sent follow from the demodulator's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    Plain,
    /// Precoded GMSK, whose values lie on I and Q in turn. The pseudo-symbols have them under the signs + + − −.
    Staggered,
    /// GMSK with no precoding, where a value is the product of two pseudo-symbols.
    Product,
}

/// The sign that precoding gives to the value at this place.
pub fn stagger(place: i64) -> f32 {
    if place & 2 == 0 { 1.0 } else { -1.0 }
}

/// One way to settle all that a demodulator leaves open. Even and odd are of the places in the whole stream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub view: View,
    /// If the values of each pair have changed places: 0 for pairs that start at even places, and 1 for odd.
    pub swap: Option<i64>,
    /// The polarity at even places and at odd ones, after any swap.
    pub signs: [f32; 2],
}

impl Reading {
    pub fn of(view: View) -> Self {
        Self {
            view,
            swap: None,
            signs: [1.0; 2],
        }
    }

    /// The place that the value for this one comes from.
    pub fn source(&self, place: i64) -> i64 {
        match self.swap {
            None => place,
            Some(parity) if place & 1 == parity => place + 1,
            Some(_) => place - 1,
        }
    }
}

/// The soft product of two values, by the min-sum rule.
fn box_plus(a: f32, b: f32) -> f32 {
    a.abs().min(b.abs()).copysign(a * b)
}

fn tamed(value: f32) -> f32 {
    if value.is_finite() {
        value.clamp(-LARGEST, LARGEST)
    } else {
        0.0
    }
}

/// A block of values from the demodulator.
struct Block {
    start: i64,
    signal: SignalInfo,
}

pub struct SoftValues {
    history: History<f32>,
    blocks: VecDeque<Block>,
    /// The values in a symbol, if the settings say.
    per_symbol: Option<usize>,
    /// What is assumed of a block with no tag.
    untagged: CarrierEstimate,
    /// Where the burst ended, once it has.
    end: Option<i64>,
    /// The place up to which the signal's power has been reported.
    reported: i64,
}

impl SoftValues {
    /// Holds `span` values without allocating.
    pub fn new(span: usize, per_symbol: Option<usize>) -> Self {
        const USUAL_LEAST_BLOCK: usize = 128;
        let span = span + LEAD as usize + 2 * BLOCK;
        Self {
            history: History::new(span, LEAD as usize),
            blocks: VecDeque::with_capacity(span / USUAL_LEAST_BLOCK),
            per_symbol,
            untagged: CarrierEstimate::default(),
            end: None,
            reported: 0,
        }
    }

    /// Starts a new burst, at place 0.
    pub fn clear(&mut self) {
        self.history.clear();
        self.blocks.clear();
        self.end = None;
        self.reported = 0;
    }

    /// Whether all places before this one can be read.
    pub fn reaches(&self, place: i64) -> bool {
        place + REACH as i64 <= self.history.end()
    }

    /// Whether a search at `position` has values left, and the `reach` of them that it will read.
    pub fn can_search(&self, position: i64, reach: usize) -> bool {
        self.end.is_none_or(|end| position < end) && self.reaches(position + reach as i64)
    }

    pub fn end(&self) -> Option<i64> {
        self.end
    }

    /// Ends the burst, and lets so many places after it be read as zeros.
    pub fn finish(&mut self, padding: usize) {
        let end = self.history.end();
        self.end = Some(end);
        self.history.pad_to(end + (padding + REACH) as i64);
    }

    /// The earliest place at which a marker can still be sought.
    pub fn earliest(&self) -> i64 {
        self.history.first() + LEAD
    }

    /// Keeps only what a search from this place on needs.
    pub fn forget_before(&mut self, place: i64) {
        self.history.forget_before(place - LEAD);
        let needed = place.min(self.reported.max(self.history.first()));
        while self.blocks.get(1).is_some_and(|next| next.start <= needed) {
            self.blocks.pop_front();
        }
    }

    /// Fills `values` from the place `from` on.
    pub fn read(&self, reading: &Reading, from: i64, values: &mut [f32]) {
        let raw = self
            .history
            .get(from - REACH as i64, values.len() + 2 * REACH);
        // Where a value comes from, and its sign, repeat after four places.
        const PERIOD: usize = 4;
        for first in 0..PERIOD.min(values.len()) {
            let place = from + first as i64;
            let source = reading.source(place);
            let mut sign = reading.signs[(place & 1) as usize];
            if reading.view == View::Staggered {
                sign *= stagger(source);
            }
            let index = (source - from + REACH as i64) as usize;
            let targets = values[first..].chunks_mut(PERIOD);
            for (target, sources) in targets.zip(raw[index - 1..].chunks(PERIOD)) {
                let value = match reading.view {
                    View::Product => box_plus(sources[0], sources[1]),
                    _ => sources[1],
                };
                target[0] = sign * value;
            }
        }
    }

    /// The index of the block that holds this place.
    fn block_at(&self, place: i64) -> usize {
        let after = self.blocks.partition_point(|block| block.start <= place);
        after.saturating_sub(1)
    }

    fn signal_at(&self, place: i64) -> SignalInfo {
        let Some(block) = self.blocks.get(self.block_at(place)) else {
            return SignalInfo::default();
        };
        let mut signal = block.signal;
        let rate = f64::from(signal.values_per_symbol) * (1.0 + f64::from(signal.clock));
        signal.time += (place - block.start) as f64 / rate;
        signal
    }

    /// Whether the values here came in pairs, on I and Q.
    pub fn has_two_rails(&self, place: i64) -> bool {
        self.signal_at(place).values_per_symbol == 2
    }

    /// What is known of the values from `start` to `end`. The power is that of all since the last such report.
    pub fn report(&mut self, start: i64, end: i64) -> SignalInfo {
        let mut signal = self.signal_at((start + end) / 2);
        signal.time = self.signal_at(start).time;
        signal.power = PowerRange::default();
        for block in &self.blocks {
            if block.start > end {
                break;
            }
            if block.start >= self.reported {
                signal.power.include(block.signal.power);
            }
        }
        self.reported = end + 1;
        signal
    }

    /// What is known of the block that the input starts with, if it is all there.
    fn next_block(&self, input: &Input<'_, Complex32>) -> Option<CarrierEstimate> {
        let mut block = self.untagged;
        block.symbols = BLOCK;
        let mut is_tagged = false;
        for tagged in input.tags() {
            let Tag::Carrier(estimate) = tagged.tag else {
                continue;
            };
            if tagged.index > 0 {
                block.symbols = block.symbols.min(tagged.index);
                break;
            }
            block = estimate;
            is_tagged = true;
        }
        block.symbols = block.symbols.clamp(1, BLOCK);
        if input.items.len() < block.symbols {
            if !input.is_last() || input.items.is_empty() {
                return None;
            }
            block.symbols = input.items.len();
        }
        if !is_tagged {
            block.mean_power = power(&input.items[..block.symbols]);
            block.least_power = block.mean_power;
            block.most_power = block.mean_power;
        }
        Some(block)
    }

    /// Takes one block from the input, if it is all there, and returns its length.
    pub fn take(&mut self, input: &Input<'_, Complex32>) -> Option<usize> {
        let block = self.next_block(input)?;
        let symbols = &input.items[..block.symbols];
        self.untagged.time = block.time + symbols.len() as f64;
        let by_tag = if block.symmetry == 4 { 2 } else { 1 };
        let per_symbol = self.per_symbol.unwrap_or(by_tag);
        let signal = SignalInfo {
            frequency: block.frequency,
            time: block.time,
            power: PowerRange {
                weakest: block.least_power,
                strongest: block.most_power,
            },
            mean_power: block.mean_power,
            clock: block.clock,
            esn0: block.snr.unwrap_or(0.0),
            values_per_symbol: per_symbol as u32,
        };
        let start = self.history.end();
        self.blocks.push_back(Block { start, signal });
        self.history
            .pad_to(start + (symbols.len() * per_symbol) as i64);
        let values = self.history.since_mut(start);
        if per_symbol == 2 {
            for (value, part) in values.iter_mut().zip(floats(symbols)) {
                *value = tamed(part * SQRT_2);
            }
        } else {
            for (value, symbol) in values.iter_mut().zip(symbols) {
                *value = tamed(symbol.re);
            }
        }
        Some(symbols.len())
    }
}
