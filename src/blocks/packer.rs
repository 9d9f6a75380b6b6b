//! The [`Packer`] block.

use super::StageBlock;
use crate::coding::stream;

/// Packs eight bits to a byte, the most significant first.
///
/// - `input`: bits, one to a `u8`
/// - `output`: `u8` bytes
///
/// ```
/// use trellink::blocks::{Packer, run_alone};
///
/// assert_eq!(run_alone(Packer::new(), vec![1, 0, 1, 0, 0, 1, 0, 1])?, [0xa5]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Packer = StageBlock<stream::Packer>;

impl Packer {
    /// It has no settings.
    pub fn new() -> Self {
        Self::of(stream::Packer::new())
    }
}

impl Default for Packer {
    fn default() -> Self {
        Self::new()
    }
}
