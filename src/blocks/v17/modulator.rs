//! The [`V17Modulator`] block.

use crate::blocks::StageBlock;
use crate::phy::v17::{BitRate, Modulator, Training};

/// V.17's training, scrambler, trellis code and turn-off sequence.
///
/// - `input`: bytes, which go least significant bit first
/// - `output`: symbols, for an [`RrcShaper`](crate::blocks::RrcShaper)
///
/// ```
/// use trellink::blocks::{self, v17::V17Modulator};
/// use trellink::phy::v17::{BitRate, Training};
///
/// let modulator = V17Modulator::new(BitRate::Bps9600, Training::Short);
/// let symbols = blocks::run_alone(modulator, vec![0u8; 100])?;
/// // Silence, training, four bits to a symbol, and the turn-off sequence.
/// assert_eq!(symbols.len(), 48 + 342 + 200 + 32);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type V17Modulator = StageBlock<Modulator>;

impl V17Modulator {
    /// A transmitter that starts every burst with this training.
    pub fn new(rate: BitRate, training: Training) -> Self {
        Self::of(Modulator::new(rate, training))
    }
}
