//! Finds the test pattern among received bits.
//!
//! Any run of received bits as long as the register is a guess at it, which is right if none of them is wrong. A guess
//! is tried on a window of bits. A wrong one differs from the true pattern by a stretch of that same pattern, which is
//! nearly half ones, so a limit of 25 % errors in 1024 bits, or of 6 % in 128, stops most. The longest patterns have
//! sparse stretches that could slip through, so a guess that passes must also beat every other in its window. Ones and
//! zeros must each pass, so that a constant stream cannot.

use crate::measure::prbs::{Pattern, Prbs};

/// The bits that a guess is tried on, and the fewest that will do at the end of the stream.
pub const WINDOW: usize = 1024;
pub const SHORTEST_WINDOW: usize = 128;
/// A guess may have one error in this many bits, of a whole window and of a shorter one.
const BITS_PER_ERROR: u32 = 4;
const BITS_PER_ERROR_IF_SHORT: u32 = 16;
/// A guess is dropped early at this total [`score`], which random bits reach in about as many bits.
const REJECTION_THRESHOLD: i32 = 24;
/// Fewer inverted bits in a row than this are taken for errors.
const SHORTEST_INVERSION: i32 = 256;
/// Random bits may agree with the pattern by chance, but hardly ever on balance for this long.
pub const GUARD: usize = 64;

/// What a bit adds to the evidence that it and its neighbours are not the pattern.
///
/// This is the log-likelihood ratio between random bits and a BER of about 0.08, scaled to whole numbers. Its mean is
/// +1 for random bits, and negative for any BER under 0.25.
pub fn score(is_error: bool) -> i32 {
    if is_error { 3 } else { -1 }
}

/// The guess's errors in the window, if they are few enough.
fn errors_of(mut guess: Prbs, window: &[u8]) -> Option<u32> {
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
            return None;
        }
    }
    let bits_per_error = if window.len() < WINDOW {
        BITS_PER_ERROR_IF_SHORT
    } else {
        BITS_PER_ERROR
    };
    if errors[0] * bits_per_error > bits[0] || errors[1] * bits_per_error > bits[1] {
        return None;
    }
    Some(errors[0] + errors[1])
}

/// Of the guesses from anywhere in the window, the one with the fewest errors. `first` has `least` of them.
fn best_guess(pattern: Pattern, window: &[u8], first: Prbs, mut least: u32) -> Prbs {
    let mut best = first;
    let mut predicted = first;
    for start in 0..window.len() {
        let guess = Prbs::starting_with(pattern, &window[start..], first.is_inverted());
        if let Some(guess) = guess
            && guess != predicted
        {
            let rival = guess.rewound(start);
            if let Some(errors) = errors_of(rival, window)
                && errors < least
            {
                least = errors;
                best = rival;
                predicted = guess;
            }
        }
        predicted.next_bit();
    }
    best
}

/// The pattern's place at the window's first bit, if its first bits are a guess that the rest bear out.
pub fn find(pattern: Pattern, window: &[u8]) -> Option<Prbs> {
    for inverted in [false, true] {
        if let Some(guess) = Prbs::starting_with(pattern, window, inverted)
            && let Some(errors) = errors_of(guess, window)
        {
            return Some(best_guess(pattern, window, guess, errors));
        }
    }
    None
}

/// Whether any window of these bits is the pattern.
pub fn holds_pattern(pattern: Pattern, bits: &[u8]) -> bool {
    let length = bits.len().clamp(SHORTEST_WINDOW, WINDOW);
    bits.windows(length)
        .any(|window| find(pattern, window).is_some())
}

/// Whether some long stretch of `bits` is the complement of the pattern, which has this place at the first of them. That
/// is a slip of the carrier and a slip back, and no burst of errors.
pub fn has_inverted_stretch(bits: &[u8], mut prbs: Prbs) -> bool {
    let mut evidence = 0;
    for &bit in bits {
        let is_unlike_complement = bit == prbs.next_bit();
        evidence = (evidence - score(is_unlike_complement)).max(0);
        if evidence >= SHORTEST_INVERSION {
            return true;
        }
    }
    false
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
