//! Dealing the parity bits out to their groups in turn, which is a transposition.
//!
//! The LLRs are taken in squares whose rows are 64-bit words. A square is transposed by exchanging two of its corners,
//! then two corners of each quarter, and so on. Several squares go side by side, so that the steps vectorise.

use super::beliefs::Link;
use crate::coding::ldpc::matrix::Z;
use bytemuck::Pod;

const WORD_BYTES: usize = size_of::<u64>();
const SQUARES: usize = 4;
/// The low half of each part of a word, as the parts shrink from the whole word to two bytes.
const LOW_HALVES: [u64; 3] = [
    0x0000_0000_ffff_ffff,
    0x0000_ffff_0000_ffff,
    0x00ff_00ff_00ff_00ff,
];

/// Fills the links' channel LLRs. It reads up to 32 bytes beyond the parity bits.
#[inline(always)]
pub fn deal<L: Pod>(parity: &[L], links: &mut [Link<L>]) {
    let side = WORD_BYTES / size_of::<L>();
    let across = SQUARES * side;
    let groups = links.len();
    for (block, links) in links.chunks_mut(across).enumerate() {
        for step in 0..Z / side {
            let place = step * side;
            let mut rows = [[0; SQUARES]; WORD_BYTES];
            for (index, row) in rows[..side].iter_mut().enumerate() {
                let start = (place + index) * groups + block * across;
                *row = bytemuck::pod_read_unaligned(bytemuck::cast_slice(
                    &parity[start..start + across],
                ));
            }
            transpose(&mut rows[..side]);
            for (square, links) in links.chunks_mut(side).enumerate().take(SQUARES) {
                for (link, row) in links.iter_mut().zip(&rows) {
                    let to = &mut link.channel[place..place + side];
                    bytemuck::cast_slice_mut(to).copy_from_slice(&row[square].to_ne_bytes());
                }
            }
        }
    }
}

#[inline(always)]
fn transpose(rows: &mut [[u64; SQUARES]]) {
    for (step, low_halves) in LOW_HALVES[..rows.len().ilog2() as usize].iter().enumerate() {
        let distance = rows.len() >> (step + 1);
        let shift = u64::BITS >> (step + 1);
        for top in 0..rows.len() {
            if top & distance != 0 {
                continue;
            }
            let mut upper = rows[top].map(u64::from_le);
            let mut lower = rows[top + distance].map(u64::from_le);
            for square in 0..SQUARES {
                let difference = (upper[square] >> shift ^ lower[square]) & low_halves;
                upper[square] ^= difference << shift;
                lower[square] ^= difference;
            }
            rows[top] = upper.map(u64::to_le);
            rows[top + distance] = lower.map(u64::to_le);
        }
    }
}
