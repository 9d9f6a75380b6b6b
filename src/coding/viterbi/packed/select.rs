//! Add, compare, select in bytes.
//!
//! A pass takes two steps. The four states that differ only in their two oldest bits are a group: they lead to the four
//! that differ only in their two newest, so they stay in registers for both steps. The group's eight decisions fill one
//! byte. Sums saturate, which touches only hopeless paths.

use super::costs::{Butterfly, Costs, StepCosts};
use crate::coding::viterbi::plan::BLOCK;
use crate::simd::{ByteRow, Bytes};

/// The steps in a pass, and the states in a group.
pub const PASS_STEPS: usize = 2;
pub const GROUP_STATES: usize = 1 << PASS_STEPS;
/// In a block.
const PASSES: usize = BLOCK / PASS_STEPS;

/// For each step of a pass, the [`Butterfly::into`] of a group's two butterflies.
type Group = [[[u8; 2]; 2]; PASS_STEPS];

/// The path metrics, by the register's content.
pub struct Paths {
    groups: Vec<Group>,
    is_symmetric: bool,
    /// Those at the start of a block, and then room for as many again.
    rows: Vec<ByteRow>,
}

impl Paths {
    pub fn new(butterflies: &[Butterfly]) -> Self {
        let states = 2 * butterflies.len();
        let count = states / GROUP_STATES;
        let group = |index: usize| {
            let first_step = [index, index + count];
            let second_step = [2 * index, 2 * index + 1];
            [first_step, second_step].map(|step| step.map(|number| butterflies[number].into))
        };
        Self {
            groups: (0..count).map(group).collect(),
            is_symmetric: butterflies.iter().all(|butterfly| butterfly.is_symmetric),
            rows: vec![ByteRow::default(); 2 * states],
        }
    }

    /// Makes every state equally likely.
    pub fn clear(&mut self) {
        self.rows.fill(ByteRow::default());
    }

    /// Takes the paths through a block, and writes a row of decisions for each group of each pass.
    #[inline(always)]
    pub fn advance<S: Bytes>(&mut self, s: S, costs: &Costs, decisions: &mut [ByteRow]) {
        let groups = &self.groups[..];
        let states = GROUP_STATES * groups.len();
        let (paths, spare) = self.rows.split_at_mut(states);
        match (groups, self.is_symmetric) {
            ([group], _) => in_registers(s, group, costs, paths, decisions),
            (_, true) => through_memory::<S, true>(s, groups, costs, [paths, spare], decisions),
            (_, false) => through_memory::<S, false>(s, groups, costs, [paths, spare], decisions),
        }
    }

    /// Measures every path from the best.
    #[inline(always)]
    pub fn normalise<S: Bytes>(&mut self, s: S) {
        let groups = &mut self.rows.as_chunks_mut::<GROUP_STATES>().0[..self.groups.len()];
        let mut least = s.fill_bytes(u8::MAX);
        for [a, b, c, d] in groups.iter() {
            let first = s.min_bytes(s.get_bytes(a), s.get_bytes(b));
            let second = s.min_bytes(s.get_bytes(c), s.get_bytes(d));
            least = s.min_bytes(least, s.min_bytes(first, second));
        }
        for group in groups {
            for path in group {
                s.put_bytes(s.sub_bytes(s.get_bytes(path), least), path);
            }
        }
    }
}

/// A block of a code that has only one group.
#[inline(always)]
fn in_registers<S: Bytes>(
    s: S,
    group: &Group,
    costs: &Costs,
    rows: &mut [ByteRow],
    decisions: &mut [ByteRow],
) {
    let top_bit = top_bit(s);
    let group = *group;
    let mut paths = [s.fill_bytes(0); GROUP_STATES];
    for i in 0..GROUP_STATES {
        paths[i] = s.get_bytes(&rows[i]);
    }
    for (pass, decided) in decisions[..PASSES].iter_mut().enumerate() {
        paths = two_steps::<S, false>(s, pass_costs(costs, pass), &group, paths, top_bit, decided);
    }
    for i in 0..GROUP_STATES {
        s.put_bytes(paths[i], &mut rows[i]);
    }
}

/// A block of any code. The two sets of paths take turns, and it ends in the first.
#[inline(always)]
fn through_memory<S: Bytes, const SYMMETRIC: bool>(
    s: S,
    groups: &[Group],
    costs: &Costs,
    [old, new]: [&mut [ByteRow]; 2],
    decisions: &mut [ByteRow],
) {
    let top_bit = top_bit(s);
    let count = groups.len();
    let mut old = &mut old[..GROUP_STATES * count];
    let mut new = &mut new[..GROUP_STATES * count];
    for pass in 0..PASSES {
        let decisions = &mut decisions[pass * count..][..count];
        let steps = pass_costs(costs, pass);
        let quarter = |number: usize| &old[number * count..][..count];
        let quarters = [quarter(0), quarter(1), quarter(2), quarter(3)];
        let destinations = &mut new.as_chunks_mut::<GROUP_STATES>().0[..count];
        for index in 0..count {
            let source = |number: usize| s.get_bytes(&quarters[number][index]);
            let sources = [source(0), source(1), source(2), source(3)];
            let decided = &mut decisions[index];
            let paths =
                two_steps::<S, SYMMETRIC>(s, steps, &groups[index], sources, top_bit, decided);
            for i in 0..GROUP_STATES {
                s.put_bytes(paths[i], &mut destinations[index][i]);
            }
        }
        std::mem::swap(&mut old, &mut new);
    }
}

#[inline(always)]
fn pass_costs(costs: &Costs, pass: usize) -> [StepCosts<'_>; PASS_STEPS] {
    [
        costs.of_step(PASS_STEPS * pass),
        costs.of_step(PASS_STEPS * pass + 1),
    ]
}

/// A butterfly's new low and high path, and for each the mask of the survivors that came from the low source.
#[inline(always)]
fn butterfly<S: Bytes, const SYMMETRIC: bool>(
    s: S,
    costs: StepCosts<'_>,
    into: [u8; 2],
    [low, high]: [S::B; 2],
) -> ([S::B; 2], [S::B; 2]) {
    let into_low = costs.pair::<S>(into[0]);
    let mut into_high = [into_low[1], into_low[0]];
    if !SYMMETRIC {
        into_high = costs.pair::<S>(into[1]);
    }
    let low_to_low = s.add_bytes(low, into_low[0]);
    let new_low = s.min_bytes(low_to_low, s.add_bytes(high, into_low[1]));
    let low_to_high = s.add_bytes(low, into_high[0]);
    let new_high = s.min_bytes(low_to_high, s.add_bytes(high, into_high[1]));
    let from_low = [
        s.equal_bytes(new_low, low_to_low),
        s.equal_bytes(new_high, low_to_high),
    ];
    ([new_low, new_high], from_low)
}

/// Each byte's top bit. A compiler that can see the constant spends two more operations on every group.
#[inline(always)]
fn top_bit<S: Bytes>(s: S) -> S::B {
    s.fill_bytes(std::hint::black_box(0x80))
}

/// Shifts two masks in at the top of each byte. The bits that fall off must be clear.
#[inline(always)]
pub fn shift_in<S: Bytes>(s: S, bits: S::B, [first, second]: [S::B; 2]) -> S::B {
    s.average_bytes(s.average_bytes(bits, first), second)
}

/// A group's paths after a pass. Its decisions go to `decided`, two bits from each butterfly, the first one's lowest.
#[inline(always)]
fn two_steps<S: Bytes, const SYMMETRIC: bool>(
    s: S,
    costs: [StepCosts<'_>; PASS_STEPS],
    [first, second]: &Group,
    old: [S::B; GROUP_STATES],
    top_bit: S::B,
    decided: &mut ByteRow,
) -> [S::B; GROUP_STATES] {
    let (even, from_0) = butterfly::<S, SYMMETRIC>(s, costs[0], first[0], [old[0], old[2]]);
    let (odd, from_1) = butterfly::<S, SYMMETRIC>(s, costs[0], first[1], [old[1], old[3]]);
    let (lower, from_2) = butterfly::<S, SYMMETRIC>(s, costs[1], second[0], [even[0], odd[0]]);
    let (upper, from_3) = butterfly::<S, SYMMETRIC>(s, costs[1], second[1], [even[1], odd[1]]);

    let mut bits = s.average_bytes(s.and_bytes(from_0[0], top_bit), from_0[1]);
    for from_low in [from_1, from_2, from_3] {
        bits = shift_in(s, bits, from_low);
    }
    s.put_bytes(bits, decided);
    [lower[0], lower[1], upper[0], upper[1]]
}
