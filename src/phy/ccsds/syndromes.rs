//! A quick test of whether a word is near a Reed-Solomon codeword, for one that grows a byte at a time.
//!
//! Adding a byte to a word updates its 32 syndromes by Horner's rule. If it is within e bytes of a codeword, a linear
//! recurrence of length e gives the syndromes, and the Berlekamp-Massey algorithm finds the shortest one. Those of a
//! random word need 16, but for once in 65,536 times. So this sees up to 15 errors, and a real decoder must confirm it.

use crate::coding::reed_solomon::{PARITY, WORD};

/// The field's polynomial, and the code's roots, which are α^(11 j) from j = 112 on.
const FIELD: usize = 0x187;
const ROOT_STEP: usize = 11;
const FIRST_ROOT: usize = 112;

/// The powers of α, twice over so that a sum of logarithms needs no reduction.
const POWERS: [u8; 2 * WORD] = {
    let mut powers = [0; 2 * WORD];
    let mut element = 1;
    let mut exponent = 0;
    while exponent < powers.len() {
        powers[exponent] = element as u8;
        element <<= 1;
        if element > WORD {
            element ^= FIELD;
        }
        exponent += 1;
    }
    powers
};

const LOGARITHMS: [usize; WORD + 1] = {
    let mut logarithms = [0; WORD + 1];
    let mut exponent = 0;
    while exponent < WORD {
        logarithms[POWERS[exponent] as usize] = exponent;
        exponent += 1;
    }
    logarithms
};

fn multiply(a: u8, b: u8) -> u8 {
    if a == 0 || b == 0 {
        return 0;
    }
    POWERS[LOGARITHMS[usize::from(a)] + LOGARITHMS[usize::from(b)]]
}

fn inverse(element: u8) -> u8 {
    POWERS[WORD - LOGARITHMS[usize::from(element)]]
}

#[derive(Default)]
pub struct Syndromes([u8; PARITY]);

impl Syndromes {
    /// Adds a byte, in the conventional basis, to the word's end.
    pub fn push(&mut self, byte: u8) {
        for (index, syndrome) in self.0.iter_mut().enumerate() {
            let root = POWERS[ROOT_STEP * (FIRST_ROOT + index) % WORD];
            *syndrome = multiply(*syndrome, root) ^ byte;
        }
    }

    pub fn is_near_codeword(&self) -> bool {
        let mut locator = [0; PARITY + 1];
        locator[0] = 1;
        let mut length = 0;
        // The locator before its length last changed, the discrepancy then, and the steps since.
        let mut earlier = locator;
        let mut earlier_discrepancy = 1;
        let mut shift = 1;
        for step in 0..PARITY {
            let mut discrepancy = 0;
            for (tap, &coefficient) in locator[..=length].iter().enumerate() {
                discrepancy ^= multiply(coefficient, self.0[step - tap]);
            }
            if discrepancy == 0 {
                shift += 1;
                continue;
            }
            let before = locator;
            let factor = multiply(discrepancy, inverse(earlier_discrepancy));
            for (coefficient, &term) in locator[shift..].iter_mut().zip(&earlier) {
                *coefficient ^= multiply(factor, term);
            }
            if 2 * length <= step {
                length = step + 1 - length;
                earlier = before;
                earlier_discrepancy = discrepancy;
                shift = 0;
            }
            shift += 1;
        }
        length < PARITY / 2
    }
}
