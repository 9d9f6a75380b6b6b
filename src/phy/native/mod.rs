//! trellink's own air format, which docs/air-format.md describes.

mod decoder;
pub mod header;
pub mod layout;
mod meter;
mod numbers;
mod pilots;
mod preamble;
mod schemes;
mod sync;
pub mod transfer;
mod transmit;

pub(crate) use crate::coding::Axes;
pub use decoder::FrameDecoder;
pub use header::Header;
pub use meter::Meter;
pub use schemes::Schemes;
pub use sync::FrameSync;
pub use transmit::{FrameEncoder, FrameScrambler, Framer, MAX_BYTE_PACKET, Mapper};

use crate::dsp::PowerRange;
use bytemuck::{Pod, Zeroable};

/// Travels with each frame between stages. The transmitter fills in only the header.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct FrameInfo {
    pub header: Header,
    /// The carrier offset in cycles per symbol.
    pub frequency: f64,
    /// When the frame began, or the search gave word, in nominal symbol periods.
    pub time: f64,
    /// The signal's power from the end of the last packet to the end of this one.
    pub power: PowerRange,
    /// The frame's symbols, and those of them that are payload.
    pub symbols: u32,
    pub payload_symbols: u32,
    /// Es/N0 before equalising, and the symbols' ratio of signal to error power after it.
    pub snr: f32,
    pub mer: f32,
    pub clock: f32,
    /// The pilots on each side that the carrier was smoothed over.
    pub span: f32,
    pub flags: u32,
    /// The power of signal and noise in the preamble.
    pub preamble_power: f32,
}

impl FrameInfo {
    /// No frame, but word that none are coming. It is repeated until one does.
    pub const UNLOCKED: u32 = 1;
    /// No frame, but a header whose version or scheme this receiver does not know.
    pub const UNKNOWN: u32 = 2;
    pub const MIRRORED: u32 = 4;
    /// The pilots vanished for part of the frame: a gap, an outage or a deep fade.
    pub const BROKEN: u32 = 8;
    pub const EQUALISED: u32 = 16;
    /// It did not start where the frame before it ended, so the fault may have touched either.
    pub const AFTER_BREAK: u32 = 32;
    /// Its scheme has no decisions of the kind asked for.
    pub const DECODED_SOFTLY: u32 = 64;

    pub fn has(&self, flags: u32) -> bool {
        self.flags & flags != 0
    }

    pub fn is_frame(&self) -> bool {
        !self.has(Self::UNLOCKED | Self::UNKNOWN)
    }
}

#[cfg(test)]
mod tests;
