//! Viterbi decoding of 64-state, rate 1/2 codes on antipodal signals, such as Voyager's.
//!
//! Their metrics fit in bytes, so one vector holds every state. A step puts its input bit in place of the oldest bit
//! of each state's position, so states never move: each meets the one whose position differs in that bit (the in-place
//! schedule of C. Rader, 1981). After six steps a position reads as those six inputs. A branch costs the sizes of the
//! values whose signs disagree with it, which ranks paths as Euclidean distance does. Values are rounded to a twelfth
//! of a clean one and limited to two and a half, so the input must be near its nominal level.

use crate::coding::Trellis;
use crate::simd::math::ROUNDER;
use crate::simd::{Bytes, Level};

const MEMORY: usize = 6;
const STATES: usize = 1 << MEMORY;
/// The steps that give a whole number of bytes of data. Paths are normalised after every second block.
const BLOCK: usize = 4 * MEMORY;
const BLOCK_BYTES: usize = BLOCK / 8;
/// Overlapped windows take turns, to hide each step's latency, and are traced back side by side.
const WINDOWS: usize = 8;
/// In blocks: what is usually decoded on either side of a window and thrown away, and the longest window.
const OVERLAP: usize = 2;
const MAX_WINDOW: usize = 96;
/// A clean value's size, and the most that any may cost. Only hopeless paths then saturate.
const CLEAN_COST: f32 = 12.0;
const MAX_COST: i32 = 30;

/// For each step of a round and each position, the signs sent on the way from itself and from its partner.
type Signs = [[[u8; STATES]; 2]; MEMORY];

pub struct Packed {
    signs: Signs,
    scale: f32,
    /// The costs of what state 0 sends for zeros. The frame is taken to lie in an endless run of it.
    idle: u32,
    /// For each step of a batch, a byte for each pair of signs.
    costs: Vec<[u32; BLOCK]>,
    /// For each step and window, the positions whose survivors came from their partners.
    decisions: Vec<[[u64; WINDOWS]; BLOCK]>,
    overlap: usize,
    level: Level,
}

/// The nearest whole number within ±[`MAX_COST`], in a form that vectorises.
#[inline(always)]
fn quantise(value: f32) -> i32 {
    const ZERO: i32 = ROUNDER.to_bits() as i32;
    let rounded = (value + ROUNDER).to_bits() as i32;
    rounded.clamp(ZERO - MAX_COST, ZERO + MAX_COST) - ZERO
}

/// What the signs −−, −+, +− and ++ cost, a byte each from the lowest.
#[inline(always)]
fn costs([first, second]: [f32; 2], scale: f32) -> u32 {
    const EVERY_BYTE: i32 = 0x0101_0101;
    const FIRST_IS_PLUS: i32 = 0x0101_0000;
    const SECOND_IS_PLUS: i32 = 0x0100_0100;
    let first = quantise(first * scale);
    let second = quantise(second * scale);
    // The cost of two minuses goes in every byte, and a plus costs its value less.
    let two_minuses = first.max(0) + second.max(0);
    (two_minuses * EVERY_BYTE - first * FIRST_IS_PLUS - second * SECOND_IS_PLUS) as u32
}

/// Whether the trellis has 64 states, and sends two values for each bit.
fn has_the_shape(trellis: &Trellis) -> bool {
    let [section] = &trellis.sections[..] else {
        return false;
    };
    trellis.states == STATES
        && trellis.differential.is_none()
        && section.coded_bits == 1
        && section.uncoded_bits == 0
        && section.symbols * trellis.constellation.dimensions == 2
}

/// The next state, and the two values sent on the way there.
fn branch(trellis: &Trellis, state: usize, input: usize) -> (usize, [f32; 2]) {
    let section = &trellis.sections[0];
    let labels = &mut [0; 2][..section.symbols];
    let next = trellis.step(section, state, input as u32, labels);
    let mut values = [0.0; 2];
    trellis.constellation.map(labels, &mut values);
    (next, values)
}

/// The state at a position whose oldest input is in bit `oldest`.
fn state_at(trellis: &Trellis, position: usize, oldest: usize) -> usize {
    let mut state = 0;
    for age in 0..MEMORY {
        let bit = (oldest + MEMORY - age) % MEMORY;
        state = branch(trellis, state, (position >> bit) & 1).0;
    }
    state
}

/// `None` unless every value is ±`size`, and the state is just the last six inputs.
fn signs(trellis: &Trellis, size: f32) -> Option<Signs> {
    const TOLERANCE: f32 = 1e-4;
    let is_antipodal = |value: &f32| (value.abs() / size - 1.0).abs() < TOLERANCE;
    let mut signs = [[[0; STATES]; 2]; MEMORY];
    for (step, signs) in signs.iter_mut().enumerate() {
        let bit = MEMORY - 1 - step;
        let next_bit = (bit + MEMORY - 1) % MEMORY;
        for position in 0..STATES {
            for crossed in 0..2 {
                let source = state_at(trellis, position ^ (crossed << bit), bit);
                let (next, values) = branch(trellis, source, (position >> bit) & 1);
                let in_place = next == state_at(trellis, position, next_bit);
                if !in_place || !values.iter().all(is_antipodal) {
                    return None;
                }
                signs[crossed][position] =
                    2 * u8::from(values[0] > 0.0) + u8::from(values[1] > 0.0);
            }
        }
    }
    Some(signs)
}

impl Packed {
    /// `None` for a trellis of any other kind.
    pub fn new(trellis: &Trellis, level: Level) -> Option<Self> {
        Self::with_depth(trellis, level, OVERLAP * BLOCK)
    }

    /// The same for survivors that take so many steps to merge, as they do when the code is punctured.
    pub fn with_depth(trellis: &Trellis, level: Level, steps: usize) -> Option<Self> {
        let overlap = steps.div_ceil(BLOCK);
        if !has_the_shape(trellis) {
            return None;
        }
        let (_, idle) = branch(trellis, 0, 0);
        let size = idle[0].abs();
        Some(Self {
            signs: signs(trellis, size)?,
            scale: CLEAN_COST / size,
            idle: costs(idle, MAX_COST as f32 / size),
            costs: vec![[0; BLOCK]; WINDOWS * MAX_WINDOW + 2 * overlap],
            decisions: vec![[[0; WINDOWS]; BLOCK]; MAX_WINDOW + 2 * overlap],
            overlap,
            level,
        })
    }

    pub fn decode(&mut self, received: &[f32], data: &mut [u8]) {
        let blocks = data.len().div_ceil(BLOCK_BYTES).max(1);
        let batches = blocks.div_ceil(WINDOWS * MAX_WINDOW);
        let window = blocks.div_ceil(WINDOWS * batches);
        for (batch, data) in data.chunks_mut(BLOCK_BYTES * WINDOWS * window).enumerate() {
            let first = batch * WINDOWS * window;
            dispatch!(self.level, |_| self.measure(received, first, window));
            let best = dispatch!(self.level, |s| self.forward(s, window));
            dispatch!(self.level, |_| self.trace_back(best, window, data));
        }
    }

    /// Fills `costs` for the windows that start at block `first`.
    #[inline(always)]
    fn measure(&mut self, received: &[f32], first: usize, window: usize) {
        let all = self.costs[..WINDOWS * window + 2 * self.overlap].as_flattened_mut();
        let (before, rest) = all.split_at_mut(self.overlap.saturating_sub(first) * BLOCK);
        let start = first.saturating_sub(self.overlap) * BLOCK;
        let pairs = received.as_chunks::<2>().0.get(start..).unwrap_or_default();
        let (inside, after) = rest.split_at_mut(pairs.len().min(rest.len()));
        before.fill(self.idle);
        for (cost, &pair) in inside.iter_mut().zip(pairs) {
            *cost = costs(pair, self.scale);
        }
        after.fill(self.idle);
    }

    /// Runs the windows, and returns each one's best position at its end.
    #[inline(always)]
    fn forward<S: Bytes>(&mut self, s: S, window: usize) -> [u64; WINDOWS] {
        let signs: [[S::B; 2]; MEMORY] =
            bytemuck::pod_read_unaligned(bytemuck::bytes_of(&self.signs));
        let mut paths: [S::B; WINDOWS] = bytemuck::Zeroable::zeroed();
        let blocks = &mut self.decisions[..window + 2 * self.overlap];
        for (block, decisions) in blocks.iter_mut().enumerate() {
            let costs: [&[u32; BLOCK]; WINDOWS] =
                std::array::from_fn(|lane| &self.costs[lane * window + block]);
            for round in 0..BLOCK / MEMORY {
                // A macro makes each exchange a constant, and so one instruction.
                macro_rules! step {
                    ($phase:literal) => {
                        for lane in 0..WINDOWS {
                            let step = MEMORY * round + $phase;
                            let [own, other] = signs[$phase];
                            let cost = costs[lane][step];
                            let stayed = s.add_bytes(paths[lane], s.choose(cost, own));
                            let partners = s.exchange(paths[lane], MEMORY as u32 - 1 - $phase);
                            let crossed = s.add_bytes(partners, s.choose(cost, other));
                            paths[lane] = s.min_bytes(stayed, crossed);
                            decisions[step][lane] = s.equal(paths[lane], crossed);
                        }
                    };
                }
                step!(0);
                step!(1);
                step!(2);
                step!(3);
                step!(4);
                step!(5);
            }
            if block % 2 == 1 {
                for path in &mut paths {
                    *path = s.sub_bytes(*path, s.least(*path));
                }
            }
        }
        let mut best = [0; WINDOWS];
        for lane in 0..WINDOWS {
            let least = s.equal(paths[lane], s.least(paths[lane]));
            best[lane] = least.trailing_zeros().into();
        }
        best
    }

    /// Follows each window back from its end, reading six inputs off its position after each round.
    #[inline(always)]
    fn trace_back(&self, mut positions: [u64; WINDOWS], window: usize, data: &mut [u8]) {
        let blocks = &self.decisions[self.overlap..window + 2 * self.overlap];
        for (block, decisions) in blocks.iter().enumerate().rev() {
            let mut bits = [0; WINDOWS];
            for round in decisions.as_chunks::<MEMORY>().0.iter().rev() {
                for lane in 0..WINDOWS {
                    let inputs = positions[lane] << (u64::BITS as usize - MEMORY);
                    bits[lane] = inputs | (bits[lane] >> MEMORY);
                    for bit in 0..MEMORY {
                        let decided = round[MEMORY - 1 - bit][lane];
                        let crossed = (decided >> (positions[lane] % STATES as u64)) & 1;
                        positions[lane] ^= crossed << bit;
                    }
                }
            }
            if block >= window {
                continue;
            }
            for (lane, bits) in bits.iter().enumerate() {
                let bytes = bits.to_be_bytes();
                let start = BLOCK_BYTES * (lane * window + block);
                let room = data.get_mut(start..).unwrap_or_default();
                match room.first_chunk_mut::<BLOCK_BYTES>() {
                    Some(whole) => whole.copy_from_slice(&bytes[..BLOCK_BYTES]),
                    None => room.copy_from_slice(&bytes[..room.len()]),
                }
            }
        }
    }
}
