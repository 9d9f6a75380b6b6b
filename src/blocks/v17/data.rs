//! The [`V17Data`] block.

use crate::blocks::StageBlock;
use crate::phy::v17::Data;

/// Takes the bytes out of V.17 frames.
///
/// - `input`: [`Frame`](crate::phy::v17::Frame)s
/// - `output`: bytes
///
/// ```
/// use trellink::blocks::{self, v17::V17Data};
/// use trellink::dsp::{Shaper, Waveform};
/// use trellink::phy::v17::{BitRate, Demodulator, Modulator, Training};
/// use trellink::stage::{End, Pipe};
///
/// let waveform = Waveform::new(8000.0 / 2400.0, 0.25)?.with_carrier(1800.0 / 8000.0)?;
/// let mut modem = Pipe::new(Modulator::new(BitRate::Bps7200, Training::Short))
///     .then(Shaper::new(&waveform, 0.15)?)
///     .then(Demodulator::new(8000.0, None)?);
/// let frames = modem.push(b"a page", End::Stream).to_vec();
/// assert_eq!(blocks::run_alone(V17Data::new(), frames)?, b"a page");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type V17Data = StageBlock<Data>;

impl V17Data {
    /// It has no settings.
    pub fn new() -> Self {
        Self::of(Data::new())
    }
}

impl Default for V17Data {
    fn default() -> Self {
        Self::new()
    }
}
