//! Turns the CCSDS decoder's reports into statistics.
//!
//! CCSDS frames carry no number that this receiver reads, so losses follow from elapsed time. That holds only for a
//! transmitter that sends frames back to back, which shows once one marker has come straight after a frame. Others
//! send bursts, or fill between their frames. Such a pause looks like this: no marker follows a good frame, and the next
//! one is not a whole number of frames later. In a pause, only frames whose marker was seen count as lost. A pause that
//! is shorter than a frame, and not of whole bytes, looks just like a gap that cut a marker out, and counts as a loss.

use crate::measure::{Arrival, Bursts, Statistics, Tuned};
use crate::phy::ccsds::{CcsdsInfo, Format, Report};

/// Symbols by which two frames may be apart with nothing missing between them, and the same as a share of the time.
const SLIP_SYMBOLS: f64 = 32.0;
const CLOCK_DOUBT: f64 = 2e-4;
/// Symbols by which a time may miss a whole number of frames or bytes.
const GRID_SYMBOLS: f64 = 0.75;
/// A transmitter is taken never to pause once it has sent this many frames back to back for each apparent pause.
const FRAMES_PER_PAUSE: u64 = 16;
/// A frame with an uncorrectable codeword is taken to have this many wrong bits.
const FAILED_FRAME_ERRORS: u64 = Bursts::OUTER_CODE.size as u64;

pub struct CcsdsMeter {
    format: Format,
    tuned: Tuned,
    continuous: bool,
    /// Whether the transmitter is trellink's own, in a simulated link.
    simulated: bool,
    /// The frames that a marker came straight after, and the pauses.
    back_to_back: u64,
    pauses: u64,
    /// When the last good or idle frame ended, and whether another began there.
    last_end: Option<f64>,
    last_followed: bool,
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
            last_end: None,
            last_followed: false,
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

    pub fn add(&mut self, info: &CcsdsInfo, statistics: &mut Statistics) {
        let start = self.tuned.seconds(info.signal.time);
        let symbols = self.format.values() as f64 / f64::from(info.signal.values_per_symbol.max(1));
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
                let errors_in = |share: std::ops::Range<f64>| {
                    (errors * (share.end - share.start)).ceil() as u64
                };
                statistics
                    .availability
                    .add_frame(span, self.frame_bits(), errors_in);
            }
            Report::Idle => self.arrive(info, symbols, statistics),
            Report::Frame => {
                self.continuous |= info.has(CcsdsInfo::FOLLOWED);
                self.arrive(info, symbols, statistics);
                statistics
                    .availability
                    .add_frame(span, self.frame_bits(), |_| 0);
                self.count(info, symbols, statistics);
            }
        }
    }

    /// The frames of `symbols` that were sent in the time since the last good one.
    fn frames_in(&mut self, elapsed: f64, symbols: f64) -> u64 {
        // Rounding up, since a gap in the samples makes the time shorter than the frames that it took.
        let by_time = ((elapsed * (1.0 - CLOCK_DOUBT) - SLIP_SYMBOLS) / symbols).ceil() as u64;
        let is_multiple_of = |unit: f64| {
            let miss = elapsed - (elapsed / unit).round() * unit;
            miss.abs() <= GRID_SYMBOLS + CLOCK_DOUBT * elapsed
        };
        let never_pauses =
            self.simulated || self.back_to_back >= FRAMES_PER_PAUSE * (self.pauses + 1);
        if by_time == 0 || never_pauses || is_multiple_of(symbols) {
            return by_time;
        }
        if self.last_followed {
            return if self.pauses == 0 { by_time } else { 1 };
        }
        let byte = symbols * 16.0 / self.format.values() as f64;
        let marker_was_cut_out = by_time == 1 && !is_multiple_of(byte);
        if marker_was_cut_out {
            return 1;
        }
        self.pauses += 1;
        0
    }

    /// Counts the frames that are missing before this one.
    fn arrive(&mut self, info: &CcsdsInfo, symbols: f64, statistics: &mut Statistics) {
        let signal = &info.signal;
        let clock = f64::from(signal.clock);
        let mut missed = 0;
        if let Some(last_end) = self.last_end {
            let elapsed = (signal.time - last_end) * (1.0 + clock);
            missed = self.frames_in(elapsed, symbols).max(self.failed);
            self.unproven += missed - self.failed;
        }
        self.last_followed = info.has(CcsdsInfo::FOLLOWED) || info.report() == Report::Idle;
        self.back_to_back += u64::from(self.last_followed);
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
        let snr = info.snr * signal.values_per_symbol as f32;
        let noise = signal.mean_power / (1.0 + snr);
        statistics.outages.add(&Arrival {
            time: signal.time,
            symbols,
            clock,
            power: signal.power,
            signal: signal.mean_power - noise,
            noise,
            missed,
            missed_were_seen,
            ..Arrival::default()
        });
    }

    /// A frame's errors are the channel's, found by encoding the corrected frame again.
    fn count(&mut self, info: &CcsdsInfo, symbols: f64, statistics: &mut Statistics) {
        self.accounted += 1;
        statistics.scheme.get_or_insert_with(|| "ccsds".into());
        statistics.locked = true;
        statistics.ever_locked = true;
        statistics.frames += 1;
        statistics.payload_bits += self.frame_bits();
        statistics.checked_bits += self.frame_bits();
        statistics.symbols += symbols as u64;
        statistics.payload_symbols += (symbols * (1.0 - self.format.overhead())).round() as u64;
        statistics
            .errors
            .add_frame(info.values.into(), info.errors.into());
        statistics
            .uncoded
            .add_frame(info.values.into(), info.errors.into());
        let esn0 = f64::from(info.snr) * f64::from(info.signal.values_per_symbol);
        statistics
            .ebn0
            .add(f64::from(info.snr) / self.format.rate());
        statistics.esn0.add(esn0);
        statistics.mer.add(esn0);
        statistics.fades.add(
            crate::measure::to_db(esn0),
            info.errors.into(),
            info.values.into(),
        );
        statistics.clock.add(info.signal.clock.into());
        statistics.cfo_hz = Some(self.tuned.hertz(info.signal.frequency));
        statistics.randomiser_missing = info.has(CcsdsInfo::NOT_RANDOMISED);
        statistics.randomiser_assumed = info.has(CcsdsInfo::RANDOMISER_ASSUMED);
    }

    /// For a link, whose transmitter has sent `sent` frames in all.
    pub fn reconcile(&mut self, sent: u64, statistics: &mut Statistics) {
        let missing = sent.saturating_sub(self.accounted);
        self.lose(missing, statistics);
        statistics.end(missing > 0);
    }
}
