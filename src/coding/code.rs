//! The frame-level interface that every scheme has.

use super::{Constellation, Effort, Received};
use crate::simd::Level;
use crate::{Error, Result, text};
use std::sync::Arc;

/// The real values in the longest frame of the native air format. A code's unit should fit in it.
pub const MAX_FRAME_VALUES: usize = 2 * 65_600;

/// How much of each received symbol the decoder is told.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Decision {
    /// The value itself.
    #[default]
    Soft,
    /// One of 8 levels per dimension.
    ThreeBit,
    /// The label of the nearest point.
    Hard,
}

impl Decision {
    const NAMES: [(&str, Self); 4] = [
        ("soft", Self::Soft),
        ("3bit", Self::ThreeBit),
        ("hard", Self::Hard),
        ("3-bit", Self::ThreeBit),
    ];
}

impl std::str::FromStr for Decision {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        text::choose(name, &Self::NAMES)
    }
}

impl std::fmt::Display for Decision {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(Self::NAMES[*self as usize].0)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct DecoderOptions {
    pub decision: Decision,
    /// Decode in floating point with this decision delay in steps, in place of the SIMD decoder.
    pub traceback: Option<usize>,
    pub level: Level,
    /// The frame size to allocate for. A longer frame makes the buffers grow once.
    pub bytes: usize,
    /// The complex symbols per second that must be kept up with; 0 where the signal can wait.
    pub live_symbol_rate: f64,
}

impl DecoderOptions {
    pub fn new(decision: Decision, bytes: usize) -> Self {
        Self {
            decision,
            traceback: None,
            level: Level::best(),
            bytes,
            live_symbol_rate: 0.0,
        }
    }
}

/// A way of turning frames of bytes into labels. `bytes`, where it is given to a builder, is the size to allocate for.
pub trait Code: Send + Sync {
    fn constellation(&self) -> &Constellation;
    /// Information bits per label, leaving out any tail.
    fn rate(&self) -> f64;
    /// A frame holds a whole number of these units.
    fn unit_bytes(&self) -> usize {
        1
    }
    /// The labels that carry `bytes`.
    fn labels(&self, bytes: usize) -> usize;
    /// The bits in a word, where the code decides words one by one.
    fn word_bits(&self) -> Option<usize> {
        None
    }
    /// Whether more parity can be sent for a frame, and its decoder make use of it.
    fn is_extensible(&self) -> bool {
        false
    }
    fn encoder(self: Arc<Self>, bytes: usize) -> Box<dyn Encode>;
    fn decoder(self: Arc<Self>, options: DecoderOptions) -> Result<Box<dyn Decode>>;
}

/// More parity for a frame that has been sent, as it was received.
#[derive(Clone, Copy)]
pub struct Increment<'a> {
    /// Differs between the increments of one frame.
    pub seed: u32,
    /// Of each bit: positive for 0.
    pub llrs: &'a [f32],
}

pub trait Encode: Send {
    /// `labels` has the length that [`Code::labels`] gives.
    fn encode(&mut self, data: &[u8], labels: &mut [u8]);

    /// Writes an increment for the frame of these labels, one bit to a byte. Only an extensible code has any.
    fn extend(&mut self, _labels: &[u8], _seed: u32, _parity: &mut [u8]) {}
}

pub trait Decode: Send {
    /// Every decoder makes use of the weights, but for those of the lattices and syndrome decoding.
    fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]);

    /// `received` has one value per label and dimension, each with noise of the given variance.
    ///
    /// A symbol that is exactly zero has been erased.
    fn decode(&mut self, received: &[f32], variance: f32, data: &mut [u8]) {
        self.decode_frame(Received::new(received, variance), data);
    }

    /// As [`Self::decode`], where the noise on each value has the variance divided by that value's weight.
    ///
    /// A weight of 0 is an erasure. The two values of a complex point have the same weight.
    fn decode_weighted(
        &mut self,
        received: &[f32],
        weights: &[f32],
        variance: f32,
        data: &mut [u8],
    ) {
        self.decode_frame(
            Received::new(received, variance).with_weights(weights),
            data,
        );
    }

    /// As [`Self::decode_frame`], with the increments that have come since. Only an extensible code has any.
    fn decode_extended(
        &mut self,
        received: Received<'_>,
        _increments: &[Increment<'_>],
        data: &mut [u8],
    ) {
        self.decode_frame(received, data);
    }

    /// Has the decoder itself multiply the values by `gain` from now on, which saves a pass over them. They must then
    /// come with no weights and no colour. Returns false, and changes nothing, if it cannot.
    fn absorb_gain(&mut self, _gain: f32) -> bool {
        false
    }

    /// What the last [`Self::decode`] cost. Only the sequential decoders count it.
    fn effort(&self) -> Effort {
        Effort::default()
    }

    /// Decodes one unit of data, and writes its a-posteriori LLRs too. Only the LDPC and turbo decoders can.
    fn decode_unit_llrs(
        &mut self,
        _received: &[f32],
        _variance: f32,
        _data: &mut [u8],
        _llrs: &mut [f32],
    ) {
    }

    /// Writes the labels most likely sent, for refining the carrier. Returns false if this decoder cannot tell.
    fn most_likely_labels(&mut self, _received: &[f32], _labels: &mut [u8]) -> bool {
        false
    }
}
