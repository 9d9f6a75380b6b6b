//! The [`PrbsEncoder`] block.

use super::StageBlock;
use crate::Result;
use crate::phy::Modulation;
use crate::phy::prbs::{self, PrbsSettings};

/// A bare pattern's differential and convolutional coding, with any puncturing.
///
/// - `input`: bits
/// - `output`: the bits on the air
///
/// ```
/// use trellink::blocks::{PrbsEncoder, run_alone};
/// use trellink::phy::{Modulation, prbs::PrbsSettings};
///
/// let mut settings = PrbsSettings::default();
/// settings.differential = true;
/// let levels = run_alone(PrbsEncoder::new(&settings, Modulation::Bpsk)?, vec![1, 0, 0, 1, 1])?;
/// assert_eq!(levels, [1, 1, 1, 0, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type PrbsEncoder = StageBlock<prbs::PrbsEncoder>;

impl PrbsEncoder {
    /// For bits that will go on this modulation.
    pub fn new(settings: &PrbsSettings, modulation: Modulation) -> Result<Self> {
        prbs::PrbsEncoder::new(settings, modulation).map(Self::of)
    }
}
