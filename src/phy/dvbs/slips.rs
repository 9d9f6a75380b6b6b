//! Repairs the cycle slips of carrier recovery, after the event.
//!
//! A stretch is decoded as it is and after a quarter turn. A further half turn inverts the bytes and fits as well, so that
//! gives all four rotations. The likeliest rotation of each byte is then a shortest path (the Viterbi algorithm again),
//! on which a byte costs its misfit, a sync byte its wrong bits too, and each quarter turn a penalty. One sync byte in eight
//! is inverted, and each choice of which has a search of its own.
//!
//! A slip then spoils only the bytes that the phase took to turn, which the interleaver spreads over twelve words.

use super::alignment::TURNS;
use super::inner::Decoding;
use super::{FRAME_BYTES, GROUP_PACKETS, sync_byte_at};

/// Costs are in clean values of the wrong sign. At rate 1/2's threshold, noise pays for a turn and back once in 10⁹ times.
const TURN_COST: f32 = 4.0;
/// One sync byte that noise has inverted must not pay for a half turn and back.
const SYNC_BIT_COST: f32 = 1.5;

/// A byte after so many quarter turns.
fn byte_at(decodings: &[Decoding; 2], turns: usize, index: usize) -> u8 {
    let byte = decodings[turns % 2].bytes[index];
    if turns >= 2 { !byte } else { byte }
}

fn index_of_least(costs: &[f32]) -> usize {
    let least = (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b]));
    least.unwrap_or(0)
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

    /// Fills `survivors` for a first frame at this place in its group. Returns the last byte's rotation, and the cost.
    fn search(&mut self, decodings: &[Decoding; 2], place: usize) -> (usize, f32) {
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
                    let due = sync_byte_at(place + index / FRAME_BYTES);
                    let wrong_bits = (byte_at(decodings, turns, index) ^ due).count_ones();
                    totals[turns] += SYNC_BIT_COST * wrong_bits as f32;
                }
            }
            self.survivors.push(survivors);
        }
        let best = index_of_least(&totals);
        (best, totals[best])
    }

    /// `decodings` start at a frame, with no turn and with one. It leaves the repaired bytes and their fits in the first,
    /// and returns the quarter turns at byte `wanted`.
    pub fn repair(&mut self, decodings: &mut [Decoding; 2], wanted: usize) -> usize {
        let costs: [f32; GROUP_PACKETS] =
            std::array::from_fn(|place| self.search(decodings, place).1);
        let (mut turns, _) = self.search(decodings, index_of_least(&costs));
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
