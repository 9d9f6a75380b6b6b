//! The blocks of DVB-S2.

mod decoder;
mod meter;
mod modulator;
mod source;
mod sync;

pub use decoder::Dvbs2Decoder;
pub use meter::Dvbs2Meter;
pub use modulator::Dvbs2Modulator;
pub use source::Dvbs2Source;
pub use sync::Dvbs2Sync;
