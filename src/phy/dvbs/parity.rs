//! Finds the code rate and the puncturing phase without decoding, from the code's parity checks.
//!
//! A code of rate k/(k+1) has one check for each period of its pattern, on the signs of seven periods. With a share p of
//! them wrong, a check on w values holds (1 − 2p)^w more often than it fails; at any other rate or phase, half of them
//! hold (after Moosavi and Larsson, 2014). Negating a rail at most inverts every check, so the only other choice is
//! whether I and Q have changed places. That makes 26 sums, of which the one furthest from zero wins.

use super::alignment::Alignment;
use super::rate::CodeRate;
use crate::Complex32;
use crate::coding::families::NASA;
use crate::phy::ccsds::line::{InnerCode, MEMORY};
use crate::simd::Level;

/// The symbols after which every rate's pattern starts on an I again.
const CYCLE: usize = 12;
/// The deviations by which a sum must stand out. Noise passes once in 80 times, which only costs a trial decoding.
const SIGNIFICANT: f32 = 3.5;
/// The bits of a register that hold Q's signs.
const Q_BITS: u64 = 0x5555_5555_5555_5555;

/// The values that a check adds up, with the last value of a period as the lowest bit.
fn check_of(code: InnerCode) -> u64 {
    // Each value as the set of data bits that it is the sum of, the newest value first.
    let mut values = Vec::new();
    for bit in 0..(MEMORY + 1) * code.period() {
        let sent = code.pattern()[bit % code.period()];
        for (generator, is_sent) in NASA.into_iter().zip(sent) {
            if is_sent == 1 {
                values.insert(0, u64::from(generator) << bit);
            }
        }
    }
    // There is one more value than there are data bits, so Gaussian elimination finds a set whose sum is zero.
    let mut basis: Vec<(u64, u64)> = Vec::new();
    for (index, mut sum) in values.into_iter().enumerate() {
        let mut members = 1 << index;
        for &(other_sum, other_members) in &basis {
            if sum ^ other_sum < sum {
                sum ^= other_sum;
                members ^= other_members;
            }
        }
        if sum == 0 {
            return members;
        }
        basis.push((sum, members));
    }
    0
}

/// The symbols after which the pattern starts on an I again.
fn cycle_of(code: InnerCode) -> usize {
    let values = code.values(0, code.period());
    if values.is_multiple_of(2) {
        values / 2
    } else {
        values
    }
}

/// One rate's check, on the symbols as they are or after a quarter turn.
struct Check {
    rate: CodeRate,
    turns: usize,
    mask: u64,
}

pub struct ParityProbe {
    checks: Vec<Check>,
    /// For each symbol, the signs of the 64 values that end with it.
    registers: Vec<u64>,
}

impl ParityProbe {
    /// For windows of up to so many symbols, at one rate or at all.
    pub fn new(window: usize, only: Option<CodeRate>) -> Self {
        let mut checks = Vec::new();
        for rate in CodeRate::ALL {
            if only.is_some_and(|only| only != rate) {
                continue;
            }
            let mask = check_of(rate.code());
            let swapped = (mask & Q_BITS) << 1 | (mask >> 1 & Q_BITS);
            for (turns, mask) in [mask, swapped].into_iter().enumerate() {
                checks.push(Check { rate, turns, mask });
            }
        }
        Self {
            checks,
            registers: Vec::with_capacity(window),
        }
    }

    /// For each place in the cycle, how many more of the checks that end there hold than fail.
    #[inline(always)]
    fn sums(&self, mask: u64) -> [i32; CYCLE] {
        let mut sums = [0; CYCLE];
        for cycle in self.registers.as_chunks::<CYCLE>().0 {
            for (sum, &register) in sums.iter_mut().zip(cycle) {
                // Silence and a bare carrier pass every check, and say nothing.
                let is_varied = register >> 2 != register & u64::MAX >> 2;
                let parity = ((register & mask).count_ones() % 2) as i32;
                *sum += i32::from(is_varied) * (1 - 2 * parity);
            }
        }
        sums
    }

    /// The likeliest alignment of the symbols from position `start` on, but for a mirror and a half turn.
    pub fn probe(&mut self, symbols: &[Complex32], start: i64) -> Option<Alignment> {
        self.registers.clear();
        let mut register = 0;
        for symbol in symbols {
            let signs = u64::from(symbol.re < 0.0) << 1 | u64::from(symbol.im < 0.0);
            register = register << 2 | signs;
            self.registers.push(register);
        }
        let mut best = None;
        let mut most_deviations = SIGNIFICANT;
        for check in &self.checks {
            let sums = dispatch!(Level::best(), |_| self.sums(check.mask));
            let cycle = cycle_of(check.rate.code());
            let deviation = ((symbols.len() / cycle).max(1) as f32).sqrt();
            for place in 0..cycle {
                let sum: i32 = sums[place..].iter().step_by(cycle).sum();
                let deviations = sum.abs() as f32 / deviation;
                if deviations > most_deviations {
                    most_deviations = deviations;
                    best = Some(Alignment {
                        rate: check.rate,
                        is_mirrored: false,
                        turns: check.turns,
                        value: 2 * (start + place as i64 + 1),
                        phase: 0,
                    });
                }
            }
        }
        best
    }
}
