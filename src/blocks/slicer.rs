//! The [`Slicer`] block.

use super::StageBlock;
use crate::coding::stream;

/// Makes hard decisions.
///
/// - `input`: `f32` LLRs, positive for 0
/// - `output`: bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{Slicer, run_alone};
///
/// assert_eq!(run_alone(Slicer::new(), vec![2.5, -0.1])?, [0, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Slicer = StageBlock<stream::Slicer>;

impl Slicer {
    /// It has no settings.
    pub fn new() -> Self {
        Self::of(stream::Slicer::new())
    }
}

impl Default for Slicer {
    fn default() -> Self {
        Self::new()
    }
}
