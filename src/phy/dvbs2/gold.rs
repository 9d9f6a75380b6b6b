//! The physical layer's scrambler, which turns each symbol after the header by a number of quarter turns.
//!
//! The number comes from a Gold sequence: the sum of two m-sequences of degree 18, the first of them started `code`
//! steps on. Its value gives the low bit, and its value 2^17 steps later the high bit.

use super::mode::{HEADER, MOST_SYMBOLS};
use crate::{Complex32, Result};

const DEGREE: u32 = 18;
const PERIOD: u32 = (1 << DEGREE) - 1;
const HIGH_BIT_LEAD: u32 = 1 << 17;
/// 1 + x⁷ + x¹⁸ and 1 + y⁵ + y⁷ + y¹⁰ + y¹⁸, without their last terms.
const X_TAPS: u32 = 1 | 1 << 7;
const Y_TAPS: u32 = 1 | 1 << 5 | 1 << 7 | 1 << 10;

/// An m-sequence from so many steps on. Bit i of `state` is its value at step i.
fn sequence(mut state: u32, taps: u32, skipped: u32) -> impl Iterator<Item = u32> {
    let values = std::iter::repeat_with(move || {
        let value = state & 1;
        let feedback = (state & taps).count_ones() & 1;
        state = state >> 1 | feedback << (DEGREE - 1);
        value
    });
    values.skip((skipped % PERIOD) as usize)
}

fn gold_sequence(code: u32, skipped: u32) -> impl Iterator<Item = u32> {
    let x = sequence(1, X_TAPS, code + skipped);
    let y = sequence(PERIOD, Y_TAPS, skipped);
    x.zip(y).map(|(x, y)| x ^ y)
}

pub fn check(code: u32) -> Result<()> {
    require!(
        code < PERIOD,
        "there is no Gold code {code}; give one from 0 to {}",
        PERIOD - 1
    );
    Ok(())
}

/// What each symbol of the longest frame is multiplied by. For the header that is 1.
pub fn rotations(code: u32) -> Result<Vec<Complex32>> {
    check(code)?;
    let quarter_turns = [Complex32::ONE, Complex32::I, -Complex32::ONE, -Complex32::I];
    let mut rotations = vec![Complex32::ONE; MOST_SYMBOLS];
    let bits = gold_sequence(code, HIGH_BIT_LEAD).zip(gold_sequence(code, 0));
    for (rotation, (high, low)) in rotations[HEADER..].iter_mut().zip(bits) {
        *rotation = quarter_turns[(2 * high + low) as usize];
    }
    Ok(rotations)
}
