//! The frames that travel between this format's stages, one to an item.

use super::MAX_BLOCK_BYTES;
use super::layout::{Format, Outer};
use super::line::{InnerCode, Line};
use crate::Result;
use crate::coding::reed_solomon::Basis;
use crate::dsp::PowerRange;
use bytemuck::{Pod, Zeroable};

/// FutureSDR's buffers need items whose size goes evenly into pages.
const ITEM_BYTES: usize = 4096;

/// What an item reports. Only a frame has bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Report {
    /// No frames are coming.
    Unlocked,
    Frame,
    /// A marker was seen, but its frame did not decode, or could not be trusted.
    Failed,
    /// A frame's time of trellink's idle pattern.
    Idle,
    /// A marker was seen while the format was not known. Any format with it is one that was not taken up.
    Marker,
}

/// What the demodulator found out about a stretch of values.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct SignalInfo {
    /// The carrier offset in cycles per symbol.
    pub frequency: f64,
    /// When the first value arrived, in nominal symbol periods.
    pub time: f64,
    /// The signal's power before it was levelled.
    pub power: PowerRange,
    pub mean_power: f32,
    pub clock: f32,
    /// Es/N0, or 0 if the demodulator does not say.
    pub esn0: f32,
    /// 1 for BPSK, 2 for QPSK.
    pub values_per_symbol: u32,
}

/// A [`Format`] as plain data. It is all zeros for none.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
struct PlainFormat {
    frame_bytes: u16,
    /// 0 for no Reed-Solomon code.
    depth: u8,
    is_dual: u8,
    code: u8,
    differential: u8,
    is_gmsk: u8,
    precoding: u8,
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct CcsdsInfo {
    /// Its time is that of the marker, and its power covers all since the last report.
    pub signal: SignalInfo,
    /// The values compared with the frame encoded again, and those that differed.
    pub values: u32,
    pub errors: u32,
    /// Es/N0 per value.
    pub snr: f32,
    /// The data bytes in a frame, if a failure suggests another size than the one set; else 0.
    pub suggested_bytes: u32,
    pub flags: u32,
    report: u32,
    format: PlainFormat,
}

impl CcsdsInfo {
    /// The next frame's marker came straight after this frame.
    pub const FOLLOWED: u32 = 1;
    /// The frame was sent with no randomiser.
    pub const NOT_RANDOMISED: u32 = 2;
    /// Nothing has shown whether it was.
    pub const RANDOMISER_ASSUMED: u32 = 4;
    /// The filler that ends one of trellink's bursts came straight after it.
    pub const ENDS_BURST: u32 = 8;
    /// It has passed neither Reed-Solomon decoding nor a CRC.
    pub const UNCHECKED: u32 = 16;
    /// The frames so far would have decoded in another basis, or at another length.
    pub const FORMAT_ASSUMED: u32 = 32;
    /// The format was a guess, and is given up because most frames do not fit it.
    pub const GUESS_DROPPED: u32 = 64;

    pub fn new(report: Report) -> Self {
        Self {
            report: report as u32,
            ..Self::default()
        }
    }

    pub fn report(&self) -> Report {
        let all = [
            Report::Unlocked,
            Report::Frame,
            Report::Failed,
            Report::Idle,
            Report::Marker,
        ];
        *all.get(self.report as usize).unwrap_or(&Report::Unlocked)
    }

    pub fn set_report(&mut self, report: Report) {
        self.report = report as u32;
    }

    /// Whether it has any of these flags.
    pub fn has(&self, flags: u32) -> bool {
        self.flags & flags != 0
    }

    pub fn set_randomised(&mut self, randomised: Option<bool>) {
        self.flags |= match randomised {
            Some(true) => 0,
            Some(false) => Self::NOT_RANDOMISED,
            None => Self::RANDOMISER_ASSUMED,
        };
    }

    pub fn set_format(&mut self, format: &Format) {
        let is_dual = format.outer.is_some_and(|outer| outer.basis == Basis::Dual);
        self.format = PlainFormat {
            frame_bytes: format.frame_bytes as u16,
            depth: format.outer.map_or(0, |outer| outer.depth as u8),
            is_dual: is_dual.into(),
            code: format.line.code as u8,
            differential: format.line.differential.into(),
            is_gmsk: format.line.precoding.is_some().into(),
            precoding: (format.line.precoding == Some(true)).into(),
        };
    }

    pub fn format(&self) -> Option<Format> {
        let plain = self.format;
        if plain.frame_bytes == 0 {
            return None;
        }
        let mut format = Format {
            frame_bytes: plain.frame_bytes.into(),
            outer: None,
            line: Line {
                code: *InnerCode::ALL.get(usize::from(plain.code))?,
                differential: plain.differential != 0,
                precoding: None,
            },
        };
        if plain.depth > 0 {
            let basis = match plain.is_dual {
                0 => Basis::Conventional,
                _ => Basis::Dual,
            };
            let depth = plain.depth.into();
            format.outer = Some(Outer { depth, basis });
        }
        if plain.is_gmsk != 0 {
            format.line.precoding = Some(plain.precoding != 0);
        }
        Some(format)
    }
}

/// A transfer frame. From a decoder it may instead be a report with no data, such as that a frame was lost.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct CcsdsFrame {
    pub(super) info: CcsdsInfo,
    pub(super) length: u64,
    pub(super) bytes: [u8; ITEM_BYTES - size_of::<CcsdsInfo>() - size_of::<u64>()],
}

impl CcsdsFrame {
    /// A frame of 1 to 2048 bytes to send. An encoder pads it with zeros, or cuts it, to its own frame size.
    pub fn new(data: &[u8]) -> Result<Self> {
        require!(
            (1..=MAX_BLOCK_BYTES).contains(&data.len()),
            "a CCSDS frame cannot hold {} bytes; give 1 to {MAX_BLOCK_BYTES}",
            data.len()
        );
        let mut frame = Self {
            info: CcsdsInfo::new(Report::Frame),
            length: data.len() as u64,
            ..Self::default()
        };
        frame.bytes[..data.len()].copy_from_slice(data);
        Ok(frame)
    }

    /// Its bytes, without the marker and the parity. A report has none.
    pub fn data(&self) -> &[u8] {
        &self.bytes[..MAX_BLOCK_BYTES.min(self.length as usize)]
    }

    /// Whether it is a received frame that has passed Reed-Solomon decoding or its CRC.
    pub fn is_checked(&self) -> bool {
        self.info.report() == Report::Frame
            && self.info.format().is_some()
            && !self.info.has(CcsdsInfo::UNCHECKED)
    }
}

impl Default for CcsdsFrame {
    fn default() -> Self {
        Self::zeroed()
    }
}
