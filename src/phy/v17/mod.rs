//! ITU-T V.17, the fax modem: V.32's trellis code at 2400 Bd on a carrier of 1800 Hz, in audio.
//!
//! A burst is a training sequence, the data, and a turn-off sequence. Bytes go least significant bit first, and nothing
//! checks them. A [`Modulator`] turns bytes into symbols for a [`Shaper`](crate::dsp::Shaper), a [`Demodulator`] turns
//! audio into [`Frame`]s, and [`Data`] takes the bytes out of those.
//!
//! ```
//! use trellink::dsp::{Shaper, Waveform};
//! use trellink::phy::v17::{BitRate, Data, Demodulator, Modulator, Training};
//! use trellink::stage::{End, Pipe};
//!
//! let audio = Waveform::new(8000.0 / 2400.0, 0.25)?.with_carrier(1800.0 / 8000.0)?;
//! let mut modem = Pipe::new(Modulator::new(BitRate::Bps14400, Training::Long))
//!     .then(Shaper::new(&audio, 0.15)?)
//!     .then(Demodulator::new(8000.0, None)?)
//!     .then(Data::new());
//! assert_eq!(modem.push(b"a page", End::Stream), b"a page");
//! # Ok::<(), trellink::Error>(())
//! ```

mod acquisition;
mod block_types;
mod burst;
mod clicks;
mod code;
mod damage;
mod demodulator;
mod detector;
mod equaliser;
mod format;
mod frame;
mod front_end;
mod meter;
mod modulator;
mod onset;
mod recogniser;
mod recovery;
mod source;
#[cfg(test)]
mod tests;
mod tracker;
mod training;
mod viterbi;
mod watch;

pub use code::BitRate;
pub use demodulator::Demodulator;
pub(crate) use format::V17;
pub use format::V17Settings;
pub use frame::{Data, Frame};
pub use meter::Meter;
pub use modulator::Modulator;
pub use training::Training;

const SYMBOL_RATE: f64 = 2400.0;
const CARRIER_HZ: f64 = 1800.0;

/// The standard gives only a mask for the spectrum. This is spandsp's choice, and fills 300 to 3300 Hz.
const ROLLOFF: f64 = 0.25;
