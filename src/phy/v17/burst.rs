//! The data of one burst: symbols to bytes, up to the turn-off sequence.
//!
//! The end of a burst shows only some time after it, so the latest bits are held back. If the signal ended in ones, they
//! were the turn-off sequence and are left out. Data are whole bytes and a symbol holds less than one, so what remains is
//! just what was sent. After a break, the bytes keep the places that the elapsed time gives them.

use super::acquisition::Segment4;
use super::clicks::Clicks;
use super::code::{BitRate, Unmapper};
use super::frame::{Frame, Report};
use super::front_end::FrontEnd;
use super::tracker::Tracker;
use super::training::TURN_OFF;
use super::viterbi::{DEPTH, Viterbi};
use super::watch::{LONGEST_DOUBT, Observation, Watch};
use crate::Complex32;

/// The delay of the decisions that steer the loops, in symbols. They are then nearly as sure as the final ones.
const STEERING_DELAY: usize = 6;

/// The symbols whose bits are held back, and those in a frame.
const HELD_SYMBOLS: usize = LONGEST_DOUBT + TURN_OFF;
const FRAME_SYMBOLS: usize = 240;

/// The most bits that can be waiting.
pub const MOST_BITS: usize = 6 * (HELD_SYMBOLS + FRAME_SYMBOLS + DEPTH + 1);

/// The share of the turn-off sequence's bits that must be ones. It leaves room for an error event.
const LEAST_ONES: f32 = 0.75;

/// The symbols on each side of a break that are left out, since the equaliser and the decoder spread it over them.
const BREAK_MARGIN: usize = 24;

/// Eight bits as a byte, the first lowest.
pub fn pack(bits: &[u8]) -> u8 {
    bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit)
}

pub struct Burst {
    pub rate: BitRate,
    viterbi: Viterbi,
    unmapper: Unmapper,
    watch: Watch,
    clicks: Clicks,
    /// The bit at the first click that no frame has told of. A burst's end looks like one, but comes after its data.
    click_bit: Option<u64>,
    /// The number of the next symbol, from the first of the data, and the symbols since the start or the last break.
    next: u64,
    unbroken: usize,
    /// Bits that have not gone into a frame, one to a byte, and the number of the first, which starts a byte.
    bits: Vec<u8>,
    first_bit: u64,
}

impl Burst {
    pub fn new() -> Self {
        let rate = BitRate::Bps14400;
        Self {
            rate,
            viterbi: Viterbi::new(rate),
            unmapper: Unmapper::new(rate),
            watch: Watch::new(rate.code()),
            clicks: Clicks::default(),
            click_bit: None,
            next: 0,
            unbroken: 0,
            bits: Vec::with_capacity(MOST_BITS),
            first_bit: 0,
        }
    }

    fn restart(&mut self) {
        self.viterbi = Viterbi::new(self.rate);
        self.unmapper = Unmapper::new(self.rate);
        self.watch = Watch::new(self.rate.code());
        self.clicks = Clicks::default();
        self.click_bit = None;
        self.unbroken = 0;
        self.bits.clear();
    }

    /// Takes segment 4, which trains the tracker and leaves the decoder and the descrambler in the data's first state.
    pub fn start(&mut self, segment: &Segment4, tracker: &mut Tracker, front: &FrontEnd) {
        self.rate = segment.rate;
        self.restart();
        self.next = 0;
        self.first_bit = 0;
        for label in segment.labels {
            let point = self.rate.code().point(label);
            tracker.train(front, point);
            self.viterbi.push(point, &tracker.predictor);
            self.unmapper.unmap(label);
        }
    }

    /// Counts symbols that went by in a break.
    pub fn skip(&mut self, symbols: u64) {
        self.next += symbols;
    }

    /// Goes on after a break. Returns the bytes that were lost in it.
    pub fn resume(&mut self) -> u64 {
        self.restart();
        let first_bit = self.bit_of(self.next + BREAK_MARGIN as u64);
        let lost = (first_bit - self.first_bit).div_ceil(8);
        self.first_bit += 8 * lost;
        lost
    }

    fn bit_of(&self, symbol: u64) -> u64 {
        symbol * self.rate.bits_per_symbol() as u64
    }

    /// Takes the best survivor's label at this delay as final.
    fn decide(&mut self, delay: usize) {
        let word = self.unmapper.unmap(self.viterbi.label(delay));
        let first = self.bit_of(self.next - 1 - delay as u64);
        for place in 0..self.rate.bits_per_symbol() {
            if first + place as u64 >= self.first_bit {
                self.bits.push(word >> place & 1);
            }
        }
    }

    /// Takes the tracker's next symbol. If the signal has stopped, returns how many symbols ago that was.
    pub fn push(&mut self, symbol: Complex32, tracker: &mut Tracker) -> Option<usize> {
        let code = self.rate.code();
        let growth = self.viterbi.push(symbol, &tracker.predictor);
        let bit = self.bit_of(self.next);
        if bit >= self.first_bit && self.clicks.add(growth, tracker.noise, code) {
            self.click_bit.get_or_insert(bit);
        }
        self.next += 1;
        self.unbroken = self.unbroken.saturating_add(1);
        if self.unbroken > STEERING_DELAY {
            tracker.steer(code.point(self.viterbi.label(STEERING_DELAY)));
        }
        if self.unbroken > DEPTH {
            tracker.learn(code.point(self.viterbi.label(DEPTH)));
            self.decide(DEPTH);
        }
        let seen = Observation {
            symbol,
            point: code.point(self.viterbi.label(0)),
            growth,
        };
        self.watch.add(&seen, tracker.noise)
    }

    fn give(&mut self, bytes: usize, frame: &mut Frame) {
        frame.fill(self.bits.chunks_exact(8).take(bytes).map(pack));
        self.bits.drain(..8 * bytes);
        self.first_bit += 8 * bytes as u64;
        if self.click_bit.is_some_and(|bit| bit < self.first_bit) {
            self.click_bit = None;
            frame.clicks += 1;
        }
    }

    pub fn has_frame(&self) -> bool {
        self.bits.len() >= (HELD_SYMBOLS + FRAME_SYMBOLS) * self.rate.bits_per_symbol()
    }

    /// Puts the oldest bytes into a frame.
    pub fn give_frame(&mut self, frame: &mut Frame) {
        self.give(FRAME_SYMBOLS * self.rate.bits_per_symbol() / 8, frame);
    }

    /// The bytes before the turn-off sequence, if the bits end with one.
    fn before_turn_off(&self, may_be_cut: bool) -> Option<usize> {
        let length = (TURN_OFF - 1) * self.rate.bits_per_symbol();
        let start = self.bits.len().checked_sub(length)?;
        let ones = self.bits[start..].iter().filter(|&&bit| bit == 1).count();
        if (ones as f32) < LEAST_ONES * length as f32 {
            return None;
        }
        // Noise can make the last symbol pass for silence, and a sequence that has lost up to half of itself passes too.
        // Neither must cost a byte of data.
        let doubtful = if may_be_cut { length / 2 / 8 } else { 1 };
        let bytes = start / 8;
        let mut next = self.bits[8 * bytes..].chunks_exact(8).take(doubtful);
        match next.rposition(|bits| pack(bits) != u8::MAX) {
            Some(last) => Some(bytes + last + 1),
            None => Some(bytes),
        }
    }

    /// Puts all that came before the last `symbols` into a frame, and reports how the signal ended.
    ///
    /// `may_be_cut` says that the samples have ended.
    pub fn end(&mut self, symbols: usize, may_be_cut: bool, frame: &mut Frame) {
        for delay in (0..DEPTH.min(self.unbroken)).rev() {
            self.decide(delay);
        }
        let bits = self.rate.bits_per_symbol();
        self.bits
            .truncate(self.bits.len().saturating_sub(symbols * bits));
        let (bytes, report) = match self.before_turn_off(may_be_cut) {
            Some(bytes) => (bytes, Report::TurnOff),
            None => {
                let sound = self.bits.len().saturating_sub(BREAK_MARGIN * bits);
                (sound / 8, Report::Break)
            }
        };
        self.give(bytes, frame);
        frame.set_report(report);
    }
}
