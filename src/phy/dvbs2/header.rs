//! The physical layer's header: 26 bits that start every frame, and 64 that give its mode, all on π/2-BPSK.
//!
//! Six of the mode's bits choose a word of the first-order Reed-Muller code of length 32. Each bit of that word is sent
//! twice, the second time inverted if there are pilots, and the whole is scrambled.

use super::mode::HEADER;
use crate::Complex32;
use std::f32::consts::FRAC_1_SQRT_2;

pub const START_SYMBOLS: usize = 26;
pub const PAIRS: usize = (HEADER - START_SYMBOLS) / 2;

const START_OF_FRAME: u32 = 0x18d_2e82;
const SCRAMBLER: u64 = 0x719d_83c9_5342_2dfa;
/// For the mode's bits, from the highest. The first bit sent is the highest here too.
const GENERATORS: [u32; 6] = [
    0x5555_5555,
    0x3333_3333,
    0x0f0f_0f0f,
    0x00ff_00ff,
    0x0000_ffff,
    0xffff_ffff,
];

fn bits(code: u8) -> [bool; HEADER] {
    let mut word = 0;
    for (row, generator) in GENERATORS.iter().enumerate() {
        if code >> (GENERATORS.len() - row) & 1 == 1 {
            word ^= generator;
        }
    }
    let has_pilots = code & 1 == 1;
    let mut bits = [false; HEADER];
    let (start, signalling) = bits.split_at_mut(START_SYMBOLS);
    for (place, bit) in start.iter_mut().enumerate() {
        *bit = START_OF_FRAME >> (START_SYMBOLS - 1 - place) & 1 == 1;
    }
    for (place, bit) in signalling.iter_mut().enumerate() {
        let coded = word >> (PAIRS - 1 - place / 2) & 1 == 1;
        let is_inverted = has_pilots && place % 2 == 1;
        let mask = SCRAMBLER >> (2 * PAIRS - 1 - place) & 1 == 1;
        *bit = coded ^ is_inverted ^ mask;
    }
    bits
}

/// The header that signals these seven bits.
pub fn symbols(code: u8) -> [Complex32; HEADER] {
    const ZEROS: [Complex32; 2] = [
        Complex32::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2),
        Complex32::new(-FRAC_1_SQRT_2, FRAC_1_SQRT_2),
    ];
    let mut symbols = [Complex32::ZERO; HEADER];
    for (place, bit) in bits(code).into_iter().enumerate() {
        let zero = ZEROS[place % 2];
        symbols[place] = if bit { -zero } else { zero };
    }
    symbols
}

/// The mode's five highest bits, for a Reed-Muller word that is this row of a Hadamard matrix.
pub fn modcod_of_row(row: usize) -> u8 {
    (row as u8).reverse_bits() >> 3
}
