//! How well some bits obey a pattern's recurrence, wherever in the pattern they are.
//!
//! Each bit and the two that it should be the sum of make a parity check. With a BER of p, the checks that pass outnumber
//! those that fail by a share of (1 − 2p)³, and for the inverted pattern it is the other way round. That share is the
//! *bias*. For other bits it is 0, with a deviation of one over the root of their number. This finds a pattern in a
//! thousand bits at a BER of up to 0.2, but counts each error three times, so it is no measure of the BER.

use crate::measure::Pattern;

/// A bias is believed at so many deviations, which chance reaches twice in 10⁹ tries.
const DEVIATIONS: f32 = 6.0;
/// Constant bits obey every recurrence. Even the sparsest stretch of a pattern changes more often than this, and stays
/// the same more often too.
const LEAST_CHANGES: f32 = 0.08;
/// With fewer bits, nothing is believed.
const LEAST_BITS: usize = 128;

/// The share of places where the bits at these two delays and the present one have an odd sum.
fn odd_share(bits: &[u8], long: usize, short: usize) -> f32 {
    let present = &bits[long..];
    let mut odd = 0u32;
    for ((present, a), b) in present.iter().zip(bits).zip(&bits[long - short..]) {
        // A check for overflow would keep the loop from being vectorised.
        odd = odd.wrapping_add(u32::from(present ^ a ^ b));
    }
    odd as f32 / present.len() as f32
}

fn is_varied(bits: &[u8]) -> bool {
    let pairs = bits.iter().zip(&bits[1..]);
    let changes: u32 = pairs.map(|(a, b)| u32::from(a ^ b)).sum();
    (LEAST_CHANGES..1.0 - LEAST_CHANGES).contains(&(changes as f32 / bits.len() as f32))
}

/// The size of the bias, or 0 if chance could have given it.
pub fn bias(pattern: Pattern, bits: &[u8]) -> f32 {
    if bits.len() < LEAST_BITS {
        return 0.0;
    }
    let bias = (1.0 - 2.0 * odd_share(bits, pattern.degree(), pattern.tap())).abs();
    let checks = (bits.len() - pattern.degree()) as f32;
    if bias * checks.sqrt() < DEVIATIONS || !is_varied(bits) {
        return 0.0;
    }
    bias
}
