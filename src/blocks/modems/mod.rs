//! The modulators and demodulators of OQPSK, GMSK and FSK. OQPSK's modulator is [`RrcShaper::oqpsk`](super::RrcShaper).

mod demodulator;
mod frequency_modulator;

pub use demodulator::Demodulator;
pub use frequency_modulator::FrequencyModulator;
