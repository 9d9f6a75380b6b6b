//! The receiver: it seeks a burst, trains on it, and decodes it to its end.
//!
//! Long training starts from nothing. Short training is tried both from nothing and with the last burst's equaliser, and
//! whichever fits segment 4 better goes on. So a short burst is received alone too, if the line is a mild one.

use super::acquisition::{Segment4, is_long, take_up};
use super::burst::Burst;
use super::code::BitRate;
use super::detector::{Detection, STRIDE, detect};
use super::frame::{Frame, Report};
use super::front_end::{BLOCK_SYMBOLS, FrontEnd, OVERSAMPLING, span};
use super::onset::Onset;
use super::recovery::{self, recover};
use super::tracker::{REACH, Tracker};
use super::training::{self, BRIDGE_START, LONG_END, SHORT_END, Training};
use super::{CARRIER_HZ, ROLLOFF, SYMBOL_RATE};
use crate::dsp::Waveform;
use crate::measure::View;
use crate::stage::{Input, Output, Progress, Stage};
use crate::text::engineering;
use crate::{Complex32, Result};

/// The symbols ahead that the search and the training may look at.
const LOOK_AHEAD: usize = 320;

/// The blocks of silence that bring out all that is held, and end any burst.
const FLUSH_BLOCKS: usize = (LOOK_AHEAD + 256) / BLOCK_SYMBOLS;

/// Long training is given up once the error has this share of the signal's power.
const MOST_TRAINING_NOISE: f32 = 0.7;

/// By this symbol of long training, the signal can be nothing else.
const SURE_OF_TRAINING: usize = SHORT_END + 100;

/// With no signal, a frame says so after every so many symbols: two seconds, which is more than the gaps in a page.
const REPORT_SYMBOLS: usize = 4800;

/// The symbols that are kept for display.
const SHOWN_SYMBOLS: usize = 600;

#[derive(Clone, Copy)]
enum State {
    /// `is_broken` says that the last burst may still go on.
    Searching {
        is_broken: bool,
    },
    /// In long training, before the symbol of this number.
    Training(usize),
    Data,
}

/// The tables are built on first use, which must not be while samples flow.
fn build_tables() {
    let _ = BitRate::Bps14400.code();
    let _ = Training::Long.sequence();
}

/// The V.17 receiver: audio in, on I, and [`Frame`]s out.
///
/// It takes any level, long and short training, and a tone for echo protection. A burst whose training it has not heard
/// is not received. Data come out about a quarter of a second after their samples went in, or at the end of a burst.
pub struct Demodulator {
    front: FrontEnd,
    wanted: Option<BitRate>,
    /// Whether it reports long training before its end.
    is_recogniser: bool,
    state: State,
    /// The tracker of the present or the last burst.
    tracker: Box<Tracker>,
    /// For a burst that may yet come to nothing: a copy of that, and one that starts with no knowledge of the line.
    seasoned: Box<Tracker>,
    fresh: Box<Tracker>,
    onset: Onset,
    knows_line: bool,
    burst: Burst,
    /// The position that the search has reached, and the position of the last frame.
    cursor: i64,
    reported: i64,
    shown: Vec<Complex32>,
    next_shown: usize,
    /// The data symbols of the present step, which makes at most one frame.
    latest: Vec<Complex32>,
    flushed: bool,
    padding: usize,
}

impl Demodulator {
    /// A receiver for audio at this rate, from 6600 S/s up. With a bit rate, it passes over bursts at any other.
    pub fn new(sample_rate: f64, rate: Option<BitRate>) -> Result<Self> {
        Self::on_carrier(sample_rate, CARRIER_HZ, rate)
    }

    pub(super) fn on_carrier(sample_rate: f64, hertz: f64, rate: Option<BitRate>) -> Result<Self> {
        let least = 2.0 * hertz.abs() + (1.0 + ROLLOFF) * SYMBOL_RATE;
        require!(
            sample_rate >= least,
            "a sample rate of {}S/s is too low for V.17 on {}Hz; give at least {}S/s",
            engineering(sample_rate),
            engineering(hertz),
            engineering(least)
        );
        let waveform = Waveform::new(sample_rate / SYMBOL_RATE, ROLLOFF)?;
        let waveform = waveform.with_carrier(hertz / sample_rate)?;
        Ok(Self::behind(FrontEnd::new(&waveform, true), rate))
    }

    /// For complex samples of this waveform, which may end in the middle of the training.
    pub(super) fn for_recogniser(waveform: &Waveform) -> Self {
        Self {
            is_recogniser: true,
            ..Self::behind(FrontEnd::new(waveform, false), None)
        }
    }

    fn behind(front: FrontEnd, wanted: Option<BitRate>) -> Self {
        build_tables();
        Self {
            front,
            wanted,
            is_recogniser: false,
            state: State::Searching { is_broken: false },
            tracker: Box::new(Tracker::new()),
            seasoned: Box::new(Tracker::new()),
            fresh: Box::new(Tracker::new()),
            onset: Onset::default(),
            knows_line: false,
            burst: Burst::new(),
            cursor: 0,
            reported: 0,
            shown: Vec::with_capacity(SHOWN_SYMBOLS),
            next_shown: 0,
            latest: Vec::with_capacity(SHOWN_SYMBOLS),
            flushed: false,
            padding: 0,
        }
    }

    pub(super) fn show(&self, view: &mut View) {
        self.front.show(view);
        view.symbols.clone_from(&self.shown);
    }

    pub(super) fn latest_symbols(&self) -> &[Complex32] {
        &self.latest
    }

    fn keep_for_display(&mut self, symbol: Complex32) {
        self.latest.push(symbol);
        if self.shown.len() < SHOWN_SYMBOLS {
            self.shown.push(symbol);
        } else {
            self.shown[self.next_shown] = symbol;
            self.next_shown = (self.next_shown + 1) % SHOWN_SYMBOLS;
        }
    }

    fn frame(&mut self, report: Report) -> Frame {
        self.reported = self.cursor;
        let mut frame = Frame::new(report, self.burst.rate);
        frame.time = self.cursor as f64 / OVERSAMPLING as f64;
        frame.offset = self.tracker.offset() as f32;
        frame.clock = self.tracker.clock() as f32;
        frame.mer = self.burst.rate.energy() / self.tracker.noise;
        frame
    }

    /// Starts on segment 4, with the tracker that has been trained up to it.
    fn start_data(&mut self, segment: &Segment4, training: Training) -> Frame {
        self.burst.start(segment, &mut self.tracker, &self.front);
        self.knows_line = true;
        self.onset.forget();
        self.cursor = self.tracker.position as i64;
        if self.wanted.is_some_and(|rate| rate != segment.rate) {
            self.state = State::Searching { is_broken: false };
            return self.frame(Report::OtherRate);
        }
        self.state = State::Data;
        let mut frame = self.frame(Report::Start);
        frame.overhead = training.overhead() as u32;
        frame
    }

    /// Goes back to searching, from a burst that could not be trained on.
    fn give_up(&mut self) -> Frame {
        self.state = State::Searching { is_broken: false };
        self.onset.forget();
        if self.padding > 0 {
            self.frame(Report::CutInTraining)
        } else {
            self.frame(Report::Untrained)
        }
    }

    /// Segment 4 of short training, as the last burst's equaliser receives it.
    fn try_known_line(&mut self, detection: &Detection) -> Option<Segment4> {
        self.seasoned.clone_from(&self.tracker);
        if !self.knows_line || !take_up(&mut self.seasoned, &self.front, detection) {
            return None;
        }
        Segment4::find(&self.seasoned, &self.front, Training::Short)
    }

    /// Starts the data after short training, or starts long training, or leaves the search to go on.
    fn acquire(&mut self, detection: &Detection) -> Option<Frame> {
        let by_seasoned = self.try_known_line(detection);
        let mut by_fresh = None;
        *self.fresh = Tracker::new();
        if take_up(&mut self.fresh, &self.front, detection) {
            if by_seasoned.is_none() && is_long(&self.fresh, &self.front) {
                self.state = State::Training(SHORT_END);
                return None;
            }
            by_fresh = Segment4::find(&self.fresh, &self.front, Training::Short);
        }
        let (segment, better) = match (by_seasoned, by_fresh) {
            (Some(seasoned), Some(fresh)) if fresh.correlation > seasoned.correlation => {
                (fresh, &mut self.fresh)
            }
            (Some(seasoned), _) => (seasoned, &mut self.seasoned),
            (None, Some(fresh)) => (fresh, &mut self.fresh),
            // If it was a burst all the same, the onset will show that.
            (None, None) => return None,
        };
        std::mem::swap(&mut self.tracker, better);
        Some(self.start_data(&segment, Training::Short))
    }

    fn try_to_resume(&mut self) -> Option<Frame> {
        let passed = (self.cursor - self.tracker.position as i64) / OVERSAMPLING;
        if passed < recovery::WINDOW as i64 / 2 {
            return None;
        }
        self.tracker.skip(passed as f64);
        self.burst.skip(passed as u64);
        if !recover(&mut self.tracker, &self.front, self.burst.rate) {
            return None;
        }
        self.state = State::Data;
        let mut frame = self.frame(Report::Resumed);
        frame.bytes_lost = self.burst.resume();
        Some(frame)
    }

    fn search(&mut self, is_broken: bool) -> Option<Frame> {
        let detection = detect(&self.front, self.cursor);
        self.onset.look(&self.front, self.cursor);
        self.cursor += span(STRIDE);
        if let Some(detection) = detection {
            return self.acquire(&detection);
        }
        if self.onset.is_missed(self.cursor) {
            return Some(self.give_up());
        }
        if is_broken && let Some(frame) = self.try_to_resume() {
            return Some(frame);
        }
        if self.cursor - self.reported < span(REPORT_SYMBOLS) {
            return None;
        }
        Some(self.frame(Report::Nothing))
    }

    /// Takes one symbol of long training.
    fn train(&mut self, index: usize) -> Option<Frame> {
        self.cursor = self.fresh.position as i64;
        let symbol = self.fresh.next(&self.front);
        // The bridge's word is not relied on.
        let point = if index < BRIDGE_START {
            Training::Long.sequence().symbols[index]
        } else {
            training::nearest_point(symbol)
        };
        self.fresh.steer(point);
        self.fresh.learn(point);
        if self.fresh.noise >= MOST_TRAINING_NOISE {
            return Some(self.give_up());
        }
        self.state = State::Training(index + 1);
        if self.is_recogniser && index == SURE_OF_TRAINING {
            let mut frame = self.frame(Report::Training);
            frame.overhead = index as u32;
            return Some(frame);
        }
        None
    }

    fn end_training(&mut self) -> Frame {
        let Some(segment) = Segment4::find(&self.fresh, &self.front, Training::Long) else {
            return self.give_up();
        };
        std::mem::swap(&mut self.tracker, &mut self.fresh);
        self.start_data(&segment, Training::Long)
    }

    fn decode(&mut self) -> Option<Frame> {
        let symbol = self.tracker.next(&self.front);
        let stopped = self.burst.push(symbol, &mut self.tracker);
        self.cursor = self.tracker.position as i64;
        if let Some(symbols) = stopped {
            self.cursor -= span(symbols);
            let mut frame = self.frame(Report::Data);
            self.burst.end(symbols, self.padding > 0, &mut frame);
            let is_broken = frame.report() == Report::Break;
            self.state = State::Searching { is_broken };
            if is_broken && self.padding > 0 {
                frame.set_report(Report::Cut);
            }
            return Some(frame);
        }
        self.keep_for_display(symbol);
        if !self.burst.has_frame() {
            return None;
        }
        let mut frame = self.frame(Report::Data);
        self.burst.give_frame(&mut frame);
        Some(frame)
    }

    /// Works through the samples in hand, up to the next frame.
    fn advance(&mut self) -> Option<Frame> {
        loop {
            let needed = match self.state {
                State::Data => REACH + 1,
                _ => LOOK_AHEAD,
            };
            if self.cursor + span(needed) > self.front.end() {
                return None;
            }
            let frame = match self.state {
                State::Searching { is_broken } => self.search(is_broken),
                State::Training(LONG_END) => Some(self.end_training()),
                State::Training(index) => self.train(index),
                State::Data => self.decode(),
            };
            if frame.is_some() {
                return frame;
            }
        }
    }
}

impl Stage for Demodulator {
    type In = Complex32;
    type Out = Frame;

    fn max_input(&self) -> usize {
        self.front.block()
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(&mut self, input: Input<'_, Complex32>, output: Output<'_, Frame>) -> Option<Progress> {
        self.latest.clear();
        if let Some(frame) = self.advance() {
            output.items[0] = frame;
            return Some(Progress::gave(1));
        }
        if let Some(samples) = input.block(self.front.block(), &mut self.flushed) {
            self.front.push(samples);
            return Some(Progress::took(samples.len()));
        }
        if !self.flushed {
            return None;
        }
        if self.padding == FLUSH_BLOCKS {
            // On a good line, training outlasts that much silence.
            if !matches!(self.state, State::Training(_)) {
                return None;
            }
            output.items[0] = self.give_up();
            return Some(Progress::gave(1));
        }
        self.padding += 1;
        self.front.pad();
        Some(Progress::took(0))
    }

    fn next_burst(&mut self) {
        self.flushed = false;
        self.padding = 0;
    }
}
