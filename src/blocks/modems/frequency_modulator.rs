//! The [`FrequencyModulator`] block.

use crate::Result;
use crate::blocks::StageBlock;
use crate::dsp::{self, Fsk, Waveform};

/// GMSK, FSK or GFSK with continuous phase, at any sample rate and carrier. The waveform's roll-off has no effect.
///
/// - `input`: `Complex32` symbols, of which only the signs count
/// - `output`: `Complex32` samples of constant magnitude
///
/// ```
/// use trellink::Complex32;
/// use trellink::blocks::modems::FrequencyModulator;
/// use trellink::blocks::run_alone;
/// use trellink::dsp::Waveform;
///
/// let modulator = FrequencyModulator::gmsk(&Waveform::new(4.0, 0.35)?, 0.35, 0.5)?;
/// let samples = run_alone(modulator, vec![Complex32::ONE; 100])?;
/// // Like symbols give the upper frequency, which gains a quarter turn in each period.
/// assert!((samples[204] - samples[200] * Complex32::I).norm() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FrequencyModulator = StageBlock<dsp::FrequencyModulator>;

impl FrequencyModulator {
    /// GMSK of Laurent's pseudo-symbols, on I: the frequency is high where one has the sign of the one before it.
    pub fn gmsk(waveform: &Waveform, bt: f64, amplitude: f64) -> Result<Self> {
        dsp::FrequencyModulator::gmsk(waveform, bt, amplitude).map(Self::of)
    }

    /// Two tones take I, positive for the upper. Four take I and Q as 00, 01, 11, 10 from the lowest up.
    pub fn fsk(waveform: &Waveform, fsk: &Fsk, amplitude: f64) -> Result<Self> {
        dsp::FrequencyModulator::fsk(waveform, fsk, amplitude).map(Self::of)
    }
}
