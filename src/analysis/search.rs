//! Exhaustive search for the code with the greatest free distance.
//!
//! Candidates are ranked by a bound that needs only one path: the least distance that each pattern of wrong label bits
//! can have. The best are then measured exactly, and the fewest bit errors at the free distance break ties.

use super::distance::{Metric, Pairs, Term};
use crate::Result;
use crate::coding::bits::parity;
use crate::coding::machine::Machine;
use crate::coding::{Constellation, Labelling, Shape, Trellis};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Ungerboeck's parity checks, on a partitioned constellation.
    Feedback,
    /// Two generators, on a Gray constellation.
    Feedforward,
}

pub struct Found {
    pub polynomials: Vec<u32>,
    pub first: Term,
    pub candidates: u64,
}

/// The least squared distance between points whose labels differ by each pattern in their low `bits`, and that between
/// points that agree in them.
fn weights(constellation: &Constellation, bits: u32) -> (Vec<f32>, f32) {
    let mut weights = vec![f32::INFINITY; 1 << bits];
    for (a, first) in constellation.points.iter().enumerate() {
        for (b, second) in constellation.points[..a].iter().enumerate() {
            let weight = &mut weights[(a ^ b) & ((1 << bits) - 1)];
            *weight = weight.min((first - second).norm_sqr());
        }
    }
    let parallel = std::mem::replace(&mut weights[0], 0.0);
    (weights, parallel)
}

/// The lightest path that leaves state 0 and returns, or anything below `floor` as soon as one is seen.
fn lightest(
    states: usize,
    inputs: u32,
    floor: f32,
    ceiling: f32,
    step: impl Fn(usize, u32) -> (usize, f32),
) -> f32 {
    let (mut reached, mut queue, mut best) = (
        vec![f32::INFINITY; states],
        std::collections::VecDeque::from([(0, 0.0)]),
        ceiling,
    );
    while let Some((state, distance)) = queue.pop_front().filter(|_| best >= floor) {
        for (next, weight) in (u32::from(state == 0)..1 << inputs).map(|input| step(state, input)) {
            if next == 0 {
                best = best.min(distance + weight);
            } else if distance + weight < best.min(reached[next]) {
                reached[next] = distance + weight;
                queue.push_back((next, distance + weight));
            }
        }
    }
    best
}

pub fn search(states: usize, shape: Shape, form: Form) -> Result<Found> {
    require!(
        states.is_power_of_two() && (4..=256).contains(&states),
        "cannot search {states} states; use 4, 8, 16, 32, 64, 128 or 256"
    );
    let constellation = Constellation::new(
        shape,
        if form == Form::Feedback {
            Labelling::Partition
        } else {
            Labelling::Gray
        },
    );
    let (top, label_bits) = (states as u32, constellation.bits());
    require!(
        label_bits >= 2 || form == Form::Feedforward,
        "{shape} has no room for a parity bit; search --scheme conv:7,5:{shape} with the states wanted"
    );
    require!(
        label_bits <= 2 || form == Form::Feedback,
        "conv codes are searched on pam2, pam4 and psk4; on {shape}, search tcm codes"
    );
    let build = |polynomials: &[u32]| -> Option<Trellis> {
        let trellis = match form {
            Form::Feedback => Machine::systematic(polynomials)
                .and_then(|machine| machine.partitioned(constellation.clone())),
            Form::Feedforward => Machine::feedforward(&[polynomials.to_vec()])
                .and_then(|machine| machine.packed(constellation.clone(), &[3])),
        };
        trellis
            .ok()
            .filter(|trellis| trellis.states == states && !trellis.is_catastrophic())
    };
    let tables = [2, 3].map(|bits| {
        if label_bits == 1 {
            (vec![0.0, 4.0, 4.0, 8.0], f32::INFINITY)
        } else {
            weights(&constellation, bits.min(label_bits))
        }
    });
    let (mut best, mut leaders, mut candidates) = (0.0, Vec::new(), 0);
    let finalists = (400_000 / (states * states)).clamp(2, 400);
    let mut consider = |polynomials: &[u32]| {
        let inputs = if form == Form::Feedback {
            polynomials.len() as u32 - 1
        } else {
            1
        };
        let (weights, parallel) = &tables[inputs as usize - 1];
        let floor = best
            + if leaders.len() < finalists {
                -1e-4
            } else {
                1e-4
            };
        let distance = lightest(
            states,
            inputs,
            floor,
            *parallel,
            |state, input| match form {
                Form::Feedback => {
                    let z = input << 1 | state as u32 & 1;
                    (
                        polynomials
                            .iter()
                            .enumerate()
                            .fold(state as u32, |sum, (i, h)| sum ^ ((z >> i & 1) * h))
                            as usize
                            >> 1,
                        weights[z as usize],
                    )
                }
                Form::Feedforward => {
                    let register = input * top + state as u32;
                    (
                        register as usize >> 1,
                        weights[(parity(register & polynomials[0]) << 1
                            | parity(register & polynomials[1]))
                            as usize],
                    )
                }
            },
        );
        candidates += 1;
        if let Some(trellis) = (distance >= floor).then(|| build(polynomials)).flatten() {
            if distance > best + 1e-4 {
                (best, leaders) = (distance, Vec::new());
            }
            leaders.push((polynomials.to_vec(), trellis));
        }
    };
    if form == Form::Feedforward {
        (1..2 * top)
            .flat_map(|first| (1..2 * top).map(move |second| [first, second]))
            .for_each(|pair| consider(&pair));
    } else {
        for (h0, h1) in (top + 1..2 * top)
            .step_by(2)
            .flat_map(|h0| (2..top).step_by(2).map(move |h1| (h0, h1)))
        {
            consider(&[h0, h1]);
            (2..top)
                .step_by(2)
                .filter(|_| label_bits >= 3)
                .for_each(|h2| consider(&[h0, h1, h2]));
        }
    }
    let measured = leaders.into_iter().filter_map(|(polynomials, trellis)| {
        Some(Found {
            first: Pairs::new(&trellis, Metric::Euclidean).first_term()?,
            polynomials,
            candidates,
        })
    });
    let rank = |found: &Found| {
        (
            std::cmp::Reverse((found.first.distance * 1e3).round() as u64),
            (found.first.bit_errors * 1e6) as u64,
        )
    };
    measured.min_by_key(rank).ok_or_else(|| {
        failed!("no {states}-state code on {shape} was found; try another constellation")
    })
}
