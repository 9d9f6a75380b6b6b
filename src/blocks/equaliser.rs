//! The [`Equaliser`] block.

use super::StageBlock;
use crate::Result;
use crate::dsp::AdaptiveEqualiser;

/// A blind equaliser, to go between timing recovery and carrier recovery. See [`AdaptiveEqualiser`].
///
/// - `input`: `Complex32` symbols at any level
/// - `output`: `Complex32` symbols at about the same level
///
/// ```
/// use trellink::blocks::{Equaliser, Mapper, run_alone};
/// use trellink::coding::Axes;
///
/// let bits = (0..200_000u64).map(|n| (n.pow(3) % 1_000_003 % 2) as u8).collect();
/// let symbols = run_alone(Mapper::new("psk4", Axes::Iq)?, bits)?;
/// let echoed = symbols.windows(2).map(|pair| pair[1] + 0.3 * pair[0]).collect();
///
/// let equalised = run_alone(Equaliser::new("psk4")?, echoed)?;
/// assert!(equalised[90_000..99_000].iter().all(|symbol| (0.9..1.2).contains(&symbol.norm())));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Equaliser = StageBlock<AdaptiveEqualiser>;

impl Equaliser {
    /// For a constellation such as `psk4` or `qam16`, with the usual length and step. [`StageBlock::of`] takes any other.
    pub fn new(constellation: &str) -> Result<Self> {
        let taps = AdaptiveEqualiser::DEFAULT_TAPS;
        AdaptiveEqualiser::new(constellation, taps, AdaptiveEqualiser::DEFAULT_STEP).map(Self::of)
    }
}
