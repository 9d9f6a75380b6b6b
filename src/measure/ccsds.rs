//! Turns the CCSDS decoder's reports into statistics.
//!
//! CCSDS frames carry no number that this receiver reads, so losses follow from elapsed time. That holds only for a
//! transmitter that sends frames back to back, which shows once one marker has come straight after a frame. Between the
//! bursts of any other, only frames whose marker was seen count as lost.

use super::outages::Arrival;
use super::{Bursts, Statistics, Tuned};
use crate::frame::ccsds::{CcsdsInfo, Format, Report};

/// Symbols by which two frames may be apart with nothing missing between them, and the same as a share of the time.
const SLIP_SYMBOLS: f64 = 32.0;
const CLOCK_DOUBT: f64 = 2e-4;
/// A frame with an uncorrectable codeword is taken to have this many wrong bits.
const FAILED_FRAME_ERRORS: u64 = Bursts::OUTER_CODE.size as u64;

pub struct CcsdsMeter {
    format: Format,
    tuned: Tuned,
    continuous: bool,
    /// When the last good or idle frame ended.
    last_end: Option<f64>,
    /// Markers with no good frame since then.
    failed: u64,
    /// Frames that elapsed time has shown to be missing, if the stream turns out to be continuous.
    unproven: u64,
    /// Frames received or lost, whatever has been reset since.
    accounted: u64,
}

impl CcsdsMeter {
    pub fn new(format: Format, tuned: Tuned) -> Self {
        Self { format, tuned, continuous: false, last_end: None, failed: 0, unproven: 0, accounted: 0 }
    }

    /// For a simulated link, whose frames are back to back from the first sample on.
    pub fn expect_stream(&mut self) {
        self.continuous = true;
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
                let errors_in = |share: std::ops::Range<f64>| (errors * (share.end - share.start)).ceil() as u64;
                statistics.availability.add_frame(span, self.frame_bits(), errors_in);
            }
            Report::Idle => self.arrive(info, symbols, statistics),
            Report::Frame => {
                self.continuous |= info.has(CcsdsInfo::FOLLOWED);
                self.arrive(info, symbols, statistics);
                statistics.availability.add_frame(span, self.frame_bits(), |_| 0);
                self.count(info, symbols, statistics);
            }
        }
    }

    /// Counts the frames that are missing before this one.
    fn arrive(&mut self, info: &CcsdsInfo, symbols: f64, statistics: &mut Statistics) {
        let signal = &info.signal;
        let clock = f64::from(signal.clock);
        let mut missed = 0;
        if let Some(last_end) = self.last_end {
            let elapsed = (signal.time - last_end) * (1.0 + clock);
            // Rounding up, since a gap in the samples makes the time shorter than the frames that it took.
            missed = ((elapsed * (1.0 - CLOCK_DOUBT) - SLIP_SYMBOLS) / symbols).ceil() as u64;
            missed = missed.max(self.failed);
            self.unproven += missed - self.failed;
        }
        let missed_were_seen = missed == self.failed;
        self.last_end = Some(signal.time + symbols / (1.0 + clock));
        self.failed = 0;
        if !self.continuous {
            return;
        }
        let unproven = std::mem::take(&mut self.unproven);
        self.lose(unproven, statistics);
        if !missed_were_seen {
            statistics.availability.add_loss(self.tuned.seconds(signal.time));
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
        statistics.errors.add_frame(info.values.into(), info.errors.into());
        statistics.uncoded.add_frame(info.values.into(), info.errors.into());
        let esn0 = f64::from(info.snr) * f64::from(info.signal.values_per_symbol);
        statistics.ebn0.add(f64::from(info.snr) / self.format.rate());
        statistics.esn0.add(esn0);
        statistics.mer.add(esn0);
        statistics.fades.add(super::to_db(esn0), info.errors.into(), info.values.into());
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
