//! The [`CarrierRecovery`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::Axes;
use crate::dsp;

/// Blind carrier recovery. The output may be turned by any angle that leaves the constellation as it is.
///
/// - `input`: `Complex32` symbols at any level
/// - `output`: `Complex32` symbols of unit mean energy
///
/// ```
/// use trellink::Complex32;
/// use trellink::blocks::{CarrierRecovery, Mapper, run_alone};
/// use trellink::coding::Axes;
///
/// let bits = (0..20_000u64).map(|n| (n.pow(3) % 8191 % 2) as u8).collect();
/// let symbols = run_alone(Mapper::new("psk4", Axes::Iq)?, bits)?;
/// let carrier = (0..).map(|n| Complex32::from_polar(0.1, 0.05 * n as f32));
/// let turning = symbols.iter().zip(carrier).map(|(symbol, carrier)| symbol * carrier).collect();
///
/// let steady = run_alone(CarrierRecovery::new("psk4", Axes::Iq)?, turning)?;
/// let point = symbols[0].powu(4);
/// assert!(steady[200..9800].iter().all(|symbol| (symbol.powu(4) - point).norm() < 0.1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type CarrierRecovery = StageBlock<dsp::CarrierRecovery>;

impl CarrierRecovery {
    /// For a constellation such as `psk4` or `qam16`. `axes` says how PAM is sent.
    pub fn new(constellation: &str, axes: Axes) -> Result<Self> {
        dsp::CarrierRecovery::new(constellation, axes).map(Self::of)
    }
}
