//! A bare test pattern, as a signal generator or a radio chip's test mode sends it: no frames and no pilots.
//!
//! With nothing known in the signal but the pattern itself, the receiver tries every [reading](readings) of the symbols,
//! and keeps the one whose bits [obey a pattern's recurrence](syndrome). A [`BitMeter`](crate::measure::BitMeter) then
//! counts the errors against a free-running register.

mod block_types;
mod coverage;
mod decoder;
mod demapper;
mod encoder;
mod format;
mod mapper;
mod meter;
mod reader;
mod readings;
mod settings;
mod source;
mod stretch;
mod syndrome;
#[cfg(test)]
mod tests;

pub use decoder::PrbsDecoder;
pub use encoder::PrbsEncoder;
pub(crate) use format::Prbs;
pub use mapper::PrbsMapper;
pub use meter::PrbsMeter;
pub use settings::PrbsSettings;
pub use source::PrbsSource;
pub use stretch::Stretch;
