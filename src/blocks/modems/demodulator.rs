//! The [`Demodulator`] block.

use crate::Result;
use crate::blocks::StageBlock;
use crate::dsp::{self, Fsk, Waveform};

/// A whole receiver for OQPSK, GMSK or FSK, which finds the signal, its clock and its carrier. The output starts with a
/// few symbols from before the signal.
///
/// - `input`: `Complex32` samples at any level
/// - `output`: `Complex32` soft symbols of about unit energy
///
/// ```
/// use trellink::Complex32;
/// use trellink::blocks::modems::{Demodulator, FrequencyModulator};
/// use trellink::blocks::run_alone;
/// use trellink::dsp::{Fsk, Waveform};
///
/// let bits: Vec<bool> = (0..3000u64).map(|n| n.pow(3) % 8191 % 2 == 1).collect();
/// let symbols = bits.iter().map(|&bit| Complex32::from(if bit { 1.0 } else { -1.0 })).collect();
/// let waveform = Waveform::new(10.4, 0.35)?;
/// let gfsk = Fsk::new(2)?.with_deviation(1.3)?.with_bt(0.5)?;
/// let samples = run_alone(FrequencyModulator::fsk(&waveform.with_carrier(0.1)?, &gfsk, 0.5)?, symbols)?;
///
/// // It is told neither the carrier, nor the deviation, nor the filter.
/// let soft = run_alone(Demodulator::fsk(&waveform, &Fsk::new(2)?)?, samples)?;
/// let decided: Vec<bool> = soft.iter().map(|symbol| symbol.re > 0.0).collect();
/// assert!(decided.windows(bits.len()).any(|window| window == bits));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Demodulator = StageBlock<dsp::Demodulator>;

impl Demodulator {
    /// For OQPSK. Either rail of the output may be negated, and it may have a Q on I and the next I on Q.
    pub fn oqpsk(waveform: &Waveform) -> Self {
        Self::of(dsp::Demodulator::oqpsk(waveform))
    }

    /// For GMSK or MSK. The output is Laurent's pseudo-symbols, on I, and may be negated.
    pub fn gmsk(waveform: &Waveform, bt: f64) -> Result<Self> {
        dsp::Demodulator::gmsk(waveform, bt).map(Self::of)
    }

    /// For FSK. Two tones give a value on I, and four give a soft bit on each of I and Q.
    pub fn fsk(waveform: &Waveform, fsk: &Fsk) -> Result<Self> {
        dsp::Demodulator::fsk(waveform, fsk).map(Self::of)
    }
}
