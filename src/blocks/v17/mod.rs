//! The blocks of V.17, the fax modem.

mod data;
mod demodulator;
mod meter;
mod modulator;

pub use data::V17Data;
pub use demodulator::V17Demodulator;
pub use meter::V17Meter;
pub use modulator::V17Modulator;
