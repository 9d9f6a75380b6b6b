//! How much of the signal held the pattern.
//!
//! A signal of another kind can hold a pattern for a moment: V.17 trains with one, and either rail of QPSK is one while
//! a BPSK receiver happens to stay on it. A BER from those moments is no BER of that signal. Noise between bursts is no
//! such case, and is told by its lower power.

use crate::measure::to_db;

/// Powers are kept to a decibel, from this far below full scale to as far above.
const RANGE_DB: usize = 200;
/// Anything within so many decibels of the pattern's power is signal. Noise alone is 3 dB down at an Es/N0 of 0 dB.
const SAME_POWER_DB: f64 = 1.5;

pub struct Coverage {
    bits_by_power: [u64; 2 * RANGE_DB],
    /// The bits that the meter was locked on, and the sum of their powers in decibels.
    locked_bits: u64,
    locked_db: f64,
}

fn bin_of(power_db: f64) -> usize {
    ((power_db + RANGE_DB as f64).round() as usize).min(2 * RANGE_DB - 1)
}

impl Coverage {
    pub fn new() -> Self {
        Self {
            bits_by_power: [0; 2 * RANGE_DB],
            locked_bits: 0,
            locked_db: 0.0,
        }
    }

    /// Adds so many bits, which came at this power. Silence, and bits with no known power, are passed over.
    pub fn add(&mut self, bits: u32, power: f64, has_pattern: bool) {
        if !power.is_normal() {
            return;
        }
        let power_db = to_db(power);
        self.bits_by_power[bin_of(power_db)] += u64::from(bits);
        if has_pattern {
            self.locked_bits += u64::from(bits);
            self.locked_db += f64::from(bits) * power_db;
        }
    }

    /// The bits that came as strongly as the pattern did.
    pub fn signal_bits(&self) -> u64 {
        if self.locked_bits == 0 {
            return 0;
        }
        let least_db = self.locked_db / self.locked_bits as f64 - SAME_POWER_DB;
        self.bits_by_power[bin_of(least_db)..].iter().sum()
    }
}
