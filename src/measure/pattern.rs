//! The test pattern of a stream with frames.

use crate::random::SplitMix;

/// A frame's test pattern, which follows from its number alone.
pub fn pattern(number: u32, bytes: &mut [u8]) {
    SplitMix(number.into()).fill(bytes);
}
