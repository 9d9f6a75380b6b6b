//! The blocks of CCSDS 131.0-B frames.
//!
//! All take the same [`CcsdsSettings`](crate::phy::CcsdsSettings). Between the encoder and the decoder go a modulator
//! and a demodulator, such as [`RrcShaper`](super::RrcShaper), [`TimingRecovery`](super::TimingRecovery) and
//! [`CarrierRecovery`](super::CarrierRecovery).

mod decoder;
mod encoder;
mod meter;
mod source;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use meter::Meter;
pub use source::Source;
