//! The [`BurstCarrier`] block.

use super::StageBlock;
use crate::Result;
use crate::dsp;

/// Blind carrier recovery for short bursts and fast Doppler shifts. Each burst may be turned by any angle that leaves
/// the constellation as it is.
///
/// - `input`: `Complex32` symbols at any level
/// - `output`: `Complex32` symbols of unit mean energy
///
/// ```
/// use trellink::Complex32;
/// use trellink::blocks::{BurstCarrier, run_alone};
///
/// let mut symbols = vec![Complex32::ZERO; 2000];
/// for n in 700..1000 {
///     let sign = if n * n % 7 < 2 { 1.0 } else { -1.0 };
///     symbols[n] = Complex32::from_polar(0.1 * sign, 0.9 * n as f32);
/// }
/// let steady = run_alone(BurstCarrier::new("pam2")?, symbols)?;
/// assert!(steady[700..1000].iter().all(|symbol| symbol.re.abs() > 0.9));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type BurstCarrier = StageBlock<dsp::BurstCarrier>;

impl BurstCarrier {
    /// For a constellation such as `pam2`, which is BPSK, `psk4` or `qam16`.
    pub fn new(constellation: &str) -> Result<Self> {
        dsp::BurstCarrier::new(constellation).map(Self::of)
    }
}
