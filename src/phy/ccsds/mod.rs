//! The concatenated code of Voyager and CCSDS 131.0-B: Reed-Solomon, randomiser, sync marker, and K=7.

mod block_types;
mod format;
mod frames;
mod marker;
mod meter;
mod randomiser;
mod receive;
mod recogniser;
mod sink;
mod source;
mod transmit;
mod verify;

pub use format::{Ccsds, CcsdsSettings};

use crate::Result;
use crate::coding::bits::parity;
use crate::coding::families::NASA;
use crate::coding::reed_solomon::{Basis, DATA, PARITY};

const MARKER: [u8; 4] = [0x1a, 0xcf, 0xfc, 0x1d];
const MAX_DEPTH: usize = 8;
/// The bytes of the randomiser's sequence that trellink sends before a burst and after it, for a receiver to settle on
/// and to flush its decoder.
const FILLER_BYTES: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// Without the parity.
    pub frame_bytes: usize,
    pub depth: usize,
    pub basis: Basis,
    pub differential: bool,
    /// `None` sends randomised frames, and receives either kind as far as they can be told apart.
    pub randomiser: Option<bool>,
}

impl Format {
    /// With no `depth`, the interleaving is the least that holds the frame in equal codewords.
    pub fn new(
        frame_bytes: usize,
        depth: Option<usize>,
        basis: Basis,
        differential: bool,
    ) -> Result<Self> {
        let fits =
            |depth: &usize| frame_bytes.is_multiple_of(*depth) && frame_bytes <= DATA * depth;
        let depth = depth.or_else(|| (1..=MAX_DEPTH).find(fits)).filter(fits).ok_or_else(|| {
            invalid!("--frame-bytes {frame_bytes} does not divide into equal codewords of at most {DATA} bytes; give a multiple of --interleave (1 to {MAX_DEPTH}), without the parity")
        })?;
        Ok(Self {
            frame_bytes,
            depth,
            basis,
            differential,
            randomiser: None,
        })
    }

    /// The data bytes in frames whose markers are this many code symbols apart, at the least interleaving.
    fn frame_bytes_for(values: usize) -> Option<usize> {
        if !values.is_multiple_of(16) {
            return None;
        }
        let block = (values / 16).checked_sub(MARKER.len())?;
        let depth = block.div_ceil(DATA + PARITY);
        if depth > MAX_DEPTH || !block.is_multiple_of(depth) {
            return None;
        }
        block.checked_sub(depth * PARITY)
    }

    fn block_bytes(&self) -> usize {
        self.frame_bytes + self.depth * PARITY
    }

    /// The code symbols in a frame with its marker.
    pub fn values(&self) -> usize {
        16 * (MARKER.len() + self.block_bytes())
    }

    /// Data bits per code symbol, leaving the marker out as overhead.
    pub fn rate(&self) -> f64 {
        self.frame_bytes as f64 / (2 * self.block_bytes()) as f64
    }

    pub fn overhead(&self) -> f64 {
        (16 * MARKER.len()) as f64 / self.values() as f64
    }
}

/// The differential and convolutional encoders, which run on across frames.
#[derive(Clone, Copy, Default)]
struct Inner {
    register: u32,
}

impl Inner {
    /// The outputs of 171 and 133, as ±1, for the next bit.
    fn encode_bit(&mut self, bit: u32, differential: bool) -> [f32; 2] {
        const NEWEST: u32 = 6;
        let previous = self.register >> NEWEST & 1;
        let input = if differential { bit ^ previous } else { bit };
        self.register = self.register >> 1 | input << NEWEST;
        NASA.map(|generator| parity(self.register & generator) as f32 * 2.0 - 1.0)
    }

    /// The same for each bit of `bytes`.
    fn encode<'a>(
        &'a mut self,
        bytes: &'a [u8],
        differential: bool,
    ) -> impl Iterator<Item = [f32; 2]> + 'a {
        let bits_of = |byte: &'a u8| (0..8).rev().map(move |bit| u32::from(byte >> bit & 1));
        bytes
            .iter()
            .flat_map(bits_of)
            .map(move |bit| self.encode_bit(bit, differential))
    }
}
