//! The way back through the decisions, in all lanes at once.
//!
//! No instruction gives each lane a byte from a row of its own. So a pass reads every row, and each lane keeps the one
//! of its group. That is a load and a selection for each group, where the way forward takes forty operations.

use super::select::{GROUP_STATES, PASS_STEPS, shift_in};
use crate::simd::{ByteRow, Bytes, Row, WORDS};

/// This many rows of decisions are read at a time, however few groups there are.
pub const ROWS_AT_ONCE: usize = 4;
/// The passes that give a byte of data.
const BYTE_PASSES: usize = 8 / PASS_STEPS;

/// The mask of the bytes that have none of these bits.
#[inline(always)]
fn lacks<S: Bytes>(s: S, bytes: S::B, bits: S::B) -> S::B {
    s.equal_bytes(s.and_bytes(bytes, bits), s.fill_bytes(0))
}

/// Fills `words` with two bytes for each block of `decisions`, going back from `ends`. Returns the first byte.
///
/// A lane's history is the eight bits that it last found, the earliest highest. So its top bits are the register's
/// content, and after every fourth pass it is a byte of what was shifted in.
#[inline(always)]
pub fn run<S: Bytes>(
    s: S,
    memory: usize,
    decisions: &[ByteRow],
    ends: ByteRow,
    words: &mut [Row],
) -> ByteRow {
    let groups = (1 << memory) / GROUP_STATES;
    let mut history = s.get_bytes(&ends);
    let mut pass = 2 * BYTE_PASSES * words.len();
    for word in words.iter_mut().rev() {
        let mut bytes = [ByteRow::default(); 2];
        for byte in bytes.iter_mut().rev() {
            for _ in 0..BYTE_PASSES {
                pass -= 1;
                let rows = &decisions[pass * groups..][..groups.max(ROWS_AT_ONCE)];
                let decided = match groups {
                    1 => s.get_bytes(&rows[0]),
                    _ => own_decisions(s, memory, rows, history),
                };
                history = step_back(s, memory, decided, history);
            }
            s.put_bytes(history, byte);
        }
        for lane in 0..WORDS {
            word.0[lane] = u16::from_ne_bytes([bytes[0].0[lane], bytes[1].0[lane]]);
        }
    }
    bytemuck::cast(history)
}

/// Where a history has the register's bit of this age. One that the register lacks falls off the byte.
#[inline(always)]
fn bit_of_age(memory: usize, age: usize) -> u8 {
    (256 >> memory << age) as u8
}

/// Each lane's byte from the row of its group, whose number is all but the register's two newest bits.
#[inline(always)]
fn own_decisions<S: Bytes>(s: S, memory: usize, rows: &[ByteRow], history: S::B) -> S::B {
    let inner = lacks(s, history, s.fill_bytes(bit_of_age(memory, 2)));
    let outer = lacks(s, history, s.fill_bytes(bit_of_age(memory, 3)));
    let unit = bit_of_age(memory, 4);
    let oldest = s.and_bytes(history, s.fill_bytes(unit.wrapping_neg()));
    let mut decided = s.fill_bytes(0);
    let mut number = s.fill_bytes(0);
    for [a, b, c, d] in rows.as_chunks::<ROWS_AT_ONCE>().0 {
        let four = [
            s.get_bytes(a),
            s.get_bytes(b),
            s.get_bytes(c),
            s.get_bytes(d),
        ];
        let row = one_of(s, four, inner, outer);
        decided = s.select_bytes(s.equal_bytes(oldest, number), row, decided);
        number = s.add_bytes(number, s.fill_bytes(unit));
    }
    decided
}

/// The history before a pass. A survivor that did not come from the low source shifted out a 1.
#[inline(always)]
fn step_back<S: Bytes>(s: S, memory: usize, decided: S::B, history: S::B) -> S::B {
    let second_was_zero = lacks(s, history, s.fill_bytes(bit_of_age(memory, 0)));
    let first_was_zero = lacks(s, history, s.fill_bytes(bit_of_age(memory, 1)));
    let place = |bit: u8| s.fill_bytes(1 << bit);
    let second_step = [place(4), place(5), place(6), place(7)];
    let later = lacks(
        s,
        decided,
        one_of(s, second_step, second_was_zero, first_was_zero),
    );
    let first_step = [place(2), place(3), place(0), place(1)];
    let earlier = lacks(s, decided, one_of(s, first_step, first_was_zero, later));
    let kept = s.and_bytes(history, s.fill_bytes(!0 << PASS_STEPS));
    shift_in(s, kept, [later, earlier])
}

/// `inner` chooses the first of a pair where it is set, and `outer` the first pair.
#[inline(always)]
fn one_of<S: Bytes>(s: S, [a, b, c, d]: [S::B; 4], inner: S::B, outer: S::B) -> S::B {
    s.select_bytes(
        outer,
        s.select_bytes(inner, a, b),
        s.select_bytes(inner, c, d),
    )
}
