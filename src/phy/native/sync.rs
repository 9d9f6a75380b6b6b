//! Frame synchronisation: from a stream of symbols to frames whose carrier and echoes have been taken out.

use super::header::VERSION;
use super::layout::{self, MAX_FRAME, MAX_PAYLOAD, PERIOD, PREAMBLE};
use super::pilots::PilotTracker;
use super::preamble::{Acquirer, CHUNK, Preamble, SEARCH_SPAN};
use super::{FrameInfo, Header, Schemes};
use crate::coding::Scheme;
use crate::dsp::Symbols;
use crate::dsp::equaliser::{AFTER, BEFORE, Equaliser};
use crate::stage::Progress;
use crate::stage::old::{Stage, packet};
use crate::{Complex32, Result};

/// Symbols between reports that there is no lock.
const REPORT_INTERVAL: i64 = 8192;

enum State {
    Searching,
    /// A frame has just ended; if none follows, the search goes back to this position, since a gap brings it early.
    Expecting(Header, i64),
    /// Waiting for the rest of a frame with this many payload symbols, which go on at this gain.
    Collecting(Preamble, usize, f32),
}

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
    /// The start of the last frame's payload, at unit energy, for display.
    pub recent: Vec<Complex32>,
}

impl FrameSync {
    pub const MAX_OUTPUT: usize = packet::size::<Complex32>(MAX_PAYLOAD);
    const SHOWN: usize = 600;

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
            recent: Vec::with_capacity(Self::SHOWN),
        })
    }

    /// Starts on the frame whose preamble is at the present position, or reports that it cannot be decoded.
    fn begin(&mut self, preamble: Preamble) -> Option<FrameInfo> {
        let header = preamble.header;
        let (axes, bytes) = (header.axes(), header.bytes.into());
        let scheme = (header.version == VERSION)
            .then(|| self.schemes.get(header.scheme))
            .flatten();
        let Some((scheme, ())) = scheme.filter(|(scheme, ())| axes.fits(scheme, bytes)) else {
            (self.state, self.position) = (State::Searching, self.position + 1);
            return Some(FrameInfo {
                header,
                flags: FrameInfo::UNKNOWN,
                ..FrameInfo::default()
            });
        };
        self.state = State::Collecting(
            preamble,
            axes.payload_symbols(scheme, bytes),
            axes.scale(scheme).recip(),
        );
        self.symbols.clock();
        None
    }

    fn search(&mut self) -> Option<FrameInfo> {
        self.symbols.recentre();
        if let Some((start, preamble)) = self
            .acquirer
            .search(self.symbols.history.get(self.position, SEARCH_SPAN))
        {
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
        Some(FrameInfo {
            flags: FrameInfo::UNLOCKED,
            time: self.symbols.timeline.time_at(self.position),
            power: self.symbols.timeline.take_power(self.position),
            ..FrameInfo::default()
        })
    }

    fn finish(&mut self, preamble: &Preamble, gain: f32, payload: &mut [Complex32]) -> FrameInfo {
        let length = layout::frame_symbols(payload.len());
        let powers = self
            .equaliser
            .train(&self.acquirer.received, &self.acquirer.known, PERIOD);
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
        let mut frame = &padded[BEFORE..][..length];
        if self.equaliser.is_active() {
            self.equaliser
                .apply(padded, preamble.frequency, &mut self.equalised[..length]);
            (frame, info.flags) = (&self.equalised[..length], FrameInfo::EQUALISED);
        }
        self.tracker.recover(
            frame,
            preamble,
            &self.acquirer.known,
            gain,
            &mut info,
            payload,
        );
        (info.frequency, info.clock) = (self.symbols.offset(info.frequency), self.symbols.clock());
        self.recent.clear();
        self.recent
            .extend(payload.iter().take(Self::SHOWN).map(|symbol| symbol / gain));
        self.symbols.recentre();
        self.state = State::Expecting(preamble.header.next(), self.position + PREAMBLE as i64);
        let last_end = self.last_end.replace(self.position + length as i64);
        info.flags |= if last_end.is_some_and(|end| end != self.position) {
            FrameInfo::AFTER_BREAK
        } else {
            0
        };
        self.position += length as i64;
        // The block that straddles the frame's end may hold the silence after a burst.
        info.power = self
            .symbols
            .timeline
            .take_power(self.position - PREAMBLE as i64);
        // One missed header is not yet a loss of lock.
        self.deadline = self.position + (length + length / 2) as i64;
        info
    }
}

impl Stage for FrameSync {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        Symbols::MAX_INPUT
    }

    fn max_output(&self) -> usize {
        Self::MAX_OUTPUT
    }

    fn step(
        &mut self,
        input: &[Complex32],
        output: &mut [Complex32],
        ended: bool,
    ) -> Option<Progress> {
        // The symbols that must have been received, and those that may be padding at the end of the stream.
        let (needed, wanted, keep) = match self.state {
            State::Searching => (PREAMBLE, SEARCH_SPAN, self.position),
            State::Expecting(_, fallback) => (0, PREAMBLE, fallback),
            State::Collecting(_, payload, _) => (
                layout::frame_symbols(payload),
                layout::frame_symbols(payload) + AFTER,
                self.position,
            ),
        };
        self.symbols.history.forget_before(keep - BEFORE as i64);
        self.symbols.timeline.advance_to(keep);
        if self.symbols.history.end() < self.position + wanted as i64 {
            if let Some(consumed) = self.symbols.take(input) {
                return Some(Progress {
                    consumed,
                    produced: 0,
                });
            }
            ended.then(|| self.end.get_or_insert(self.symbols.history.end()))?;
            self.symbols.history.pad_to(self.position + wanted as i64);
        }
        if self
            .end
            .is_some_and(|end| end < self.position + needed as i64)
        {
            return None;
        }
        let (info, length) = match std::mem::replace(&mut self.state, State::Searching) {
            State::Searching => (self.search(), 0),
            State::Expecting(header, fallback) => {
                match self.acquirer.read(
                    self.symbols.history.get(self.position, PREAMBLE),
                    Some(header),
                ) {
                    Some(preamble) => (self.begin(preamble), 0),
                    None => {
                        self.position = fallback;
                        (None, 0)
                    }
                }
            }
            State::Collecting(preamble, payload, gain) => (
                Some(self.finish(
                    &preamble,
                    gain,
                    &mut output[packet::body::<Complex32>()..][..payload],
                )),
                payload,
            ),
        };
        Some(Progress {
            consumed: 0,
            produced: info.map_or(0, |info| packet::seal(output, &info, length)),
        })
    }
}
