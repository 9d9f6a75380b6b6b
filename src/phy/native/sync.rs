//! Frame synchronisation: from a stream of symbols to frames whose carrier and echoes have been taken out.
//!
//! The search correlates for the sync word over a range of carrier offsets, and accepts a place whose header passes its
//! CRC. The header gives the frame's length. The whole preamble is then known, and trains the equaliser; it and the
//! pilots give the carrier. The next preamble is expected where the frame ends. If it is not there, the search goes back
//! to just after the last one, since a gap in the samples brings the next frame early.

use super::frames::Head;
use super::header::VERSION;
use super::layout::{self, MAX_FRAME, PERIOD, PREAMBLE};
use super::pilots::PilotTracker;
use super::preamble::{Acquirer, CHUNK, Preamble, SEARCH_SPAN};
use super::{FrameInfo, Header, Schemes, SymbolFrame};
use crate::coding::Scheme;
use crate::dsp::Symbols;
use crate::dsp::equaliser::{AFTER, BEFORE, Equaliser};
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// Symbols between reports that there is no lock.
const REPORT_INTERVAL: i64 = 8192;
/// The symbols of each frame that are kept for display.
const SHOWN: usize = 600;

/// A frame whose preamble has been read.
struct Arriving {
    preamble: Preamble,
    payload_symbols: usize,
    /// What brings its symbols from unit energy to the decoder's scale.
    gain: f32,
}

enum State {
    Searching,
    /// A frame has just ended. If none follows, the search goes back to `fallback`.
    Expecting {
        header: Header,
        fallback: i64,
    },
    /// Waiting for the rest of a frame.
    Collecting(Arriving),
}

/// The symbols that a state needs.
struct Needs {
    /// Where they start; the equaliser reaches a little further back.
    from: i64,
    /// How far they must have been received, and how far they may be padding at the end of a burst.
    received: i64,
    padded: i64,
}

/// Finds frames in symbols from timing recovery, and gives their payload with the carrier and echoes taken out.
pub struct FrameSync {
    symbols: Symbols,
    state: State,
    position: i64,
    end: Option<i64>,
    /// If the search gets this far, it reports that there is no lock.
    deadline: i64,
    /// Where the last frame ended.
    last_end: Option<i64>,
    schemes: Schemes<()>,
    acquirer: Acquirer,
    equaliser: Equaliser,
    equalised: Vec<Complex32>,
    tracker: PilotTracker,
    recent: Vec<Complex32>,
}

impl FrameSync {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own.
    pub fn new(scheme: Option<&Scheme>) -> Result<Self> {
        Ok(Self {
            symbols: Symbols::new(MAX_FRAME + SEARCH_SPAN, BEFORE),
            state: State::Searching,
            position: 0,
            end: None,
            deadline: REPORT_INTERVAL,
            last_end: None,
            schemes: Schemes::plain(scheme),
            acquirer: Acquirer::new()?,
            equaliser: Equaliser::new(PREAMBLE),
            equalised: vec![Complex32::ZERO; MAX_FRAME],
            tracker: PilotTracker::default(),
            recent: Vec::with_capacity(SHOWN),
        })
    }

    /// The start of the last frame's payload, at unit energy.
    pub(crate) fn recent(&self) -> &[Complex32] {
        &self.recent
    }

    fn needs(&self) -> Needs {
        let (from, received, padded) = match &self.state {
            State::Searching => (self.position, PREAMBLE, SEARCH_SPAN),
            State::Expecting { fallback, .. } => (*fallback, 0, PREAMBLE),
            State::Collecting(frame) => {
                let length = layout::frame_symbols(frame.payload_symbols);
                (self.position, length, length + AFTER)
            }
        };
        Needs {
            from,
            received: self.position + received as i64,
            padded: self.position + padded as i64,
        }
    }

    /// Starts on the frame whose preamble is at the present position, or reports that it cannot be decoded.
    fn begin(&mut self, preamble: Preamble) -> Option<Head> {
        let header = preamble.header;
        let axes = header.axes();
        let bytes = header.bytes.into();
        if header.version == VERSION
            && let Some((scheme, ())) = self.schemes.get(header.scheme)
            && axes.fits(scheme, bytes)
        {
            self.state = State::Collecting(Arriving {
                preamble,
                payload_symbols: axes.payload_symbols(scheme, bytes),
                gain: axes.scale(scheme).recip(),
            });
            // The frame's clock is measured from here on.
            self.symbols.clock();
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

    fn search(&mut self) -> Option<Head> {
        self.symbols.recentre();
        let window = self.symbols.history.get(self.position, SEARCH_SPAN);
        if let Some((start, preamble)) = self.acquirer.search(window) {
            self.position += start as i64;
            return self.begin(preamble);
        }
        self.position += CHUNK as i64;
        if self.position <= self.deadline {
            return None;
        }
        self.deadline = self.position + REPORT_INTERVAL;
        self.equaliser.reset();
        self.recent.clear();
        let report = FrameInfo {
            flags: FrameInfo::UNLOCKED,
            time: self.symbols.timeline.time_at(self.position),
            power: self.symbols.timeline.take_power(self.position),
            ..FrameInfo::default()
        };
        Some(Head::new(report, 0))
    }

    fn expect(&mut self, header: Header, fallback: i64) -> Option<Head> {
        let symbols = self.symbols.history.get(self.position, PREAMBLE);
        if let Some(preamble) = self.acquirer.read(symbols, Some(header)) {
            return self.begin(preamble);
        }
        self.position = fallback;
        None
    }

    /// Takes the echoes and the carrier out of the frame at the present position.
    fn recover(&mut self, frame: &Arriving, payload: &mut [Complex32]) -> FrameInfo {
        let preamble = &frame.preamble;
        let length = layout::frame_symbols(payload.len());
        let known = &self.acquirer.known;
        let powers = self.equaliser.train(&self.acquirer.received, known, PERIOD);
        let mut info = FrameInfo {
            header: preamble.header,
            symbols: length as u32,
            payload_symbols: payload.len() as u32,
            snr: powers.signal / powers.noise,
            time: self.symbols.timeline.time_at(self.position),
            preamble_power: preamble.scale.powi(-2),
            ..FrameInfo::default()
        };
        let padded = self
            .symbols
            .history
            .get(self.position - BEFORE as i64, BEFORE + length + AFTER);
        let mut symbols = &padded[BEFORE..][..length];
        if self.equaliser.is_active() {
            self.equaliser
                .apply(padded, preamble.frequency, &mut self.equalised[..length]);
            symbols = &self.equalised[..length];
            info.flags |= FrameInfo::EQUALISED;
        }
        self.tracker
            .recover(symbols, preamble, known, frame.gain, &mut info, payload);
        info.frequency = self.symbols.offset(info.frequency);
        info.clock = self.symbols.clock();
        info
    }

    fn finish(&mut self, frame: &Arriving, payload: &mut [Complex32]) -> Head {
        let mut info = self.recover(frame, payload);
        self.recent.clear();
        for symbol in payload.iter().take(SHOWN) {
            self.recent.push(symbol / frame.gain);
        }
        self.symbols.recentre();
        self.state = State::Expecting {
            header: frame.preamble.header.next(),
            fallback: self.position + PREAMBLE as i64,
        };
        if self.last_end.is_some_and(|end| end != self.position) {
            info.flags |= FrameInfo::AFTER_BREAK;
        }
        let length = i64::from(info.symbols);
        self.position += length;
        self.last_end = Some(self.position);
        // The block that straddles the frame's end may hold the silence after a burst.
        info.power = self
            .symbols
            .timeline
            .take_power(self.position - PREAMBLE as i64);
        // One missed header is not yet a loss of lock.
        self.deadline = self.position + (length + length / 2).max(REPORT_INTERVAL);
        Head::new(info, payload.len())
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
        let needs = self.needs();
        self.symbols
            .history
            .forget_before(needs.from - BEFORE as i64);
        self.symbols.timeline.advance_to(needs.from);
        if self.symbols.history.end() < needs.padded {
            if let Some(consumed) = self.symbols.take(&input) {
                return Some(Progress::took(consumed));
            }
            if !input.is_last() {
                return None;
            }
            self.end.get_or_insert(self.symbols.history.end());
            self.symbols.history.pad_to(needs.padded);
        }
        if self.end.is_some_and(|end| end < needs.received) {
            return None;
        }
        let frame = &mut output.items[0];
        let head = match std::mem::replace(&mut self.state, State::Searching) {
            State::Searching => self.search(),
            State::Expecting { header, fallback } => self.expect(header, fallback),
            State::Collecting(arriving) => {
                Some(self.finish(&arriving, &mut frame.body[..arriving.payload_symbols]))
            }
        };
        let Some(head) = head else {
            return Some(Progress::gave(0));
        };
        frame.head = head;
        Some(Progress::gave(1))
    }

    fn next_burst(&mut self) {
        self.symbols.clear();
        self.state = State::Searching;
        self.position = 0;
        self.end = None;
        self.deadline = REPORT_INTERVAL;
        self.last_end = None;
    }
}
