//! Viterbi decoding of 64-state, rate 1/2 codes on antipodal signals, such as Voyager's.
//!
//! Their metrics fit in bytes, so one vector holds every state. A step puts its input bit in place of the oldest bit
//! of each state's position, so states never move: each meets the one whose position differs in that bit. After six
//! steps a position reads as those six inputs.

use crate::coding::Trellis;
use crate::simd::{Bytes, Level};

const MEMORY: usize = 6;
/// The steps that give three bytes of data. Paths are normalised after every second block.
const BLOCK: usize = 4 * MEMORY;
/// Overlapped windows take turns, to hide each step's latency, and are traced back side by side.
const WINDOWS: usize = 8;
/// In blocks: what is decoded on either side of a window and thrown away, and the longest window.
const OVERLAP: usize = 2;
const MAX_WINDOW: usize = 96;
/// A clean value's size, and the most that any may cost. Only hopeless paths then saturate.
const CLEAN: f32 = 12.0;
const MOST: i32 = 30;
const ZERO: i32 = 12_582_912f32.to_bits() as i32;

/// For each step of a round and each position, the signs sent on the way from itself and from its partner.
type Signs = [[[u8; 64]; 2]; MEMORY];

pub struct Packed {
    signs: Signs,
    scale: f32,
    /// The costs of what state 0 sends for zeros. The frame is taken to lie in an endless run of it.
    idle: u32,
    /// For each step of a batch, a byte for each pair of signs.
    costs: Vec<[u32; BLOCK]>,
    /// For each step and window, the positions whose survivors came from their partners.
    decisions: Vec<[[u64; WINDOWS]; BLOCK]>,
    level: Level,
}

/// What each pair of signs costs: the sizes of the values that disagree with it.
#[inline(always)]
fn costs([first, second]: [f32; 2], scale: f32) -> u32 {
    // Adding 1.5 × 2^23 rounds, and leaves the integer in the low bits.
    let whole = |value: f32| {
        ((value * scale + 12_582_912.0).to_bits() as i32).clamp(ZERO - MOST, ZERO + MOST) - ZERO
    };
    let (first, second) = (whole(first), whole(second));
    // The cost of two minuses goes in every byte, and a plus costs its value less.
    ((first.max(0) + second.max(0)) * 0x0101_0101 - first * 0x0101_0000 - second * 0x0100_0100)
        as u32
}

impl Packed {
    /// `None` for a trellis of any other shape.
    pub fn new(trellis: &Trellis, level: Level) -> Option<Self> {
        let [section] = &trellis.sections[..] else {
            return None;
        };
        let shape = (
            trellis.states,
            section.coded_bits,
            section.uncoded_bits,
            trellis.differential,
        );
        (shape == (64, 1, 0, None) && section.symbols * trellis.constellation.dimensions == 2)
            .then_some(())?;
        let branch = |state: usize, input: usize| {
            let (mut labels, mut values) = ([0; 2], [0.0; 2]);
            let next = trellis.step(section, state, input as u32, &mut labels);
            trellis
                .constellation
                .map(&labels[..section.symbols], &mut values);
            (next, values)
        };
        // The state at a position whose oldest bit is `oldest`.
        let state = |position: usize, oldest: usize| {
            (0..MEMORY).fold(0, |state, age| {
                branch(state, position >> ((oldest + MEMORY - age) % MEMORY) & 1).0
            })
        };
        let (mut signs, idle) = ([[[0; 64]; 2]; MEMORY], branch(0, 0).1);
        let size = idle[0].abs();
        for (bit, signs) in (0..MEMORY).rev().zip(&mut signs) {
            for (position, crossed) in (0..64).flat_map(|position| [(position, 0), (position, 1)]) {
                let (next, values) =
                    branch(state(position ^ crossed << bit, bit), position >> bit & 1);
                let antipodal = values
                    .iter()
                    .all(|value| (value.abs() / size - 1.0).abs() < 1e-4);
                (antipodal && next == state(position, (bit + MEMORY - 1) % MEMORY)).then_some(())?;
                signs[crossed][position] =
                    2 * u8::from(values[0] > 0.0) + u8::from(values[1] > 0.0);
            }
        }
        Some(Self {
            signs,
            scale: CLEAN / size,
            idle: costs(idle, MOST as f32 / size),
            costs: vec![[0; BLOCK]; WINDOWS * MAX_WINDOW + 2 * OVERLAP],
            decisions: vec![[[0; WINDOWS]; BLOCK]; MAX_WINDOW + 2 * OVERLAP],
            level,
        })
    }

    /// Fills `costs` for the windows that start at block `first`.
    #[inline(always)]
    fn measure(&mut self, received: &[f32], first: usize, window: usize) {
        let all = self.costs[..WINDOWS * window + 2 * OVERLAP].as_flattened_mut();
        let (before, rest) = all.split_at_mut(OVERLAP.saturating_sub(first) * BLOCK);
        let pairs = received
            .as_chunks::<2>()
            .0
            .get(first.saturating_sub(OVERLAP) * BLOCK..)
            .unwrap_or_default();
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
        for (block, decisions) in self.decisions[..window + 2 * OVERLAP]
            .iter_mut()
            .enumerate()
        {
            let costs: [&[u32; BLOCK]; WINDOWS] =
                std::array::from_fn(|lane| &self.costs[lane * window + block]);
            for round in 0..BLOCK / MEMORY {
                macro_rules! steps {
                    ($($phase:literal)*) => {$(
                        for lane in 0..WINDOWS {
                            let (step, [own, other]) = (MEMORY * round + $phase, signs[$phase]);
                            let stayed = s.add_bytes(paths[lane], s.choose(costs[lane][step], own));
                            let crossed = s.add_bytes(s.exchange(paths[lane], 5 - $phase), s.choose(costs[lane][step], other));
                            paths[lane] = s.min_bytes(stayed, crossed);
                            decisions[step][lane] = s.equal(paths[lane], crossed);
                        }
                    )*};
                }
                steps!(0 1 2 3 4 5);
            }
            if block % 2 == 1 {
                for path in &mut paths {
                    *path = s.sub_bytes(*path, s.least(*path));
                }
            }
        }
        let mut best = [0; WINDOWS];
        for lane in 0..WINDOWS {
            best[lane] = s
                .equal(paths[lane], s.least(paths[lane]))
                .trailing_zeros()
                .into();
        }
        best
    }

    #[inline(always)]
    fn trace_back(&self, mut positions: [u64; WINDOWS], window: usize, data: &mut [u8]) {
        for (block, decisions) in self.decisions[OVERLAP..window + 2 * OVERLAP]
            .iter()
            .enumerate()
            .rev()
        {
            let mut bits = [0; WINDOWS];
            for round in decisions.as_chunks::<MEMORY>().0.iter().rev() {
                for lane in 0..WINDOWS {
                    bits[lane] = bits[lane] >> MEMORY | positions[lane] << (64 - MEMORY);
                    for bit in 0..MEMORY {
                        positions[lane] ^=
                            (round[MEMORY - 1 - bit][lane] >> (positions[lane] % 64) & 1) << bit;
                    }
                }
            }
            for (lane, bits) in bits.iter().enumerate().filter(|_| block < window) {
                match data
                    .get_mut(3 * (lane * window + block)..)
                    .unwrap_or_default()
                {
                    [a, b, c, ..] => [*a, *b, *c, ..] = bits.to_be_bytes(),
                    rest => rest.copy_from_slice(&bits.to_be_bytes()[..rest.len()]),
                }
            }
        }
    }

    pub fn decode(&mut self, received: &[f32], data: &mut [u8]) {
        let blocks = data.len().div_ceil(3).max(1);
        let window = blocks.div_ceil(WINDOWS * blocks.div_ceil(WINDOWS * MAX_WINDOW));
        for (batch, data) in data.chunks_mut(3 * WINDOWS * window).enumerate() {
            dispatch!(self.level, |_| self.measure(
                received,
                batch * WINDOWS * window,
                window
            ));
            let best = dispatch!(self.level, |s| self.forward(s, window));
            dispatch!(self.level, |_| self.trace_back(best, window, data));
        }
    }
}
