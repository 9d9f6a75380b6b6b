//! The [`BurstTiming`] block.

use super::StageBlock;
use crate::Result;
use crate::dsp;

/// The matched filter and symbol timing, for short bursts and for clocks up to 3 % off.
///
/// - `input`: `Complex32` samples near 0 Hz, two to a symbol
/// - `output`: `Complex32` symbols
///
/// ```
/// use trellink::Complex32;
/// use trellink::blocks::{BurstTiming, run_alone};
///
/// // Alternating symbols make a tone at half their rate, which is 1 % fast here.
/// let samples = (0..20_000).map(|n| Complex32::from((1.01 * std::f32::consts::FRAC_PI_2 * n as f32).cos()));
/// let symbols = run_alone(BurstTiming::new(0.35)?, samples.collect())?;
/// assert!(symbols.len().abs_diff(10_100) < 40);
/// assert!(symbols[100..10_000].iter().all(|symbol| symbol.norm() > 0.65));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type BurstTiming = StageBlock<dsp::BurstTiming>;

impl BurstTiming {
    /// For a signal with this roll-off.
    pub fn new(rolloff: f64) -> Result<Self> {
        dsp::BurstTiming::new(rolloff).map(Self::of)
    }
}
