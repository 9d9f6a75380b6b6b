//! The receiver's sink: the meter, with the frames' way out, and word of what the decoder has found.

use super::frames::{CcsdsFrame, CcsdsInfo, Report};
use super::layout::{Format, Stated, as_flags};
use super::meter::CcsdsMeter;
use super::reference::Reference;
use super::settings::CcsdsSettings;
use crate::Result;
use crate::io::Output;
use crate::measure::{Event, Monitor, Shared, Statistics};
use crate::phy::metering::trace_lock;
use crate::phy::{Metering, Origin};
use crate::stage::Sink;
use crate::text::plural;

const UNCHECKED: &str = "The frames have no Reed-Solomon code and no CRC, so they are unchecked and may hold wrong bits.";
const FORMAT_ASSUMED: &str = "the frames so far would decode with another --rs-basis or --frame-bytes too, so those are assumed";
const ONLY_MARKERS: &str = "CCSDS markers arrive, but no frame passes Reed-Solomon decoding; either the signal is too weak, or the frames have no such code, and need --ccsds-code and --frame-bytes";
const UNEVEN_MARKERS: &str = "CCSDS markers arrive, but no frame passes Reed-Solomon decoding, and no one size fits their spacing; if the frames have no such code, give --ccsds-code and --frame-bytes";
const CHECKED_BY_CRC: &str = "the frames end in a CRC-16, and those that fail it count as lost";

/// Counts the frames of a [`CcsdsDecoder`](super::CcsdsDecoder), their losses and their errors.
pub struct CcsdsSink {
    metering: Metering,
    stated: Stated,
    meter: CcsdsMeter,
    reference: Reference,
    /// The last frame's format, and whether it was checked.
    described: Option<(Format, bool)>,
    /// Whether frames have checked in a format that the settings rule out.
    has_conflict: bool,
    /// The unchecked frames that have been delivered in the last frame's format.
    unchecked_frames: u64,
    /// The frames that were delivered in a format which later ones overturned.
    misread_frames: u64,
    file: Option<Output>,
    /// Whether the frames go to the monitor's reader.
    announce: bool,
    bits_wanted: u64,
    monitor: Monitor,
}

impl CcsdsSink {
    /// For a recording with this symbol rate.
    pub fn of_recording(
        settings: &CcsdsSettings,
        symbol_rate: f64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let metering = Metering {
            symbol_rate,
            ..Metering::of_recording()
        };
        crate::setting::check(&metering)?;
        Self::new(metering, settings.checked()?.stated()?, false, monitor)
    }

    pub(super) fn new(
        metering: Metering,
        stated: Stated,
        announce: bool,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut meter = CcsdsMeter::new(stated.likeliest()?, metering.tuned());
        if metering.origin == Origin::Simulation {
            meter.expect_stream();
        }
        Ok(Self {
            meter,
            stated,
            reference: Reference::default(),
            described: None,
            has_conflict: false,
            unchecked_frames: 0,
            misread_frames: 0,
            file: metering.begin(monitor)?,
            announce,
            bits_wanted: metering.bits.unwrap_or(u64::MAX),
            metering,
            monitor: monitor.clone(),
        })
    }

    /// Keeps word of frames that the decoder has not taken up, for the case that it never locks.
    fn note_sighting(&mut self, info: &CcsdsInfo, statistics: &mut Statistics) {
        let Some(format) = info.format() else {
            if statistics.ccsds_sighting.is_none() {
                statistics.ccsds_sighting = Some(ONLY_MARKERS.into());
            }
            return;
        };
        if info.has(CcsdsInfo::GUESS_DROPPED) {
            statistics.ccsds_sighting = Some(UNEVEN_MARKERS.into());
            return;
        }
        let mut settings = format.settings();
        if !info.has(CcsdsInfo::UNCHECKED) {
            if info.has(CcsdsInfo::NOT_RANDOMISED) {
                settings.push(("randomiser", "false"));
            } else if self.stated.randomiser == Some(false) && format.outer.is_some() {
                settings.push(("randomiser", "true"));
            }
            let flags = as_flags(&settings);
            self.has_conflict = true;
            statistics.ccsds_sighting = Some(format!(
                "CCSDS frames arrive, but not as the settings say; they have {flags}"
            ));
            if self
                .stated
                .frame_bytes
                .is_some_and(|bytes| bytes != format.frame_bytes)
            {
                statistics.suggested_frame_bytes = Some(format.frame_bytes as u32);
            }
        } else if !self.has_conflict {
            let flags = as_flags(&settings);
            statistics.ccsds_sighting = Some(format!(
                "CCSDS markers arrive, but no frame passes Reed-Solomon decoding; either the signal is too weak, or the frames have no such code, and {flags} takes them unchecked"
            ));
        }
    }

    /// Owns up if this report shows that the frames so far were delivered in a wrong format.
    fn review_guess(&mut self, info: &CcsdsInfo) {
        let (Some((guess, _)), Some(format)) = (self.described, info.format()) else {
            return;
        };
        let is_new_format = info.report() == Report::Frame && format != guess;
        let is_dropped = info.has(CcsdsInfo::GUESS_DROPPED);
        if !is_new_format && !is_dropped {
            return;
        }
        let frames = std::mem::take(&mut self.unchecked_frames);
        let had_outer_code = format.outer.is_some() && format.line == guess.line;
        if frames == 0 || !(is_dropped || had_outer_code) {
            return;
        }
        self.misread_frames += frames;
        self.monitor.warn(format!(
            "Later frames overturn the guess of {} bytes and no Reed-Solomon code, so the {} delivered under it may be wrong; give --ccsds-code and --frame-bytes.",
            guess.frame_bytes,
            plural(frames, "frame")
        ));
    }

    /// Says what was found and what was assumed, at the first frame and whenever that changes.
    fn describe(&mut self, frame: &CcsdsFrame) {
        let Some(format) = frame.info.format() else {
            return;
        };
        let is_checked = frame.is_checked();
        let before = self.described.replace((format, is_checked));
        if before == self.described {
            return;
        }
        let mut found = format.settings();
        found.retain(|(key, _)| !self.stated.settles(key));
        if !found.is_empty() && before.is_none_or(|(known, _)| known != format) {
            let flags = as_flags(&found);
            self.monitor.notice(format!("found in the frames: {flags}"));
        }
        if frame.info.has(CcsdsInfo::FORMAT_ASSUMED) {
            self.monitor.notice(FORMAT_ASSUMED.into());
        }
        if is_checked && format.outer.is_none() {
            self.monitor.notice(CHECKED_BY_CRC.into());
        }
    }

    /// Counts a report. Returns whether it is a frame that nothing can vouch for.
    fn count(&mut self, frame: &CcsdsFrame, shared: &mut Shared) -> bool {
        let info = &frame.info;
        let statistics = &mut shared.statistics;
        if info.report() == Report::Marker {
            self.note_sighting(info, statistics);
        }
        let is_unchecked = info.report() == Report::Frame && info.has(CcsdsInfo::UNCHECKED);
        let mut sent = None;
        if is_unchecked {
            let missed = self.meter.frames_missed_before(info);
            let under_way = &mut shared.frames_under_way;
            sent = if under_way.is_empty() {
                self.reference.pattern_of(frame.data(), missed)
            } else {
                self.reference.take_from(under_way, frame.data(), missed)
            };
        }
        self.meter.add(frame, sent, statistics);
        is_unchecked && sent.is_none()
    }
}

impl Sink for CcsdsSink {
    type In = CcsdsFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn write(&mut self, input: &[CcsdsFrame]) -> Result<usize> {
        let Some(frame) = input.first() else {
            return Ok(0);
        };
        if self.bits_wanted == 0 {
            return Ok(0);
        }
        let monitor = self.monitor.clone();
        let mut shared = monitor.shared();
        let was_locked = shared.statistics.locked;
        let is_unvouched = self.count(frame, &mut shared);
        let is_locked = shared.statistics.locked;
        drop(shared);
        trace_lock(
            was_locked,
            is_locked,
            frame.info.signal.time / self.metering.symbol_rate,
        );
        self.review_guess(&frame.info);
        if frame.info.report() != Report::Frame {
            return Ok(1);
        }
        self.describe(frame);
        if is_unvouched {
            self.unchecked_frames += 1;
            self.monitor.warn(UNCHECKED.into());
        }
        let data = frame.data();
        if let Some(file) = &mut self.file {
            file.write(data)?;
        }
        if self.announce {
            self.monitor.deliver(Event::Frame(data.to_vec()));
        }
        self.bits_wanted = self.bits_wanted.saturating_sub(8 * data.len() as u64);
        if self.bits_wanted == 0 {
            self.monitor.stop();
        }
        Ok(1)
    }

    fn close(&mut self) -> Result<()> {
        let is_written = self.file.take().is_some();
        let mut shared = self.monitor.shared();
        if let Some(due) = self.metering.frames_due(&shared, self.monitor.is_stopped()) {
            self.meter.reconcile(due, &mut shared.statistics);
        }
        // A file that this run sent must arrive whole, even if it is not written.
        let is_sent = shared.upload.is_some();
        let statistics = &shared.statistics;
        if is_written && self.misread_frames > 0 {
            return Err(failed!(
                "the file holds {} in a format that later ones overturned; give --ccsds-code and --frame-bytes",
                plural(self.misread_frames, "frame")
            ));
        }
        let is_wanted = self.metering.output.is_some() || is_sent;
        if is_wanted && statistics.ever_locked && statistics.frames_lost > 0 {
            return Err(failed!(
                "the file is incomplete: {} of {} frames were lost, and are left out of it; it needs more signal",
                statistics.frames_lost,
                statistics.frames + statistics.frames_lost
            ));
        }
        if is_sent && statistics.frames_in_error > 0 {
            return Err(failed!(
                "the file has wrong bits in {} of {} frames, which have no code to correct them; it needs more signal",
                statistics.frames_in_error,
                statistics.frames
            ));
        }
        Ok(())
    }
}
