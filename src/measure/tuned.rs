//! The receiver's setting, as its meter needs it.

/// What a meter needs to turn symbol periods into seconds and hertz.
#[derive(Clone, Copy, Debug)]
pub struct Tuned {
    pub symbol_rate: f64,
    /// Added to the measured offset, where the receiver's idea of the carrier is not the user's.
    pub origin_hz: f64,
    pub baseband: bool,
}

impl Tuned {
    pub fn seconds(&self, periods: f64) -> f64 {
        periods / self.symbol_rate
    }

    pub fn hertz(&self, cycles_per_symbol: f64) -> f64 {
        cycles_per_symbol * self.symbol_rate + self.origin_hz
    }
}
