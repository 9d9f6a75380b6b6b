//! The [`Unpacker`] block.

use super::StageBlock;
use crate::coding::stream;

/// Gives the eight bits of each byte, the most significant first.
///
/// - `input`: `u8` bytes
/// - `output`: bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{Unpacker, run_alone};
///
/// assert_eq!(run_alone(Unpacker::new(), vec![0xa5])?, [1, 0, 1, 0, 0, 1, 0, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Unpacker = StageBlock<stream::Unpacker>;

impl Unpacker {
    /// It has no settings.
    pub fn new() -> Self {
        Self::of(stream::Unpacker::new())
    }
}

impl Default for Unpacker {
    fn default() -> Self {
        Self::new()
    }
}
