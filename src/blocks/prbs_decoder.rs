//! The [`PrbsDecoder`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::Decision;
use crate::phy::Modulation;
use crate::phy::prbs::{self, PrbsSettings};

/// Finds a bare pattern in recovered symbols, whatever their turn, their mirror and their Gray labels.
///
/// - `input`: `Complex32` symbols of unit mean energy
/// - `output`: [`Stretch`](prbs::Stretch)es
///
/// ```
/// use trellink::blocks::{PrbsDecoder, run_alone};
/// use trellink::measure::Pattern;
/// use trellink::phy::{Modulation, prbs::PrbsSettings};
///
/// let mut symbols = vec![trellink::Complex32::new(-1.0, 0.0); 9];
/// for k in 9..3000 {
///     symbols.push(symbols[k - 9] * symbols[k - 5]);
/// }
/// let decoder = PrbsDecoder::new(&PrbsSettings::default(), Modulation::Bpsk, trellink::Decision::Soft)?;
/// assert_eq!(run_alone(decoder, symbols)?[0].pattern(), Some(Pattern::Prbs9));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type PrbsDecoder = StageBlock<prbs::PrbsDecoder>;

impl PrbsDecoder {
    /// `decision` is what a code's Viterbi decoder is told.
    pub fn new(
        settings: &PrbsSettings,
        modulation: Modulation,
        decision: Decision,
    ) -> Result<Self> {
        prbs::PrbsDecoder::new(settings, modulation, decision).map(Self::of)
    }
}
