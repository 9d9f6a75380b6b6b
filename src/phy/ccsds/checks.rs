//! Decides whether a candidate is a frame, by the check that its format has, and says what a failure points to.

use super::candidate::{Candidate, Comparison};
use super::frames::{CcsdsInfo, Report};
use super::layout::{Format, depths_of};
use super::line::InnerCode;
use super::unchecked::PresenceTest;
use super::verify::{Rejection, Verifier};
use super::{MARKER, MAX_BLOCK_BYTES};
use crate::coding::Decision;
use crate::coding::reed_solomon::PARITY;
use crate::coding::scrambler::Scrambler;

/// The checks of a candidate.
pub struct Checks {
    format: Format,
    /// For frames with a Reed-Solomon code.
    verifier: Option<Verifier>,
    presence: PresenceTest,
    /// What trellink's transmitter sends in place of a frame when it has no data.
    idle: Scrambler,
    /// Where the last marker was seen, and how far after the one before it.
    last_marker: i64,
    last_spacing: i64,
}

impl Checks {
    pub fn new(format: Format, randomiser: Option<bool>, decision: Decision) -> Self {
        let verifier = |outer| Verifier::new(format, outer, randomiser, decision);
        Self {
            format,
            verifier: format.outer.map(verifier),
            presence: PresenceTest::new(format.block_bytes(), randomiser),
            idle: Scrambler::ccsds(format.period_bytes()),
            last_marker: 0,
            last_spacing: 0,
        }
    }

    pub fn is_idle(&self, bytes: &[u8]) -> bool {
        let pairs = bytes.iter().zip(self.idle.sequence());
        let equal = pairs.filter(|(byte, idle)| byte == idle).count();
        2 * equal > self.format.period_bytes()
    }

    /// Writes the frame's data. With no Reed-Solomon code, they are left as they were on the air.
    pub fn check(
        &mut self,
        candidate: &Candidate<'_>,
        is_due: bool,
        data: &mut [u8],
    ) -> Result<CcsdsInfo, Rejection> {
        let mut info = CcsdsInfo::new(Report::Frame);
        let comparison: Comparison;
        let followed: bool;
        if let Some(verifier) = &mut self.verifier {
            let verified = verifier.verify(candidate, data)?;
            comparison = verified.comparison;
            followed = verified.followed;
            info.set_randomised(verifier.randomised());
        } else {
            let presence = self.presence.judge(candidate, data.len(), is_due);
            let presence = presence.ok_or(Rejection::Doubtful)?;
            comparison = presence.comparison;
            followed = presence.followed;
            data.copy_from_slice(&candidate.bytes[MARKER.len()..][..data.len()]);
        }
        info.values = comparison.count;
        info.errors = comparison.errors;
        info.snr = comparison.snr();
        if self.format.outer.is_none() && self.format.line.code == InnerCode::None {
            info.snr = comparison.snr_of_slicer();
        }
        if followed {
            info.flags |= CcsdsInfo::FOLLOWED;
        }
        let after = &candidate.bytes[self.format.period_bytes()..];
        if self.presence.is_filler(after) {
            info.flags |= CcsdsInfo::ENDS_BURST;
        }
        Ok(info)
    }

    /// The data bytes in frames whose markers are this many values apart, at the least interleaving.
    fn frame_bytes_for(&self, values: i64) -> Option<usize> {
        const TOLERANCE_BITS: f64 = 0.4;
        let code = self.format.line.code;
        let bits = values as f64 * code.rate();
        let bytes = (bits / 8.0).round();
        let tolerance = TOLERANCE_BITS + f64::from(u8::from(code.is_punctured()));
        let block = (bytes as usize).checked_sub(MARKER.len())?;
        if (bits - 8.0 * bytes).abs() > tolerance || block > MAX_BLOCK_BYTES {
            return None;
        }
        match self.format.outer {
            Some(_) => Some(block - PARITY * depths_of(block).next()?),
            None => Some(block),
        }
    }

    /// The frame size that a failure points to: from zeros at the frame's end, or from three evenly spaced markers.
    pub fn suggest_size(&mut self, start: i64, rejection: Rejection) -> Option<usize> {
        if start == self.last_marker {
            return None;
        }
        let spacing = start - self.last_marker;
        let is_even = spacing.abs_diff(self.last_spacing) <= 1;
        self.last_marker = start;
        self.last_spacing = spacing;
        let size = match rejection {
            Rejection::Padded(zeros) => self.format.frame_bytes.checked_sub(zeros)?,
            _ if is_even => self.frame_bytes_for(spacing)?,
            _ => return None,
        };
        if size == self.format.frame_bytes {
            return None;
        }
        Some(size)
    }
}
