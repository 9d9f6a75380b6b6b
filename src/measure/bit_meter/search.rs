//! Finds the test pattern among received bits.
//!
//! Any 23 received bits are a guess at the register, which is right if none of them is wrong. A guess is tried on a
//! window of bits. A wrong one differs from the true pattern by a stretch of that same pattern, whose 1024 bits are at
//! least 32 % ones, and whose 128 bits are at least 10 % ones. So a limit of 25 % errors in 1024 bits, or of 6 % in 128,
//! passes only the right one. Ones and zeros must each pass, so that a constant stream cannot.

use crate::measure::prbs::Prbs;

/// The bits that a guess is tried on, and the fewest that will do at the end of the stream.
pub const WINDOW: usize = 1024;
pub const SHORTEST_WINDOW: usize = 128;
/// A guess may have one error in this many bits, of a whole window and of a shorter one.
const BITS_PER_ERROR: u32 = 4;
const BITS_PER_ERROR_IF_SHORT: u32 = 16;
/// A guess is dropped early at this total [`score`], which random bits reach in about as many bits.
const REJECTION_THRESHOLD: i32 = 24;
/// Random bits may agree with the pattern by chance, but hardly ever on balance for this long.
pub const GUARD: usize = 64;

/// What a bit adds to the evidence that it and its neighbours are not the pattern.
///
/// This is the log-likelihood ratio between random bits and a BER of about 0.08, scaled to whole numbers. Its mean is
/// +1 for random bits, and negative for any BER under 0.25.
pub fn score(is_error: bool) -> i32 {
    if is_error { 3 } else { -1 }
}

fn fits(mut guess: Prbs, window: &[u8]) -> bool {
    let mut total = 0;
    // By the value that was expected.
    let mut bits = [0; 2];
    let mut errors = [0; 2];
    for &bit in window {
        let expected = guess.next_bit();
        bits[usize::from(expected)] += 1;
        errors[usize::from(expected)] += u32::from(bit != expected);
        total += score(bit != expected);
        if total > REJECTION_THRESHOLD {
            return false;
        }
    }
    let bits_per_error = if window.len() < WINDOW {
        BITS_PER_ERROR_IF_SHORT
    } else {
        BITS_PER_ERROR
    };
    errors[0] * bits_per_error <= bits[0] && errors[1] * bits_per_error <= bits[1]
}

/// The pattern's place at the window's first bit, if its first 23 bits are right and the rest bear them out.
pub fn find(window: &[u8]) -> Option<Prbs> {
    for inverted in [false, true] {
        if let Some(guess) = Prbs::starting_with(window, inverted)
            && fits(guess, window)
        {
            return Some(guess);
        }
    }
    None
}

/// The index at which the pattern begins in `bits`, given its place just after them.
pub fn beginning(bits: &[u8], after: Prbs) -> usize {
    // The maximum-likelihood change point leaves the least total score after it.
    let mut prbs = after;
    let mut total = 0;
    let mut least_total = 0;
    let mut start = bits.len();
    for (index, &bit) in bits.iter().enumerate().rev() {
        total += score(bit != prbs.previous_bit());
        if total <= least_total {
            least_total = total;
            start = index;
        }
    }
    if start == 0 {
        return 0;
    }
    // Errors just after it may still belong to what came before.
    let mut prbs = after.rewound(bits.len() - start);
    let guarded = start..bits.len().min(start + GUARD);
    for index in guarded {
        if bits[index] != prbs.next_bit() {
            start = index + 1;
        }
    }
    start
}
