//! The frames that travel between this format's stages, one to an item.
//!
//! Each type has room for the longest frame, and only the part in use is touched. Their sizes are whole pages, which
//! FutureSDR's buffers need.

use super::Mode;
use super::mode::{HEADER, MOST_BCH_BYTES, MOST_SYMBOLS};
use crate::Complex32;
use crate::dsp::PowerRange;
use bytemuck::{Pod, Zeroable};
use std::fmt;

/// Keeps a frame's Es/N0, which chance can make negative, within the range of decibels.
pub const LEAST_SNR: f64 = 0.01;

const PAGE: usize = 4096;
const INFO_BYTES: usize = 64;

/// The items that fill out whole pages after a frame's info, if there must be at least `least` of them.
const fn capacity<T>(least: usize) -> usize {
    let bytes = (INFO_BYTES + least * size_of::<T>()).next_multiple_of(PAGE);
    (bytes - INFO_BYTES) / size_of::<T>()
}

/// Travels with each frame. The transmitter fills in only the header's bits.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct FrameInfo {
    /// When the frame began, or the search gave word, in nominal symbol periods.
    pub time: f64,
    /// The carrier offset, in cycles per symbol, as it would be with no mirrored spectrum undone.
    pub frequency: f64,
    /// The signal's power from the end of the last frame or report to the end of this one.
    pub power: PowerRange,
    /// How much faster than nominal the symbols came.
    pub clock: f32,
    /// Es/N0 as the header alone gives it.
    pub header_snr: f32,
    /// The power of signal and noise, and Es/N0 as all the known symbols give it. By chance that may be negative.
    pub mean_power: f32,
    pub snr: f32,
    /// The known symbols' error power, with the carrier taken out, over the signal's power.
    pub error_power: f32,
    /// The bits that the LDPC and the BCH decoder changed.
    pub ldpc_corrections: u32,
    pub bch_corrections: u32,
    /// The symbols that bursts of noise hit.
    pub erased: u32,
    pub flags: u32,
    /// The seven bits of its header, and of the next if it is [`Self::FOLLOWED`].
    pub code: u8,
    pub next_code: u8,
    pub padding: [u8; 2],
}

impl FrameInfo {
    /// No frame, but word that none are coming. It is repeated until one does.
    pub const UNLOCKED: u32 = 1;
    pub const MIRRORED: u32 = 2;
    /// Another header came where the frame ended.
    pub const FOLLOWED: u32 = 4;
    /// It started where the frame before it ended.
    pub const IN_STEP: u32 = 8;
    /// Its header could be chance, so it counts only if it decodes.
    pub const DOUBTFUL: u32 = 16;
    /// The frames before it were another transmitter's.
    pub const OTHER_SIGNAL: u32 = 32;
    /// It passed the BCH code and the CRC of its baseband header, or was never on the air.
    pub const GOOD: u32 = 64;

    pub fn sent_in(mode: Mode) -> Self {
        Self {
            code: mode.code(),
            flags: Self::GOOD,
            ..Self::default()
        }
    }

    pub fn has(&self, flag: u32) -> bool {
        self.flags & flag == flag
    }

    pub fn set(&mut self, flag: u32, is_set: bool) {
        if is_set {
            self.flags |= flag;
        }
    }

    /// −1 if a mirrored spectrum has been undone, which negates every frequency, and 1 otherwise.
    pub fn sense(&self) -> f64 {
        if self.has(Self::MIRRORED) { -1.0 } else { 1.0 }
    }

    /// `None` for word that there is no lock.
    pub fn mode(&self) -> Option<Mode> {
        if self.has(Self::UNLOCKED) {
            return None;
        }
        Mode::signalled_by(self.code)
    }
}

/// A frame's bytes, before encoding or after decoding: a header of ten, the data field, and padding.
///
/// From a receiver it may have failed, or be only word that there is no lock.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BasebandFrame {
    pub(super) info: FrameInfo,
    pub(super) bytes: [u8; capacity::<u8>(MOST_BCH_BYTES)],
}

/// A frame's symbols and the next frame's header, with the carrier only roughly taken out.
///
/// It may be only word that there is no lock.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PhysicalFrame {
    pub(super) info: FrameInfo,
    pub(super) symbols: [Complex32; capacity::<Complex32>(MOST_SYMBOLS + HEADER)],
}

const _: () = assert!(size_of::<FrameInfo>() == INFO_BYTES);

impl BasebandFrame {
    /// `None` if this is only word that there is no lock.
    pub fn mode(&self) -> Option<Mode> {
        self.info.mode()
    }

    /// Its bytes, unless it failed to decode or has none.
    pub fn bytes(&self) -> Option<&[u8]> {
        if !self.info.has(FrameInfo::GOOD) {
            return None;
        }
        Some(&self.bytes[..self.mode()?.baseband_bytes()])
    }
}

impl PhysicalFrame {
    /// `None` if this is only word that there is no lock.
    pub fn mode(&self) -> Option<Mode> {
        self.info.mode()
    }
}

impl Default for BasebandFrame {
    fn default() -> Self {
        Self::zeroed()
    }
}

impl Default for PhysicalFrame {
    fn default() -> Self {
        Self::zeroed()
    }
}

impl fmt::Debug for BasebandFrame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BasebandFrame({:?})", self.mode())
    }
}

impl fmt::Debug for PhysicalFrame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PhysicalFrame({:?})", self.mode())
    }
}
