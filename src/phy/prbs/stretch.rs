//! What passes from the decoder to the meter.

use crate::measure::Pattern;
use bytemuck::{Pod, Zeroable};

/// FutureSDR's buffers need items whose size goes evenly into pages.
const ITEM_BYTES: usize = 8192;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Info {
    /// Where it starts, in symbols from the first.
    pub time: f64,
    /// The carrier offset in cycles per symbol, how much faster than nominal the clock runs, and Es/N0.
    pub frequency: f64,
    pub clock: f32,
    pub snr: f32,
    /// The symbols' power before they were levelled, or 0 if that is not known.
    pub power: f64,
    pub length: u32,
    /// The pattern's place in `Pattern::ALL`.
    pub pattern: u16,
    pub flags: u16,
}

impl Info {
    /// There is a reading of the symbols. Without one, the bits mean nothing.
    pub const READ: u16 = 1;
    /// The reading has just changed.
    pub const BREAK: u16 = 2;
    /// The figures of the signal are filled in.
    pub const MEASURED: u16 = 4;
    pub const MIRRORED: u16 = 8;
    pub const OTHER_LABELS: u16 = 16;
    pub const PHASE_CHANGES: u16 = 32;
    pub const PRECODED: u16 = 64;
    /// The pattern has lasted too long to be a passing part of another signal.
    pub const SUSTAINED: u16 = 128;

    pub fn has(&self, flag: u16) -> bool {
        self.flags & flag != 0
    }
}

/// Some thousands of received bits, with what was found out about them.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Stretch {
    pub(super) info: Info,
    pub(super) room: [u8; ITEM_BYTES - size_of::<Info>()],
}

impl Stretch {
    /// The pattern that the symbols are being read as; `None` until one has been found.
    pub fn pattern(&self) -> Option<Pattern> {
        if !self.info.has(Info::READ) {
            return None;
        }
        Pattern::ALL.get(usize::from(self.info.pattern)).copied()
    }

    /// The bits, one to a byte, with their errors and perhaps inverted. They are zeros while there is no pattern.
    pub fn bits(&self) -> &[u8] {
        &self.room[..self.room.len().min(self.info.length as usize)]
    }
}

impl Default for Stretch {
    fn default() -> Self {
        Self::zeroed()
    }
}
