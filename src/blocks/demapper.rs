//! The [`Demapper`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::{Axes, stream};

/// Gives the exact LLR of each bit that a [`Mapper`](super::Mapper) took, for Gaussian noise.
///
/// - `input`: `Complex32` symbols at the mapper's scale and phase
/// - `output`: `f32` LLRs, positive for 0
///
/// ```
/// use trellink::blocks::{Demapper, run_alone};
/// use trellink::coding::Axes;
///
/// // For BPSK the LLR is −4y / N0.
/// let demapper = Demapper::new("pam2", Axes::I, Some(0.5))?;
/// let llrs = run_alone(demapper, vec![trellink::Complex32::new(0.25, 0.0)])?;
/// assert!((llrs[0] + 2.0).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Demapper = StageBlock<stream::Demapper>;

impl Demapper {
    /// `noise_power` is N0/Es; without it, the noise is estimated.
    pub fn new(constellation: &str, axes: Axes, noise_power: Option<f32>) -> Result<Self> {
        stream::Demapper::new(constellation, axes, noise_power).map(Self::of)
    }
}
