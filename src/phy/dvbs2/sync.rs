//! Frame synchronisation: from a stream of symbols to frames, each with the header that follows it.
//!
//! The search screens every place, and reads those that pass. A header gives its frame's length, so the next is expected
//! where the frame ends, and is believed there on much less evidence. A frame is given out if its header was expected, or
//! is beyond doubt, or is followed by another, so the first frame is not lost to the search. If no header follows a frame,
//! one more of the same mode is assumed, in case a burst of noise has hit its header. Failing that, the search goes back to
//! just after the last header that was read, since a gap in the samples brings the next frame early.

use super::frames::FrameInfo;
use super::mode::{HEADER, MOST_SYMBOLS};
use super::reader::{Reader, Reading};
use super::screen::{self, Screen};
use super::{Mode, PhysicalFrame};
use crate::Complex32;
use crate::dsp::mixer::Mixer;
use crate::dsp::{Symbols, power};
use crate::simd::Level;
use crate::stage::{Input, Output, Progress, Stage};

/// The fits that a header needs. Noise reaches the first at one expected place in 800, the second at one place in 10⁵
/// of a search, and the third never.
const EXPECTED_FIT: f32 = 0.25;
const FOUND_FIT: f32 = 0.35;
const CERTAIN_FIT: f32 = 0.62;
/// A reading at another frequency is preferred if it fits this much better, since the carrier has jumped.
const JUMP_FIT: f32 = 0.1;
/// Symbols between reports that there is no lock.
const REPORT_INTERVAL: i64 = 16_384;
/// Lock is lost after so many frames with no header, so one that is missed is not enough.
const PATIENT_FRAMES: f64 = 1.5;
/// A frame's last symbols count in the next one's power, since their block may hold the silence after a burst.
const UNMEASURED_END: i64 = 360;
/// The most headers that the frequency is averaged over. More would lag behind a satellite's Doppler shift.
const FREQUENCY_MEMORY: u32 = 3;

/// The symbols that may follow the start of a frame before it is given out.
pub const DELAY: usize = MOST_SYMBOLS + HEADER;

/// A frame whose symbols are awaited.
#[derive(Clone, Copy)]
struct Arriving {
    mode: Mode,
    reading: Reading,
    /// The carrier offset in cycles per symbol, from this header alone and from the last few.
    offset: f64,
    mean_offset: f64,
    origin: Origin,
}

/// How a frame's header came to be read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Searched,
    /// It was where the last frame ended. The count is of the headers in a row, with this one.
    Expected(u32),
    /// It was not there, and is taken to be like the last. If no other follows, the search goes back to `fallback`.
    Assumed {
        fallback: i64,
    },
}

/// The symbols from the present position that must have been received, and those that must be there if only as zeros.
struct Needs {
    received: usize,
    padded: usize,
}

impl Arriving {
    /// Whether there is surely a frame here, whether or not it decodes. `next` is the frame that follows it.
    fn is_certain(&self, next: Option<&Self>) -> bool {
        if next.is_some_and(|next| next.reading.fit > FOUND_FIT) {
            return true;
        }
        match self.origin {
            Origin::Searched => self.reading.fit > CERTAIN_FIT,
            Origin::Expected(_) => next.is_some() || self.reading.fit > FOUND_FIT,
            Origin::Assumed { .. } => false,
        }
    }

    fn headers_in_a_row(&self) -> u32 {
        match self.origin {
            Origin::Expected(headers) => headers,
            Origin::Searched | Origin::Assumed { .. } => 1,
        }
    }
}

/// Finds frames in symbols from timing recovery, at any level and phase, and within 4 % of the symbol rate from 0 Hz.
pub struct FrameSync {
    symbols: Symbols,
    screen: Screen,
    reader: Reader,
    mixer: Mixer,
    /// Where the arriving frame starts, or where the search goes on.
    position: i64,
    arriving: Option<Arriving>,
    /// Where the burst ended.
    end: Option<i64>,
    /// If the search gets this far, it reports that there is no lock.
    deadline: i64,
    /// Whether a header that is beyond doubt is also given out at once, with no symbols.
    announces: bool,
}

impl Default for FrameSync {
    fn default() -> Self {
        Self::new()
    }
}

impl FrameSync {
    /// It finds every mode, and a mirrored spectrum.
    pub fn new() -> Self {
        Self {
            symbols: Symbols::new(2 * DELAY, 0),
            screen: Screen::new(Level::best()),
            reader: Reader::new(Level::best()),
            mixer: Mixer::new(0.0),
            position: 0,
            arriving: None,
            end: None,
            deadline: REPORT_INTERVAL,
            announces: false,
        }
    }

    /// For a listener that wants to know of a signal as soon as can be.
    pub(super) fn announcing() -> Self {
        Self {
            announces: true,
            ..Self::new()
        }
    }

    fn needs(&self) -> Needs {
        match self.arriving {
            // A burst's last symbols may be cut off, and the code can spare a few.
            Some(frame) => Needs {
                received: frame.mode.symbols() - HEADER,
                padded: frame.mode.symbols() + HEADER,
            },
            None => Needs {
                received: HEADER,
                padded: screen::SPAN,
            },
        }
    }

    /// Moves on to the next header, or by one screenful.
    fn search(&mut self) {
        self.symbols.recentre();
        let window = self.symbols.history.get(self.position, screen::SPAN);
        for (place, score) in self.screen.scores(window).into_iter().enumerate() {
            if score < screen::THRESHOLD {
                continue;
            }
            let reading = self.reader.read(&window[place..]);
            if reading.fit > FOUND_FIT
                && let Some(mode) = Mode::signalled_by(reading.code)
            {
                self.position += place as i64;
                let offset = self.symbols.offset(reading.frequency);
                self.arriving = Some(Arriving {
                    mode,
                    reading,
                    offset,
                    mean_offset: offset,
                    origin: Origin::Searched,
                });
                return;
            }
        }
        self.position += screen::PLACES as i64;
    }

    /// Writes word of how the search is going, if any is due.
    fn report(&mut self, output: &mut PhysicalFrame) -> bool {
        if let Some(frame) = self.arriving {
            let is_announced = self.announces && frame.is_certain(None);
            if is_announced {
                output.info = self.describe(&frame, None);
            }
            return is_announced;
        }
        if self.position <= self.deadline {
            return false;
        }
        self.deadline = self.position + REPORT_INTERVAL;
        output.info = FrameInfo {
            flags: FrameInfo::UNLOCKED,
            time: self.symbols.timeline.time_at(self.position),
            power: self.symbols.timeline.take_power(self.position),
            ..FrameInfo::default()
        };
        true
    }

    /// The frame that starts where this one ends, if there is one.
    fn follower(&self, frame: &Arriving) -> Option<Arriving> {
        let start = self.position + frame.mode.symbols() as i64;
        let symbols = self.symbols.history.get(start, HEADER);
        let frequency = self.symbols.frequency_of(frame.mean_offset);
        let is_mirrored = frame.reading.is_mirrored;
        let mut reading = self.reader.read_near(symbols, frequency, is_mirrored);
        let headers = frame.headers_in_a_row().saturating_add(1);
        let mut memory = headers.min(FREQUENCY_MEMORY);
        let elsewhere = self.reader.read(symbols);
        if elsewhere.fit > FOUND_FIT.max(reading.fit + JUMP_FIT) {
            reading = elsewhere;
            memory = 1;
        }
        if reading.fit < EXPECTED_FIT {
            return None;
        }
        let offset = self.symbols.offset(reading.frequency);
        Some(Arriving {
            mode: Mode::signalled_by(reading.code)?,
            reading,
            offset,
            mean_offset: frame.mean_offset + (offset - frame.mean_offset) / f64::from(memory),
            origin: Origin::Expected(headers),
        })
    }

    fn describe(&mut self, frame: &Arriving, next: Option<&Arriving>) -> FrameInfo {
        let timeline = &self.symbols.timeline;
        let mut info = FrameInfo {
            time: timeline.time_at(self.position),
            clock: timeline.clock_over(self.position, frame.mode.symbols()),
            frequency: (frame.offset + next.unwrap_or(frame).offset) / 2.0,
            // The decoder measures these better, unless it is a dummy frame.
            header_snr: frame.reading.snr(),
            snr: frame.reading.snr(),
            mean_power: power(self.symbols.history.get(self.position, HEADER)),
            code: frame.reading.code,
            next_code: next.map_or(0, |next| next.reading.code),
            ..FrameInfo::default()
        };
        let is_other_signal = self.symbols.starts_other_signal(self.position);
        info.set(FrameInfo::OTHER_SIGNAL, is_other_signal);
        info.set(FrameInfo::MIRRORED, frame.reading.is_mirrored);
        info.set(FrameInfo::FOLLOWED, next.is_some());
        info.set(FrameInfo::IN_STEP, frame.origin != Origin::Searched);
        info
    }

    /// Copies a frame and the next header, with the frequency and any mirroring taken out.
    fn copy(&mut self, info: &FrameInfo, symbols: &mut [Complex32]) {
        symbols.copy_from_slice(self.symbols.history.get(self.position, symbols.len()));
        let frequency = self.symbols.frequency_of(info.frequency);
        self.mixer.restart(-frequency, 0.0).mix(symbols);
        if info.has(FrameInfo::MIRRORED) {
            for symbol in symbols {
                *symbol = symbol.conj();
            }
        }
    }

    /// Where the search goes on if this frame leads to no other. It passes over the echoes of a header that is certain.
    fn fallback(&self, frame: &Arriving) -> i64 {
        match frame.origin {
            Origin::Assumed { fallback } => fallback,
            _ if frame.is_certain(None) => self.position + HEADER as i64,
            _ => self.position + 1,
        }
    }

    /// Writes the frame at the present position, unless its header was chance, and moves on.
    fn finish(&mut self, frame: &Arriving, output: &mut PhysicalFrame) -> bool {
        let length = frame.mode.symbols();
        let next = self.follower(frame);
        let is_certain = frame.is_certain(next.as_ref());
        // Only the decoder can tell a weak frame that ends a burst from chance.
        let is_possible = next.is_some() || frame.origin != Origin::Searched || self.end.is_some();
        let fallback = self.fallback(frame);
        if !is_certain && !is_possible {
            self.position = fallback;
            return false;
        }
        let mut info = self.describe(frame, next.as_ref());
        info.set(FrameInfo::DOUBTFUL, !is_certain);
        if frame.mode != Mode::DUMMY {
            self.copy(&info, &mut output.symbols[..length + HEADER]);
        }
        let end = self.position + length as i64;
        if is_certain {
            let patience = (PATIENT_FRAMES * length as f64) as i64;
            self.deadline = end + patience.max(REPORT_INTERVAL);
        }
        if next.is_some() {
            info.power = self.symbols.timeline.take_power(end - UNMEASURED_END);
            self.arriving = next;
            self.position = end;
        } else if is_certain && frame.origin != Origin::Searched {
            self.arriving = Some(Arriving {
                offset: frame.mean_offset,
                origin: Origin::Assumed { fallback },
                ..*frame
            });
            self.position = end;
        } else {
            self.position = fallback;
        }
        output.info = info;
        self.symbols.recentre();
        true
    }
}

impl Stage for FrameSync {
    type In = Complex32;
    type Out = PhysicalFrame;

    fn max_input(&self) -> usize {
        Symbols::MAX_INPUT
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, PhysicalFrame>,
    ) -> Option<Progress> {
        let Needs { received, padded } = self.needs();
        let earliest = match self.arriving.map(|frame| frame.origin) {
            Some(Origin::Assumed { fallback }) => fallback,
            _ => self.position,
        };
        self.symbols.history.forget_before(earliest);
        self.symbols.timeline.advance_to(earliest);
        let needed = self.position + padded as i64;
        if self.symbols.history.end() < needed {
            if let Some(consumed) = self.symbols.take(&input, needed) {
                return Some(Progress::took(consumed));
            }
            if !input.is_last() {
                return None;
            }
            self.end.get_or_insert(self.symbols.history.end());
            self.symbols.history.pad_to(self.position + padded as i64);
        }
        let is_cut_off = self
            .end
            .is_some_and(|end| end < self.position + received as i64);
        let frame = &mut output.items[0];
        let has_written = match self.arriving.take() {
            Some(arriving) if !is_cut_off => self.finish(&arriving, frame),
            Some(arriving) => {
                self.position = self.fallback(&arriving);
                false
            }
            None if is_cut_off => return None,
            None => {
                self.search();
                self.report(frame)
            }
        };
        Some(Progress::gave(has_written.into()))
    }

    fn next_burst(&mut self) {
        self.symbols.clear();
        self.position = 0;
        self.arriving = None;
        self.end = None;
        self.deadline = REPORT_INTERVAL;
    }
}
