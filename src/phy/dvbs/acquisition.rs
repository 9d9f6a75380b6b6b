//! Finds the frames in a window of symbols.
//!
//! The [parity checks](super::parity) name one rate, phase and rotation. The stream is decoded that way, mirrored and not,
//! and searched for sync bytes one frame apart. The code cannot see a half turn, which inverts every bit, but seven of
//! eight sync bytes are upright.

use super::alignment::Alignment;
use super::inner::{InnerDecoder, MARGIN_BYTES};
use super::parity::ParityProbe;
use super::rate::CodeRate;
use super::received::Received;
use super::{FRAME_BITS, FRAME_BYTES};
use crate::phy::transport::SYNC_BYTE;
use std::ops::Range;

/// The symbols that are probed at a time. At rate 1/2 their checks stand out by 5 deviations where half the packets fail.
pub const WINDOW: usize = 8192;
/// The frames that are searched, and how many of them must have their sync byte. Random bits pass once in 170,000 times.
const SEARCHED_FRAMES: usize = 9;
const LEAST_SYNCS: usize = 5;
/// The bytes that are decoded for that.
pub const SEARCHED_BYTES: usize = SEARCHED_FRAMES * FRAME_BYTES + 1;

/// The sync bytes at one place in the frames.
#[derive(Clone, Copy, Default)]
struct Syncs {
    upright: usize,
    inverted: usize,
    /// The bit that the first of them starts at.
    first: usize,
}

impl Syncs {
    fn count(&self) -> usize {
        self.upright + self.inverted
    }

    fn at(bytes: &[u8], place: usize) -> Self {
        let mut syncs = Self::default();
        for frame in (0..SEARCHED_FRAMES).rev() {
            let bit = frame * FRAME_BITS + place;
            let pair = u16::from_be_bytes([bytes[bit / 8], bytes[bit / 8 + 1]]);
            let byte = (pair >> (8 - bit % 8)) as u8;
            if byte == SYNC_BYTE {
                syncs.upright += 1;
                syncs.first = bit;
            } else if byte == !SYNC_BYTE {
                syncs.inverted += 1;
                syncs.first = bit;
            }
        }
        syncs
    }
}

pub struct Acquisition {
    parity: ParityProbe,
}

impl Acquisition {
    pub fn new(only: Option<CodeRate>) -> Self {
        Self {
            parity: ParityProbe::new(WINDOW, only),
        }
    }

    /// The alignment of a frame whose sync byte was seen, in the window or a little before it.
    pub fn search(
        &mut self,
        received: &Received,
        window: Range<i64>,
        inner: &mut InnerDecoder,
    ) -> Option<Alignment> {
        let length = (window.end - window.start) as usize;
        let symbols = received.history.get(window.start, length);
        let probed = self.parity.probe(symbols, window.start)?;

        // The decoder must stop short of the window's end, by its margin and by the rounding of the pattern.
        let values_left = 2 * window.end - probed.value;
        let bits_left = (values_left as f64 * probed.rate.code().rate()) as isize;
        let bytes_needed = SEARCHED_BYTES + MARGIN_BYTES + 1;
        let mut start = probed.after_bits(bits_left - 8 * bytes_needed as isize);

        for is_mirrored in [false, true] {
            start.is_mirrored = is_mirrored;
            let bytes = inner.decode(received, start, SEARCHED_BYTES);
            let places = (0..FRAME_BITS).map(|place| Syncs::at(bytes, place));
            let syncs = places.max_by_key(Syncs::count)?;
            if syncs.count() >= LEAST_SYNCS {
                let turns = if syncs.inverted > syncs.upright { 2 } else { 0 };
                return Some(start.after_bits(syncs.first as isize).turned(turns));
            }
        }
        None
    }
}
