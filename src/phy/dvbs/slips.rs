//! Repairs the cycle slips of carrier recovery, after the event.
//!
//! A stretch is decoded as it is and after a quarter turn. A further half turn inverts the bytes and fits as well, so that
//! gives all four rotations. The likeliest rotation of each byte is then a shortest path (the Viterbi algorithm again),
//! on which a byte costs its misfit, a sync byte its wrong bits too, and each quarter turn a penalty. A slip then spoils
//! only the bytes that the phase took to turn, and the interleaver spreads those thinly enough to be corrected.

use super::FRAME_BYTES;
use super::alignment::TURNS;
use super::inner::Decoding;
use crate::phy::transport::SYNC_BYTE;

/// Costs are in clean values of the wrong sign. At rate 1/2's threshold, noise pays for a turn and back once in 10⁹ times.
const TURN_COST: f32 = 4.0;
const SYNC_BIT_COST: f32 = 2.0;
/// One sync byte in eight is inverted, so one alone must not pay for a half turn.
const INVERTED_SYNC_COST: f32 = 7.0;

fn sync_cost(byte: u8) -> f32 {
    let upright = (byte ^ SYNC_BYTE).count_ones() as f32 * SYNC_BIT_COST;
    let inverted = (byte ^ !SYNC_BYTE).count_ones() as f32 * SYNC_BIT_COST;
    upright.min(inverted + INVERTED_SYNC_COST)
}

/// A byte after so many quarter turns.
fn byte_at(decodings: &[Decoding; 2], turns: usize, index: usize) -> u8 {
    let byte = decodings[turns % 2].bytes[index];
    if turns >= 2 { !byte } else { byte }
}

pub struct SlipRepair {
    /// For each byte and rotation, the rotation of the byte before on the best path.
    survivors: Vec<[u8; TURNS]>,
}

impl SlipRepair {
    /// For stretches of up to so many bytes.
    pub fn new(bytes: usize) -> Self {
        Self {
            survivors: Vec::with_capacity(bytes),
        }
    }

    /// Fills `survivors`, and returns the last byte's rotation.
    fn search(&mut self, decodings: &[Decoding; 2]) -> usize {
        let mut totals = [0.0, TURN_COST, 2.0 * TURN_COST, TURN_COST];
        self.survivors.clear();
        for index in 0..decodings[0].bytes.len() {
            let before = totals;
            let mut survivors = [0; TURNS];
            for turns in 0..TURNS {
                survivors[turns] = turns as u8;
                for neighbour in [(turns + 1) % TURNS, (turns + TURNS - 1) % TURNS] {
                    if before[neighbour] + TURN_COST < totals[turns] {
                        totals[turns] = before[neighbour] + TURN_COST;
                        survivors[turns] = neighbour as u8;
                    }
                }
                totals[turns] += decodings[turns % 2].costs[index];
                if index.is_multiple_of(FRAME_BYTES) {
                    totals[turns] += sync_cost(byte_at(decodings, turns, index));
                }
            }
            self.survivors.push(survivors);
        }
        let best = (0..TURNS).min_by(|&a, &b| totals[a].total_cmp(&totals[b]));
        best.unwrap_or(0)
    }

    /// `decodings` start at a frame, with no turn and with one. It leaves the repaired bytes and their fits in the first,
    /// and returns the quarter turns at byte `wanted`.
    pub fn repair(&mut self, decodings: &mut [Decoding; 2], wanted: usize) -> usize {
        let mut turns = self.search(decodings);
        let mut turns_wanted = 0;
        for (index, survivors) in self.survivors.iter().enumerate().rev() {
            if index == wanted {
                turns_wanted = turns;
            }
            decodings[0].bytes[index] = byte_at(decodings, turns, index);
            decodings[0].fits[index] = decodings[turns % 2].fits[index];
            turns = survivors[turns].into();
        }
        turns_wanted
    }
}
