//! Turns the CCSDS decoder's reports into statistics.
//!
//! CCSDS frames carry no number that this receiver reads, so losses follow from elapsed time. That holds only for a
//! transmitter that sends frames back to back, which shows once one marker has come straight after a frame, or once
//! two holes in a row have each been a whole number of frames long. Others send bursts, or fill between their frames.
//! Such a pause looks like this: no marker follows a good frame, and the next
//! one is not a whole number of frames later. In a pause, only frames whose marker was seen count as lost. A pause that
//! is shorter than a frame, and not of whole bytes, looks just like a gap that cut a marker out, and counts as a loss.

use super::FILLER_BYTES;
use super::frames::{CcsdsFrame, CcsdsInfo, Report};
use super::layout::Format;
use super::line::InnerCode;
use crate::measure::{Arrival, Bursts, ErrorCount, Statistics, Tuned, to_db};
use std::ops::Range;

/// Symbols by which two frames may be apart with nothing missing between them, and the same as a share of the time.
const SLIP_SYMBOLS: f64 = 32.0;
const CLOCK_DOUBT: f64 = 2e-4;
/// Symbols by which a time may miss a whole number of frames or bytes. Puncturing makes their lengths vary.
const GRID_SYMBOLS: f64 = 0.75;
const PUNCTURED_GRID_SYMBOLS: f64 = 1.5;
/// The wrong bits in a typical burst from the Viterbi decoder, which is far shorter than a batch of this many bytes.
const VITERBI_BURSTS: Bursts = Bursts {
    batch_bytes: 128,
    size: 7.0,
};
/// A transmitter is taken never to pause once it has sent this many frames back to back for each apparent pause.
/// BY70-1 pauses after runs that are shorter than this.
const FRAMES_PER_PAUSE: u64 = 16;
/// The longest hole, in frames, whose length is known well enough to show that it is a whole number of them.
const MEASURABLE_HOLE: u64 = 50;
/// So many such holes in a row are no chance.
const HOLES_FOR_PROOF: u32 = 2;
/// The most symbols of silence between two of trellink's own bursts, beside the filler that ends one and starts the next.
const BURST_SILENCE: f64 = 280.0;
/// A frame with an uncorrectable codeword is taken to have this many wrong bits.
const FAILED_FRAME_ERRORS: u64 = Bursts::OUTER_CODE.size as u64;

/// What came straight after a frame.
#[derive(Clone, Copy, PartialEq, Eq)]
enum After {
    /// A marker, or more of trellink's idle pattern.
    Frame,
    /// The end of one of trellink's own bursts.
    Filler,
    Nothing,
}

impl After {
    fn of(info: &CcsdsInfo) -> Self {
        if info.has(CcsdsInfo::FOLLOWED) || info.report() == Report::Idle {
            Self::Frame
        } else if info.has(CcsdsInfo::ENDS_BURST) {
            Self::Filler
        } else {
            Self::Nothing
        }
    }
}

/// What lay between two good frames.
#[derive(Clone, Copy)]
enum Interval {
    Frames(u64),
    Pause,
}

/// The frames of `symbols` that there was time for. It rounds up, since a gap in the samples makes the time shorter
/// than the frames that it took.
fn frames_in(elapsed: f64, symbols: f64) -> u64 {
    let certain = elapsed * (1.0 - CLOCK_DOUBT) - SLIP_SYMBOLS;
    (certain / symbols).ceil() as u64
}

/// The errors in a share of a frame that has them evenly spread.
fn spread(errors: u64, share: Range<f64>) -> u64 {
    let before = |place: f64| (errors as f64 * place).round() as u64;
    before(share.end).saturating_sub(before(share.start))
}

/// The demodulator's Es/N0, or else that of the values.
fn esn0_of(info: &CcsdsInfo) -> f32 {
    if info.signal.esn0 > 0.0 {
        return info.signal.esn0;
    }
    info.snr * info.signal.values_per_symbol as f32
}

pub struct CcsdsMeter {
    format: Format,
    tuned: Tuned,
    continuous: bool,
    /// Whether the transmitter is trellink's own, in a simulated link.
    simulated: bool,
    /// The frames that a marker came straight after, and the pauses.
    back_to_back: u64,
    pauses: u64,
    /// How many of the latest holes were each a whole number of frames long.
    whole_holes: u32,
    /// When the last good or idle frame ended, and what began there.
    last_end: Option<f64>,
    after_last: After,
    /// Markers with no good frame since then.
    failed: u64,
    /// Frames that elapsed time has shown to be missing, if the stream turns out to be continuous.
    unproven: u64,
    /// Frames received or lost, whatever has been reset since.
    accounted: u64,
}

impl CcsdsMeter {
    pub fn new(format: Format, tuned: Tuned) -> Self {
        Self {
            format,
            tuned,
            continuous: false,
            simulated: false,
            back_to_back: 0,
            pauses: 0,
            whole_holes: 0,
            last_end: None,
            after_last: After::Nothing,
            failed: 0,
            unproven: 0,
            accounted: 0,
        }
    }

    /// For a simulated link, whose frames are back to back from the first sample on.
    pub fn expect_stream(&mut self) {
        self.continuous = true;
        self.simulated = true;
    }

    fn frame_bits(&self) -> u64 {
        8 * self.format.frame_bytes as u64
    }

    fn lose(&mut self, frames: u64, statistics: &mut Statistics) {
        statistics.lose(frames, self.frame_bits());
        self.accounted += frames;
    }

    fn symbols_of(&self, info: &CcsdsInfo) -> f64 {
        let format = info.format().unwrap_or(self.format);
        format.values() / f64::from(info.signal.values_per_symbol.max(1))
    }

    /// The frames that there was time for between the last one, or the start, and this.
    pub fn frames_missed_before(&self, info: &CcsdsInfo) -> u64 {
        let elapsed = info.signal.time - self.last_end.unwrap_or(0.0);
        (elapsed * (1.0 + f64::from(info.signal.clock)) / self.symbols_of(info)).round() as u64
    }

    /// Goes on with frames of another format. The markers that failed in the old one were probably the new one's.
    fn change_format(&mut self, format: Format, statistics: &mut Statistics) {
        let failed = self.failed.min(statistics.frames_lost);
        statistics.frames_lost -= failed;
        statistics.lost_bits = statistics
            .lost_bits
            .saturating_sub(failed * self.frame_bits());
        self.accounted -= failed;
        self.failed = 0;
        self.last_end = None;
        self.format = format;
    }

    /// `sent` is what an unchecked frame should hold, if that is known.
    pub fn add(&mut self, frame: &CcsdsFrame, sent: Option<&[u8]>, statistics: &mut Statistics) {
        let info = &frame.info;
        if info.report() != Report::Marker
            && let Some(format) = info.format().filter(|&format| format != self.format)
        {
            self.change_format(format, statistics);
        }
        let start = self.tuned.seconds(info.signal.time);
        let symbols = self.symbols_of(info);
        let span = start..start + self.tuned.seconds(symbols);
        match info.report() {
            Report::Unlocked => {
                statistics.locked = false;
                statistics.searched_until = info.signal.time;
                if self.continuous {
                    statistics.outages.add_unlocked(info.signal.power);
                    statistics.availability.add_unlocked(start);
                }
            }
            Report::Failed => {
                self.failed += 1;
                self.lose(1, statistics);
                statistics.outages.add_power(info.signal.power);
                if info.suggested_bytes > 0 {
                    statistics.suggested_frame_bytes = Some(info.suggested_bytes);
                }
                let errors = FAILED_FRAME_ERRORS as f64;
                let errors_in =
                    |share: Range<f64>| (errors * (share.end - share.start)).ceil() as u64;
                statistics
                    .availability
                    .add_frame(span, self.frame_bits(), errors_in);
            }
            Report::Marker => {}
            Report::Idle => self.arrive(info, symbols, ErrorCount::default(), statistics),
            Report::Frame => {
                self.continuous |= info.has(CcsdsInfo::FOLLOWED);
                let errors = self.count_errors(frame, sent, statistics);
                self.arrive(info, symbols, errors, statistics);
                let errors_in = |share: Range<f64>| spread(errors.errors, share);
                statistics
                    .availability
                    .add_frame(span, self.frame_bits(), errors_in);
                self.count(info, symbols, statistics);
            }
        }
    }

    /// Whether `elapsed` is a whole number of `unit`s, as nearly as the clock can tell.
    fn is_multiple_of(&self, elapsed: f64, unit: f64) -> bool {
        let grid = if self.format.line.code.is_punctured() {
            PUNCTURED_GRID_SYMBOLS
        } else {
            GRID_SYMBOLS
        };
        let miss = elapsed - (elapsed / unit).round() * unit;
        miss.abs() <= grid + CLOCK_DOUBT * elapsed
    }

    /// Judges the time since the last good frame.
    fn judge(&self, elapsed: f64, symbols: f64) -> Interval {
        let byte_symbols = symbols / self.format.period_bytes() as f64;
        let between_bursts = 2.0 * FILLER_BYTES as f64 * byte_symbols + BURST_SILENCE;
        if self.after_last == After::Filler && elapsed < between_bursts {
            return Interval::Frames(0);
        }
        let frames = frames_in(elapsed, symbols);
        let never_pauses =
            self.simulated || self.back_to_back >= FRAMES_PER_PAUSE * (self.pauses + 1);
        if frames == 0 || never_pauses || self.is_multiple_of(elapsed, symbols) {
            return Interval::Frames(frames);
        }
        if self.after_last == After::Frame {
            // At least the frame of that marker is lost. After it, a transmitter that pauses may have done so.
            return Interval::Frames(if self.pauses == 0 { frames } else { 1 });
        }
        let marker_was_cut_out = frames == 1 && !self.is_multiple_of(elapsed, byte_symbols);
        if marker_was_cut_out {
            return Interval::Frames(1);
        }
        Interval::Pause
    }

    /// Learns how the transmitter behaves from the time between two frames. Returns the frames missed in it.
    fn learn_from_interval(&mut self, elapsed: f64, symbols: f64) -> u64 {
        let frames = match self.judge(elapsed, symbols) {
            Interval::Frames(frames) => frames,
            Interval::Pause => {
                self.pauses += 1;
                0
            }
        };
        if (1..=MEASURABLE_HOLE).contains(&frames) && self.is_multiple_of(elapsed, symbols) {
            self.whole_holes += 1;
        } else {
            self.whole_holes = 0;
        }
        if self.whole_holes >= HOLES_FOR_PROOF {
            self.continuous = true;
        }
        frames.max(self.failed)
    }

    /// Counts the frames that are missing before this one.
    fn arrive(
        &mut self,
        info: &CcsdsInfo,
        symbols: f64,
        errors: ErrorCount,
        statistics: &mut Statistics,
    ) {
        let signal = &info.signal;
        let clock = f64::from(signal.clock);
        let mut missed = 0;
        if let Some(last_end) = self.last_end {
            let elapsed = (signal.time - last_end) * (1.0 + clock);
            missed = self.learn_from_interval(elapsed, symbols);
            self.unproven += missed - self.failed;
        } else {
            statistics.frames_before_lock = (signal.time / symbols) as u64;
        }
        self.after_last = After::of(info);
        self.back_to_back += u64::from(self.after_last == After::Frame);
        statistics.pauses = if self.continuous { self.pauses } else { 0 };
        let missed_were_seen = missed == self.failed;
        self.last_end = Some(signal.time + symbols / (1.0 + clock));
        self.failed = 0;
        if !self.continuous {
            return;
        }
        let unproven = std::mem::take(&mut self.unproven);
        self.lose(unproven, statistics);
        if !missed_were_seen {
            statistics
                .availability
                .add_loss(self.tuned.seconds(signal.time));
        }
        let noise = signal.mean_power / (1.0 + esn0_of(info));
        statistics.outages.add(&Arrival {
            time: signal.time,
            symbols,
            clock,
            power: signal.power,
            signal: signal.mean_power - noise,
            noise,
            missed,
            missed_were_seen,
            errors,
            ..Arrival::default()
        });
    }

    /// A checked frame's errors are the channel's, found by encoding it again. Those of an unchecked one are its own
    /// wrong bits, which are returned too.
    fn count_errors(
        &self,
        frame: &CcsdsFrame,
        sent: Option<&[u8]>,
        statistics: &mut Statistics,
    ) -> ErrorCount {
        let info = &frame.info;
        let has_inner_code = self.format.line.code != InnerCode::None;
        let esn0_db = to_db(esn0_of(info).into());
        let values = u64::from(info.values);
        let mut wrong = ErrorCount::default();
        if !info.has(CcsdsInfo::UNCHECKED) {
            statistics.checked_bits += self.frame_bits();
            statistics.errors.add_frame(values, info.errors.into());
            statistics.uncoded.add_frame(values, info.errors.into());
            statistics.fades.add(esn0_db, info.errors.into(), values);
        } else if let Some(sent) = sent {
            let mut bursts = Bursts::NONE;
            if has_inner_code {
                bursts = VITERBI_BURSTS;
                statistics.uncoded.add_frame(values, info.errors.into());
            }
            wrong.compare(sent, frame.data(), bursts);
            statistics.errors.merge(&wrong);
            statistics.frames_in_error += u64::from(wrong.errors > 0);
            statistics.fades.add(esn0_db, wrong.errors, wrong.bits);
        }
        wrong
    }

    fn count(&mut self, info: &CcsdsInfo, symbols: f64, statistics: &mut Statistics) {
        // Under the plain name, the BER is read as the channel's.
        let scheme = match (info.has(CcsdsInfo::UNCHECKED), self.format.line.code) {
            (false, _) => "ccsds",
            (true, InnerCode::None) => "ccsds:none",
            (true, _) => "ccsds:conv",
        };
        if statistics.scheme.as_deref() != Some(scheme) {
            statistics.scheme = Some(scheme.into());
        }
        self.accounted += 1;
        statistics.locked = true;
        statistics.ever_locked = true;
        statistics.frames += 1;
        statistics.payload_bits += self.frame_bits();
        statistics.symbols += symbols.round() as u64;
        statistics.payload_symbols += (symbols * (1.0 - self.format.overhead())).round() as u64;
        let esn0 = f64::from(esn0_of(info));
        let information = self.format.rate() * f64::from(info.signal.values_per_symbol);
        statistics.ebn0.add(esn0 / information);
        statistics.esn0.add(esn0);
        statistics.mer.add(esn0);
        statistics.clock.add(info.signal.clock.into());
        statistics.cfo_hz = Some(self.tuned.hertz(info.signal.frequency));
        statistics.randomiser.missing = info.has(CcsdsInfo::NOT_RANDOMISED);
        statistics.randomiser.assumed = info.has(CcsdsInfo::RANDOMISER_ASSUMED);
    }

    /// For a link, whose transmitter has sent `sent` frames in all.
    pub fn reconcile(&mut self, sent: u64, statistics: &mut Statistics) {
        let missing = sent.saturating_sub(self.accounted);
        self.lose(missing, statistics);
        statistics.end(missing > 0);
    }
}
