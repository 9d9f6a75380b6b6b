//! The [`Tuner`] block.

use super::StageBlock;
use crate::dsp::{self, Waveform};

/// Finds a signal in the band, takes out DC offset, IQ imbalance, neighbours and tones, and
/// gives it at 0 Hz with two samples per symbol.
///
/// - `input`: `Complex32` samples
/// - `output`: `Complex32` samples
///
/// ```
/// use trellink::Complex32;
/// use trellink::blocks::{Mapper, RrcShaper, Tuner, run_alone};
/// use trellink::coding::Axes;
/// use trellink::dsp::Waveform;
///
/// let bits = (0..20_000u64).map(|n| (n.pow(3) % 8191 % 2) as u8).collect();
/// let symbols = run_alone(Mapper::new("psk4", Axes::Iq)?, bits)?;
/// let waveform = Waveform::new(8.0, 0.35)?;
/// let samples = run_alone(RrcShaper::new(&waveform.with_carrier(0.2)?, 0.25)?, symbols)?;
///
/// // It is not told the carrier.
/// let tuned = run_alone(Tuner::new(&waveform), samples)?;
/// let turn: Complex32 = tuned.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
/// assert!(turn.arg().abs() < 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Tuner = StageBlock<dsp::Tuner>;

impl Tuner {
    /// A tuner that keeps the signal which has [trellink's frames](crate::phy::native::tuner).
    pub fn for_frames(waveform: &Waveform) -> Self {
        Self::of(crate::phy::native::tuner(waveform))
    }

    /// A tuner for the strongest signal of this width.
    pub fn new(waveform: &Waveform) -> Self {
        Self::of(dsp::Tuner::new(waveform))
    }
}
