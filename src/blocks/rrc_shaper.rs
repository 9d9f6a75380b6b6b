//! The [`RrcShaper`] block.

use super::StageBlock;
use crate::Result;
use crate::dsp::{self, Waveform};

/// Root-raised-cosine pulse shaping, to any sample rate and carrier.
///
/// - `input`: `Complex32` symbols
/// - `output`: `Complex32` samples, clipped at ±1
///
/// ```
/// use trellink::Complex32;
/// use trellink::blocks::{RrcShaper, run_alone};
/// use trellink::dsp::Waveform;
///
/// let shaper = RrcShaper::new(&Waveform::new(4.0, 0.35)?, 0.25)?;
/// let samples = run_alone(shaper, vec![Complex32::ONE; 100])?;
/// assert!((samples[200].re - 0.25).abs() < 0.005);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type RrcShaper = StageBlock<dsp::Shaper>;

impl RrcShaper {
    /// Symbols of unit energy come out with this RMS `amplitude`.
    pub fn new(waveform: &Waveform, amplitude: f64) -> Result<Self> {
        dsp::Shaper::new(waveform, amplitude).map(Self::of)
    }

    /// The same with Q half a period after I, which makes QPSK into OQPSK.
    pub fn oqpsk(waveform: &Waveform, amplitude: f64) -> Result<Self> {
        dsp::Shaper::oqpsk(waveform, amplitude).map(Self::of)
    }
}
