//! The [`TimingRecovery`] block.

use super::StageBlock;
use crate::dsp::{self, Waveform};

/// The matched filter and symbol timing. The output starts with a few dozen symbols from before the signal.
///
/// - `input`: `Complex32` samples of a signal near 0 Hz
/// - `output`: `Complex32` symbols
///
/// ```
/// use trellink::blocks::{Mapper, RrcShaper, TimingRecovery, run_alone};
/// use trellink::coding::Axes;
/// use trellink::dsp::Waveform;
///
/// let bits = (0..20_000u64).map(|n| (n.pow(3) % 8191 % 2) as u8).collect();
/// let symbols = run_alone(Mapper::new("psk4", Axes::Iq)?, bits)?;
/// let waveform = Waveform::new(4.7, 0.35)?;
/// let samples = run_alone(RrcShaper::new(&waveform, 0.25)?, symbols)?;
///
/// // At the right instants, every symbol of QPSK has the same magnitude.
/// let recovered = run_alone(TimingRecovery::new(&waveform), samples)?;
/// assert!(recovered[100..10_000].iter().all(|symbol| (symbol.norm() - 0.25).abs() < 0.02));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type TimingRecovery = StageBlock<dsp::TimingRecovery>;

impl TimingRecovery {
    /// For a signal with this rate and roll-off.
    pub fn new(waveform: &Waveform) -> Self {
        Self::of(dsp::TimingRecovery::new(waveform))
    }
}
