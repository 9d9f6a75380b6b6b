//! The [`Mapper`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::{Axes, stream};

/// Maps bits to the points of a constellation, as the schemes on that constellation do.
///
/// - `input`: bits, one to a `u8`
/// - `output`: `Complex32` symbols of unit mean energy
///
/// ```
/// use trellink::blocks::{Mapper, run_alone};
/// use trellink::coding::Axes;
///
/// // Gray 4-PAM, from the lowest level to the highest.
/// let symbols = run_alone(Mapper::new("pam4", Axes::I)?, vec![0, 0, 0, 1, 1, 1, 1, 0])?;
/// let levels: Vec<f32> = symbols.iter().map(|symbol| (symbol.re * 5f32.sqrt()).round()).collect();
/// assert_eq!(levels, [-3.0, -1.0, 1.0, 3.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Mapper = StageBlock<stream::Mapper>;

impl Mapper {
    /// Takes a name such as `pam4`, `psk8` or `qam16`.
    pub fn new(constellation: &str, axes: Axes) -> Result<Self> {
        stream::Mapper::new(constellation, axes).map(Self::of)
    }
}
