//! Warns of what the frames show to be amiss in the receiver's settings, or to be left out of its figures.

use super::baseband::BasebandHeader;
use super::frames::LEAST_SNR;
use super::{BasebandFrame, Unpacker};
use crate::measure::{Monitor, to_db};
use crate::text::engineering;

/// A matched filter whose roll-off is out by more than this is worth changing.
const ROLLOFF_TOLERANCE: f64 = 0.06;
/// Frames whose headers are this many decibels above their MODCOD's ideal Es/N0, on average, ought to decode.
const AMPLE_MARGIN_DB: f64 = 1.5;
/// So many failures, with no frame decoded, are no chance.
const TELLING_FAILURES: u64 = 8;

pub struct Doubts {
    /// The receiver's, until it has been compared with the frames'.
    rolloff: Option<f64>,
    good_frames: u64,
    failed_frames: u64,
    /// The sum of the failed frames' margins, in dB.
    margins_db: f64,
    monitor: Monitor,
}

impl Doubts {
    pub fn new(rolloff: Option<f64>, monitor: &Monitor) -> Self {
        Self {
            rolloff,
            good_frames: 0,
            failed_frames: 0,
            margins_db: 0.0,
            monitor: monitor.clone(),
        }
    }

    pub fn other_signal(&self, hertz: f64) {
        self.monitor.warn(format!(
            "The receiver left another signal when this one came on at {}Hz, nearer to the stated frequency, and counts only this one.",
            engineering(hertz.round() + 0.0)
        ));
    }

    fn check_rolloff(&mut self, header: &BasebandHeader) {
        if let Some(used) = self.rolloff.take()
            && let Some(sent) = header.rolloff()
            && (used - sent).abs() > ROLLOFF_TOLERANCE
        {
            self.monitor.warn(format!(
                "The frames give a roll-off of {sent} and the receiver's filter has {used}, which costs sensitivity; give --rolloff {sent}."
            ));
        }
    }

    fn check_streams(&self, unpacker: &Unpacker) {
        if unpacker.passed_over.generic == 1 {
            let warning = "Some frames carry a generic stream, which has no transport packets and is left out.";
            self.monitor.warn(warning.into());
        }
        if unpacker.passed_over.other_streams == 1
            && let Some(stream) = unpacker.stream()
        {
            self.monitor.warn(format!(
                "The signal has several streams, and only stream {stream} is taken; a lost frame of any counts against it."
            ));
        }
    }

    fn check_gold_code(&self) {
        let is_ample = self.margins_db > AMPLE_MARGIN_DB * self.failed_frames as f64;
        if self.good_frames == 0 && is_ample {
            let warning = "No frame has decoded, though the headers are strong enough; give the transmitter's Gold code with --gold.";
            self.monitor.warn(warning.into());
        }
    }

    pub fn watch(&mut self, frame: &BasebandFrame, unpacker: &Unpacker) {
        let Some(modcod) = frame.mode().and_then(|mode| mode.modcod()) else {
            return;
        };
        if let Some(header) = frame.bytes().and_then(BasebandHeader::read) {
            self.good_frames += 1;
            self.check_rolloff(&header);
            self.check_streams(unpacker);
            return;
        }
        self.failed_frames += 1;
        let header_db = to_db(f64::from(frame.info.header_snr).max(LEAST_SNR));
        self.margins_db += header_db - f64::from(modcod.ideal_esn0_db());
        if self.failed_frames == TELLING_FAILURES {
            self.check_gold_code();
        }
    }

    /// For the end of the run.
    pub fn conclude(&self) {
        if self.failed_frames < TELLING_FAILURES {
            self.check_gold_code();
        }
    }
}
