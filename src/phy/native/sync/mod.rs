//! Frame synchronisation: from a stream of symbols to frames whose carrier and echoes have been taken out.
//!
//! The search correlates for the sync word over a range of carrier offsets, and accepts a place whose header passes its
//! CRC. The header gives the frame's length. The whole preamble is then known, and trains the equaliser; it and the
//! pilots give the carrier. The next preamble is expected where the frame ends. If it is not there, the search goes back
//! to just after the last one, since a gap in the samples brings the next frame early. A preamble that is there but
//! cannot be read is taken for the one that is due, and its frame is kept only if the pilots bear that out.
//!
//! Spread frames are sent through fades, so their lock has a flywheel: a frame that is due is tried even if no preamble
//! can be seen, and a header that the search finds also gives those just before it in its group.

mod deinterleaving;
mod state;

pub(super) use deinterleaving::DeinterleavingSync;

use super::frames::Head;
use super::layout::{self, MAX_FRAME, PREAMBLE};
use super::moving_echoes::Payload;
use super::preamble::{Acquirer, CHUNK, Preamble, SEARCH_SPAN};
use super::restorer::Restorer;
use super::spread::Place;
use super::{FrameInfo, Header, Schemes, SymbolFrame};
use crate::coding::Scheme;
use crate::dsp::Symbols;
use crate::dsp::blanker::present;
use crate::dsp::equaliser::{AFTER, BEFORE};
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};
use state::{Arriving, State};

/// Symbols between reports that there is no lock.
const REPORT_INTERVAL: i64 = 8192;
/// The symbols of each frame that are kept for display.
const SHOWN: usize = 600;

/// The symbols that are kept behind the search, for spread frames whose preambles have faded.
const LOOK_BACK: i64 = MAX_FRAME as i64;

/// Finds frames in symbols from timing recovery, and gives their payload with the carrier and echoes taken out.
///
/// Symbols that a burst of noise has hit come out as exactly zero, which the LDPC decoders take as erasures.
pub struct FrameSync {
    symbols: Symbols,
    state: State,
    position: i64,
    end: Option<i64>,
    /// If the search gets this far, it reports that there is no lock.
    deadline: i64,
    /// Where the last frame ended, and its header.
    last_end: Option<i64>,
    last_header: Option<Header>,
    /// The latest place behind the search at which a spread frame has been tried.
    looked_back_to: i64,
    schemes: Schemes<()>,
    acquirer: Acquirer,
    restorer: Restorer,
    recent: Vec<Complex32>,
}

impl FrameSync {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own.
    pub fn new(scheme: Option<&Scheme>) -> Result<Self> {
        Self::erasing(scheme, true)
    }

    /// Unless it `erases` bursts of noise, it only counts them.
    pub(crate) fn erasing(scheme: Option<&Scheme>, erases: bool) -> Result<Self> {
        Ok(Self {
            symbols: Symbols::new(MAX_FRAME + SEARCH_SPAN, BEFORE),
            state: State::Searching,
            position: 0,
            end: None,
            deadline: REPORT_INTERVAL,
            last_end: None,
            last_header: None,
            looked_back_to: i64::MIN,
            schemes: Schemes::plain(scheme),
            acquirer: Acquirer::new()?,
            restorer: Restorer::new(erases),
            recent: Vec::with_capacity(SHOWN),
        })
    }

    /// The start of the last frame's payload, at unit energy.
    pub(crate) fn recent(&self) -> &[Complex32] {
        &self.recent
    }

    /// Starts on the frame whose preamble is at the present position, or reports that it cannot be decoded.
    fn begin(&mut self, preamble: Preamble, fallback: Option<i64>) -> Option<Head> {
        let header = preamble.header;
        if let Some((payload_symbols, gain)) = self.schemes.payload_of(&header) {
            self.state = State::Collecting(Arriving {
                preamble,
                payload_symbols,
                gain,
                fallback,
            });
            return None;
        }
        self.position += 1;
        let report = FrameInfo {
            header,
            flags: FrameInfo::UNKNOWN,
            ..FrameInfo::default()
        };
        Some(Head::new(report, 0))
    }

    /// Turns from a spread frame that the search has just found to the earliest of its group that it may have missed.
    fn look_back(&mut self) {
        let State::Collecting(frame) = &mut self.state else {
            return;
        };
        let found = frame.preamble.header;
        let Some(place) = Place::of(&found) else {
            return;
        };
        let length = layout::frame_symbols(frame.payload_symbols) as i64;
        let oldest = self.symbols.history.first() + BEFORE as i64;
        let found_at = self.position;
        for index in (0..place.index()).rev() {
            let header = place.header_of(index, &found);
            let start = self.position - length;
            if start < oldest || start <= self.looked_back_to || self.last_header == Some(header) {
                break;
            }
            self.position = start;
            frame.preamble.header = header;
            frame.preamble.is_read = false;
            frame.fallback = Some(found_at);
        }
        if self.position < found_at {
            self.looked_back_to = self.position;
        }
    }

    fn search(&mut self) -> Option<Head> {
        self.symbols.recentre();
        let window = self.symbols.history.get(self.position, SEARCH_SPAN);
        let mut found = self.acquirer.search(window);
        if found.is_none()
            && let Some(blanked) = self.restorer.without_bursts(window, None)
        {
            found = self.acquirer.search(blanked);
        }
        if let Some((start, preamble)) = found {
            self.position += start as i64;
            let report = self.begin(preamble, None);
            self.look_back();
            return report;
        }
        self.position += CHUNK as i64;
        if self.position <= self.deadline {
            return None;
        }
        self.deadline = self.position + REPORT_INTERVAL;
        self.restorer.equaliser.reset();
        self.recent.clear();
        let report = FrameInfo {
            flags: FrameInfo::UNLOCKED,
            time: self.symbols.timeline.time_at(self.position),
            power: self.symbols.timeline.take_power(self.position),
            ..FrameInfo::default()
        };
        Some(Head::new(report, 0))
    }

    fn expect(&mut self, mut due: Preamble, fallback: i64) -> Option<Head> {
        let mut symbols = self.symbols.history.get(self.position, PREAMBLE);
        let mut preamble = self.acquirer.read(symbols, Some(due.header));
        if let Some(preamble) = preamble {
            return self.begin(preamble, None);
        }
        let is_all_there = present(symbols) == PREAMBLE;
        let signal_share = self.restorer.signal_share();
        if let Some(blanked) = self
            .restorer
            .without_bursts(symbols, Some(due.scale.powi(-2)))
        {
            symbols = blanked;
            preamble = self.acquirer.read(symbols, Some(due.header));
        }
        if let Some(preamble) = preamble {
            return self.begin(preamble, None);
        }
        due.frequency = self.symbols.frequency_of(due.frequency);
        if due.header.is_spread()
            || (is_all_there && self.acquirer.confirms(symbols, &due, signal_share))
        {
            return self.begin(due, Some(fallback));
        }
        self.position = fallback;
        None
    }

    /// Writes the payload of the frame at the present position, and gives what was measured.
    fn restore(&mut self, frame: &mut Arriving, room: &mut SymbolFrame) -> Option<FrameInfo> {
        let symbols = &mut room.body[..frame.payload_symbols];
        let length = layout::frame_symbols(symbols.len());
        let padded = self
            .symbols
            .history
            .get(self.position - BEFORE as i64, BEFORE + length + AFTER);
        let (scheme, ()) = self.schemes.get(frame.preamble.header.scheme)?;
        let mut payload = Payload {
            scheme,
            gain: frame.gain,
            symbols,
            weights: &mut room.weights[..frame.payload_symbols],
        };
        let mut info = self.restorer.restore(
            padded,
            &mut frame.preamble,
            &mut self.acquirer,
            &mut payload,
        );
        info.time = self.symbols.timeline.time_at(self.position);
        info.frequency = self.symbols.offset(info.frequency);
        info.clock = self.symbols.timeline.clock_over(self.position, length);
        Some(info)
    }

    fn finish(&mut self, mut frame: Arriving, room: &mut SymbolFrame) -> Option<Head> {
        let mut info = self.restore(&mut frame, room)?;
        if let Some(fallback) = frame.fallback {
            if !self.restorer.bears_out(&info) {
                self.position = fallback;
                return None;
            }
            info.flags |= FrameInfo::ASSUMED;
        }
        let payload = &room.body[..frame.payload_symbols];
        self.recent.clear();
        let shown = payload.iter().take(SHOWN);
        self.recent.extend(shown.map(|symbol| symbol / frame.gain));
        let due = Preamble {
            header: frame.preamble.header.next(),
            frequency: self
                .symbols
                .offset(self.restorer.last_frequency(&frame.preamble)),
            scale: frame.preamble.scale,
            is_read: false,
        };
        self.symbols.recentre();
        self.state = State::Expecting {
            due,
            fallback: self.position + PREAMBLE as i64,
        };
        if self.last_end.is_some_and(|end| end != self.position) {
            info.flags |= FrameInfo::AFTER_BREAK;
        }
        if self.symbols.starts_other_signal(self.position) {
            info.flags |= FrameInfo::OTHER_SIGNAL;
        }
        let length = i64::from(info.symbols);
        self.position += length;
        self.last_end = Some(self.position);
        self.last_header = Some(info.header);
        // The block that straddles the frame's end may hold the silence after a burst.
        info.power = self
            .symbols
            .timeline
            .take_power(self.position - PREAMBLE as i64);
        // One missed header is not yet a loss of lock.
        self.deadline = self.position + (length + length / 2).max(REPORT_INTERVAL);
        Some(Head::new(info, payload.len()))
    }

    /// One step, which either takes symbols or gives a frame, and never both.
    fn advance(
        &mut self,
        input: &Input<'_, Complex32>,
        frame: &mut SymbolFrame,
    ) -> Option<Progress> {
        let needs = self.state.needs(self.position);
        let mut kept_from = needs.from - BEFORE as i64;
        if matches!(self.state, State::Searching) {
            kept_from -= LOOK_BACK;
        }
        self.symbols.history.forget_before(kept_from);
        self.symbols.timeline.advance_to(needs.from);
        if self.symbols.history.end() < needs.padded {
            if let Some(consumed) = self.symbols.take(input, needs.padded) {
                return Some(Progress::took(consumed));
            }
            if !input.is_last() {
                return None;
            }
            self.end.get_or_insert(self.symbols.history.end());
            self.symbols.history.pad_to(needs.padded);
        }
        if self.end.is_some_and(|end| end < needs.received) {
            let State::Collecting(Arriving {
                fallback: Some(fallback),
                ..
            }) = self.state
            else {
                return None;
            };
            self.state = State::Searching;
            self.position = fallback;
            return Some(Progress::gave(0));
        }
        let head = match std::mem::replace(&mut self.state, State::Searching) {
            State::Searching => self.search(),
            State::Expecting { due, fallback } => self.expect(due, fallback),
            State::Collecting(arriving) => self.finish(arriving, frame),
        };
        let Some(head) = head else {
            return Some(Progress::gave(0));
        };
        frame.head = head;
        Some(Progress::gave(1))
    }
}

impl Stage for FrameSync {
    type In = Complex32;
    type Out = SymbolFrame;

    fn max_input(&self) -> usize {
        Symbols::MAX_INPUT
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, SymbolFrame>,
    ) -> Option<Progress> {
        self.advance(&input, &mut output.items[0])
    }

    fn next_burst(&mut self) {
        self.symbols.clear();
        self.state = State::Searching;
        self.position = 0;
        self.end = None;
        self.deadline = REPORT_INTERVAL;
        self.last_end = None;
        self.last_header = None;
        self.looked_back_to = i64::MIN;
    }
}
