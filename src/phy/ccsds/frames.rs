//! The frames that travel between this format's stages, one to an item.

use crate::dsp::PowerRange;
use bytemuck::{Pod, Zeroable};

/// FutureSDR's buffers need items whose size goes evenly into pages.
const ITEM_BYTES: usize = 2048;

/// What an item reports. Only a frame has bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Report {
    /// No frames are coming.
    Unlocked,
    Frame,
    /// A marker was seen, but its frame did not decode, or could not be trusted.
    Failed,
    /// A frame's time of trellink's idle pattern.
    Idle,
}

/// What carrier recovery found out about a stretch of code symbols.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct SignalInfo {
    /// The carrier offset in cycles per symbol.
    pub frequency: f64,
    /// When the first value arrived, in nominal symbol periods.
    pub time: f64,
    /// The signal's power before it was levelled.
    pub power: PowerRange,
    pub mean_power: f32,
    pub clock: f32,
    /// Code symbols per symbol: 1 for BPSK, 2 for QPSK.
    pub values_per_symbol: u64,
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct CcsdsInfo {
    /// Its time is that of the marker, and its power covers all since the last report.
    pub signal: SignalInfo,
    /// The code symbols compared with the frame encoded again, and those that differed.
    pub values: u32,
    pub errors: u32,
    /// Es/N0 per code symbol.
    pub snr: f32,
    /// The data bytes in a frame, if a failure suggests another size than the one set; else 0.
    pub suggested_bytes: u32,
    pub flags: u32,
    report: u32,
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

    pub fn new(report: Report) -> Self {
        Self {
            report: report as u32,
            ..Self::default()
        }
    }

    pub fn report(&self) -> Report {
        [
            Report::Unlocked,
            Report::Frame,
            Report::Failed,
            Report::Idle,
        ][self.report as usize]
    }

    pub fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct CcsdsFrame {
    pub info: CcsdsInfo,
    pub length: u64,
    pub bytes: [u8; ITEM_BYTES - size_of::<CcsdsInfo>() - size_of::<u64>()],
}

impl CcsdsFrame {
    pub fn data(&self) -> &[u8] {
        &self.bytes[..self.length as usize]
    }
}

impl Default for CcsdsFrame {
    fn default() -> Self {
        Self::zeroed()
    }
}
