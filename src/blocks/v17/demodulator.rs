//! The [`V17Demodulator`] block.

use crate::Result;
use crate::blocks::StageBlock;
use crate::phy::v17::{BitRate, Demodulator};

/// Finds V.17 bursts in audio, trains on them and decodes them.
///
/// - `input`: samples, of which only I is used
/// - `output`: [`Frame`](crate::phy::v17::Frame)s
///
/// ```
/// use trellink::blocks::{self, v17::V17Demodulator};
/// use trellink::dsp::{Shaper, Waveform};
/// use trellink::phy::v17::{BitRate, Modulator, Training};
/// use trellink::stage::{End, Pipe};
///
/// let waveform = Waveform::new(20.0, 0.25)?.with_carrier(1800.0 / 48e3)?;
/// let mut transmitter = Pipe::new(Modulator::new(BitRate::Bps12000, Training::Long))
///     .then(Shaper::new(&waveform, 0.15)?);
/// let audio = transmitter.push(b"a page", End::Stream).to_vec();
///
/// let frames = blocks::run_alone(V17Demodulator::new(48e3, None)?, audio)?;
/// assert_eq!(frames[0].bit_rate(), Some(BitRate::Bps12000));
/// assert_eq!(frames[1].data(), b"a page");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type V17Demodulator = StageBlock<Demodulator>;

impl V17Demodulator {
    /// A receiver for audio at this rate. With a bit rate, it passes over bursts at any other.
    pub fn new(sample_rate: f64, rate: Option<BitRate>) -> Result<Self> {
        Ok(Self::of(Demodulator::new(sample_rate, rate)?))
    }
}
