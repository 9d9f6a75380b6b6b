//! The nearest point of the Leech lattice, exactly.
//!
//! The lattice is 8192 cosets of 4·D24: two halves of 4096 Golay codewords each. The search shares their work, after
//! Conway and Sloane (1986) and Forney (1988). For each byte of a codeword it tabulates what each value costs, once
//! with an even sum of z and once with an odd. Any byte of a codeword can be complemented, so a value and its
//! complement share an entry, and a half is left with 512 classes of three lookups each. The eight codewords of the best
//! class are then decoded in full, by Wagner's rule.
//!
//! The arithmetic is in integers and nothing is rounded, so every processor finds the same point. Sixteen targets are
//! searched side by side, one to a lane.

use super::basis::{DIMENSIONS, SCALE, Vector, bit, golay_codewords};
use crate::simd::{LANES, Level};

/// A target's coordinates are in fixed point. A coordinate costs at most 16, so the sum of 24 just fits in an `i32`.
pub const FRACTION_BITS: u32 = 22;
pub const ONE: i32 = 1 << FRACTION_BITS;
/// No coordinate of a target may be larger than so many times [`ONE`].
pub const MAX_COORDINATE: i32 = 256;

/// A codeword's bytes have even weight, so there are this many, but for their complements.
const BYTE_CLASSES: usize = 64;
/// What takes one codeword of a class to each of them.
const COMPLEMENTS: [u32; 8] = [
    0x000000, 0x0000ff, 0x00ff00, 0x00ffff, 0xff0000, 0xff00ff, 0xffff00, 0xffffff,
];
/// The codeword that stands for a class has none of these bits.
const HIGH_BITS: u32 = 0x808080;

type Lanes = [i32; LANES];

/// The squared distance from a target's coordinate to a point's, less that to the whole number below the target.
#[inline(always)]
fn cost(target: i32, point: i32) -> i32 {
    let steps = point - (target >> FRACTION_BITS);
    let fraction = target & (ONE - 1);
    steps * (steps * ONE - 2 * fraction)
}

/// The nearest whole number that is `residue` modulo `modulus`, which is 4 or 8.
#[inline(always)]
fn round_to(target: i32, residue: i32, modulus: i32) -> i32 {
    let highest = (target >> FRACTION_BITS) + modulus / 2;
    highest - ((highest - residue) & (modulus - 1))
}

/// The least that some coordinates can cost, with an even sum of z and with an odd.
#[derive(Clone, Copy)]
struct Costs([Lanes; 2]);

impl Costs {
    const ZERO: Self = Self([[0; LANES]; 2]);

    /// Of one coordinate, where h + 2c is `residue`.
    #[inline(always)]
    fn of_coordinate(targets: &Lanes, residue: i32) -> Self {
        let mut costs = Self::ZERO;
        for z in 0..2 {
            for (least, &target) in costs.0[z].iter_mut().zip(targets) {
                *least = cost(target, round_to(target, residue + 4 * z as i32, SCALE));
            }
        }
        costs
    }

    /// Of these coordinates and some others together, for one parity of their sum.
    #[inline(always)]
    fn joined_with_parity(&self, other: &Self, parity: usize) -> Lanes {
        let [even, odd] = &self.0;
        let with_even = &other.0[parity];
        let with_odd = &other.0[parity ^ 1];
        let mut least = [0; LANES];
        for lane in 0..LANES {
            least[lane] = (even[lane] + with_even[lane]).min(odd[lane] + with_odd[lane]);
        }
        least
    }

    #[inline(always)]
    fn joined(&self, other: &Self) -> Self {
        Self([
            self.joined_with_parity(other, 0),
            self.joined_with_parity(other, 1),
        ])
    }

    /// Of the better of two choices for the same coordinates.
    #[inline(always)]
    fn min(mut self, other: &Self) -> Self {
        for parity in 0..2 {
            for lane in 0..LANES {
                self.0[parity][lane] = self.0[parity][lane].min(other.0[parity][lane]);
            }
        }
        self
    }
}

/// What each value of a codeword's four bits costs at these four coordinates.
#[inline(always)]
fn nibble_costs(targets: &[Lanes], half: i32) -> [Costs; 16] {
    let mut table = [Costs::ZERO; 16];
    // The table doubles with each coordinate, from the last, which has the lowest bit.
    for place in 0..4 {
        let if_clear = Costs::of_coordinate(&targets[3 - place], half);
        let if_set = Costs::of_coordinate(&targets[3 - place], half + 2);
        if place == 0 {
            table[0] = if_clear;
            table[1] = if_set;
            continue;
        }
        for value in 0..1 << place {
            table[1 << place | value] = table[value].joined(&if_set);
            table[value] = table[value].joined(&if_clear);
        }
    }
    table
}

/// Fills in what each class of byte costs at these eight coordinates. A class is a byte's middle six bits.
#[inline(always)]
fn byte_costs(targets: &[Lanes], half: i32, table: &mut [Costs; BYTE_CLASSES]) {
    let high = nibble_costs(&targets[..4], half);
    let low = nibble_costs(&targets[4..], half);
    for (class, costs) in table.iter_mut().enumerate() {
        let byte = class << 1 | class.count_ones() as usize & 1;
        let complement = byte ^ 0xff;
        let as_it_is = high[byte / 16].joined(&low[byte % 16]);
        let complemented = high[complement / 16].joined(&low[complement % 16]);
        *costs = as_it_is.min(&complemented);
    }
}

/// The nearest point of one coset of 4·D24, and its cost.
#[inline(always)]
fn nearest_in_coset(target: &Vector, half: i32, codeword: u32) -> (Vector, i32) {
    let mut point = [0; DIMENSIONS];
    let mut errors = [0; DIMENSIONS];
    let mut total = 0;
    let mut z_sum = 0;
    let mut largest_error = 0;
    for i in 0..DIMENSIONS {
        point[i] = round_to(target[i], half + 2 * bit(codeword, i), 4);
        errors[i] = target[i] - point[i] * ONE;
        total += cost(target[i], point[i]);
        z_sum += point[i] >> 2;
        largest_error = largest_error.max(errors[i].abs());
    }
    if z_sum & 1 != half {
        // Round the other way where that costs least.
        let is_worst = |error: &i32| error.abs() == largest_error;
        let worst = errors.iter().position(is_worst).unwrap_or(0);
        total -= cost(target[worst], point[worst]);
        point[worst] += if errors[worst] < 0 { -4 } else { 4 };
        total += cost(target[worst], point[worst]);
    }
    (point, total)
}

/// The nearest point of the eight cosets in a class.
#[inline(always)]
fn nearest_in_class(target: &Vector, half: i32, class: u32) -> Vector {
    let mut nearest = [0; DIMENSIONS];
    let mut least = i32::MAX;
    for complement in COMPLEMENTS {
        let (point, cost) = nearest_in_coset(target, half, class ^ complement);
        if cost < least {
            least = cost;
            nearest = point;
        }
    }
    nearest
}

pub struct Search {
    /// One codeword of each class.
    classes: Vec<u32>,
    /// For each byte of a codeword, in the half at hand.
    tables: Box<[[Costs; BYTE_CLASSES]; 3]>,
    level: Level,
}

impl Search {
    pub fn new(level: Level) -> Self {
        let mut classes = golay_codewords();
        classes.retain(|codeword| codeword & HIGH_BITS == 0);
        Self {
            classes,
            tables: Box::new([[Costs::ZERO; BYTE_CLASSES]; 3]),
            level,
        }
    }

    /// The lattice point nearest to each target.
    pub fn nearest(&mut self, targets: &[Vector; LANES]) -> [Vector; LANES] {
        dispatch!(self.level, |_| self.search(targets))
    }

    #[inline(always)]
    fn search(&mut self, targets: &[Vector; LANES]) -> [Vector; LANES] {
        let mut by_coordinate = [[0; LANES]; DIMENSIONS];
        for lane in 0..LANES {
            for i in 0..DIMENSIONS {
                by_coordinate[i][lane] = targets[lane][i];
            }
        }
        let (even_costs, even_classes) = self.best_classes(&by_coordinate, 0);
        let (odd_costs, odd_classes) = self.best_classes(&by_coordinate, 1);
        let mut points = [[0; DIMENSIONS]; LANES];
        for lane in 0..LANES {
            points[lane] = if even_costs[lane] <= odd_costs[lane] {
                nearest_in_class(&targets[lane], 0, even_classes[lane])
            } else {
                nearest_in_class(&targets[lane], 1, odd_classes[lane])
            };
        }
        points
    }

    /// For each lane, the least cost in one half of the lattice, and the class that has it.
    #[inline(always)]
    fn best_classes(&mut self, targets: &[Lanes; DIMENSIONS], half: i32) -> (Lanes, [u32; LANES]) {
        for (table, targets) in self.tables.iter_mut().zip(targets.chunks_exact(8)) {
            byte_costs(targets, half, table);
        }
        let [first, second, third] = &*self.tables;
        let mut least = [i32::MAX; LANES];
        let mut best = [0; LANES];
        for &class in &self.classes {
            let entry = |shift: u32| (class >> shift >> 1) as usize % BYTE_CLASSES;
            let first_two = first[entry(16)].joined(&second[entry(8)]);
            let costs = first_two.joined_with_parity(&third[entry(0)], half as usize);
            for lane in 0..LANES {
                // A mask, since a choice would become a masked store, which is slow.
                let is_nearer = u32::from(costs[lane] < least[lane]).wrapping_neg();
                best[lane] ^= (best[lane] ^ class) & is_nearer;
                least[lane] = least[lane].min(costs[lane]);
            }
        }
        (least, best)
    }
}
