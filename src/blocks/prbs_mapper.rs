//! The [`PrbsMapper`] block.

use super::StageBlock;
use crate::Result;
use crate::phy::Modulation;
use crate::phy::prbs::{self, PrbsSettings};

/// Maps bits to the symbols of any [`Modulation`], for a shaper or a modulator.
///
/// - `input`: bits
/// - `output`: `Complex32` symbols
///
/// ```
/// use trellink::blocks::{PrbsMapper, run_alone};
/// use trellink::phy::{Modulation, prbs::PrbsSettings};
///
/// let mapper = PrbsMapper::new(&PrbsSettings::default(), Modulation::Qpsk)?;
/// let symbols = run_alone(mapper, vec![1, 0])?;
/// assert!(symbols[0].re > 0.7 && symbols[0].im < -0.7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type PrbsMapper = StageBlock<prbs::PrbsMapper>;

impl PrbsMapper {
    /// It goes by the settings' `differential` and `precoding`.
    pub fn new(settings: &PrbsSettings, modulation: Modulation) -> Result<Self> {
        prbs::PrbsMapper::new(settings, modulation).map(Self::of)
    }
}
