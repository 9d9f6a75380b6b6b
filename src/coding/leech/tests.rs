//! The lattice against its known properties, the search against an exhaustive one, and the code against theory.

use super::basis::{bit, dot, golay_codewords};
use super::*;
use crate::analysis::trial::{SymbolTrial, Trial};
use crate::coding::{Decision, Scheme};
use crate::measure::q_function;
use crate::random::SplitMix;
use proptest::prelude::*;

fn scheme(ratio: usize) -> Scheme {
    format!("lattice:leech:{ratio}").parse().unwrap()
}

fn trial(ratio: usize, words: usize) -> SymbolTrial {
    let scheme = scheme(ratio);
    let options = DecoderOptions::new(Decision::Soft, words * scheme.unit_bytes());
    SymbolTrial::new(&scheme, options).unwrap()
}

/// The definition in Conway and Sloane's "Sphere Packings, Lattices and Groups", chapter 4.
fn is_in_lattice(point: &Vector) -> bool {
    let half = point[0] & 1;
    let twos = point.iter().fold(0, |word, x| word << 1 | x >> 1 & 1);
    point.iter().all(|x| x & 1 == half)
        && golay_codewords().contains(&(twos as u32))
        && point.iter().sum::<i32>().rem_euclid(8) == 4 * half
}

#[test]
fn the_golay_code_has_its_weights() {
    let mut counts = [0; DIMENSIONS + 1];
    for codeword in golay_codewords() {
        counts[codeword.count_ones() as usize] += 1;
    }
    let expected = [1, 759, 2576, 759, 1];
    assert_eq!([0, 8, 12, 16, 24].map(|weight| counts[weight]), expected);
}

#[test]
fn the_basis_is_of_shortest_vectors_and_has_determinant_one() {
    let vectors = Basis::new().vectors;
    for vector in &vectors {
        assert!(is_in_lattice(vector));
        assert_eq!(dot(vector, vector), MIN_NORM);
    }
    // The matrix is triangular but for its first two rows and columns.
    let corner = vectors[0][0] * vectors[1][1] - vectors[0][1] * vectors[1][0];
    let mut determinant = i64::from(corner);
    for (i, vector) in vectors.iter().enumerate() {
        assert!(vector[i.max(1) + 1..].iter().all(|&x| x == 0));
        if i >= 2 {
            determinant *= i64::from(vector[i]);
        }
    }
    assert_eq!(determinant, i64::from(SCALE).pow(DIMENSIONS as u32 / 2));
}

/// Calls `visit` with each vector of squared length up to `limit` that comes from this one by moving coordinates, from
/// `first` on, by 4 or 8. They must start as small as they can be.
fn for_each_move(vector: &mut Vector, first: usize, limit: i32, visit: &mut impl FnMut(&Vector)) {
    let room = limit - wrapping_dot(vector, vector);
    if room < 0 {
        return;
    }
    visit(vector);
    for i in first..DIMENSIONS {
        let start = vector[i];
        // Only ±2 can move for nothing.
        if room == 0 && start != 2 {
            continue;
        }
        for moved in [start - 8, start - 4, start + 4] {
            if moved * moved - start * start <= room {
                vector[i] = moved;
                for_each_move(vector, i + 1, limit, visit);
            }
        }
        vector[i] = start;
    }
}

/// Free of overflow checks, which would take most of the time.
fn wrapping_dot(a: &Vector, b: &Vector) -> i32 {
    let products = a.iter().zip(b).map(|(a, b)| a.wrapping_mul(*b));
    products.fold(0, i32::wrapping_add)
}

#[test]
fn the_first_two_shells_are_as_stated_and_no_message_lies_on_a_face() {
    let code = LeechCode::new(4).unwrap();
    let mut counts = [[0; 3]; 49];
    let mut faces_with_messages = 0;
    let mut count = |vector: &Vector| {
        let sum = vector.iter().copied().fold(0, i32::wrapping_add);
        if sum & 7 != 4 * (vector[0] & 1) || *vector == [0; DIMENSIONS] {
            return;
        }
        // The lattice's symmetries take any shortest vector to any other, so one digit stands for all.
        let change = wrapping_dot(vector, &code.basis.vectors[DIMENSIONS - 1]) / SCALE;
        let counts = &mut counts[wrapping_dot(vector, vector) as usize];
        counts[0] += 1;
        counts[1] += u32::from(change & 1 == 1);
        counts[2] += u32::from(change & 3 == 2);
        // These vectors v give the cell's faces, 2·y·v = v·v. If x/r − a is on one, then a·v is even.
        faces_with_messages += u32::from(wrapping_dot(vector, &code.offset) % (2 * ONE) == 0);
    };
    for codeword in golay_codewords() {
        for smallest in [[0, 2], [1, -1]] {
            let mut vector = from_fn(|i| smallest[bit(codeword, i) as usize]);
            for_each_move(&mut vector, 0, 48, &mut count);
        }
    }
    let found: Vec<_> = (0..)
        .zip(counts)
        .filter(|(_, [size, ..])| *size > 0)
        .collect();
    assert_eq!(found, SHELLS);
    assert_eq!(faces_with_messages, 0);
}

/// The least squared distance to the lattice, from each of its 8192 cosets in turn.
fn exhaustive_distance(target: &Vector) -> i64 {
    let one = i64::from(ONE);
    let mut least = i64::MAX;
    for codeword in golay_codewords() {
        for half in 0..2 {
            let mut distance = 0;
            let mut z_sum = 0;
            let mut cheapest_change = i64::MAX;
            for (i, &coordinate) in target.iter().enumerate() {
                let rest = i64::from(coordinate) - one * i64::from(half + 2 * bit(codeword, i));
                let z = (rest + 2 * one).div_euclid(4 * one);
                let error = (rest - 4 * z * one).abs();
                distance += error.pow(2);
                z_sum += z;
                cheapest_change = cheapest_change.min((4 * one - error).pow(2) - error.pow(2));
            }
            if z_sum.rem_euclid(2) != i64::from(half) {
                distance += cheapest_change;
            }
            least = least.min(distance);
        }
    }
    least
}

/// Anywhere, or on a grid so coarse that many points are equally near.
fn target() -> impl Strategy<Value = Vector> {
    let limit = MAX_COORDINATE * ONE;
    let coordinates = prop::array::uniform24(-limit..=limit);
    let grid = prop::sample::select(vec![1, 1, ONE / 2, ONE, 2 * ONE]);
    (coordinates, grid).prop_map(|(target, grid)| target.map(|x| x / grid * grid))
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]
    #[test]
    fn the_search_agrees_with_an_exhaustive_one_at_every_level(targets in prop::array::uniform16(target())) {
        let points = Search::new(Level::Scalar).nearest(&targets);
        for (target, point) in targets.iter().zip(&points) {
            let errors = target.iter().zip(point).map(|(&y, &x)| i64::from(y - x * ONE));
            prop_assert!(is_in_lattice(point));
            prop_assert_eq!(errors.map(|error| error * error).sum::<i64>(), exhaustive_distance(target));
        }
        for level in Level::tested() {
            prop_assert_eq!(Search::new(level).nearest(&targets), points);
        }
    }

    #[test]
    fn any_digits_name_a_lattice_point(digits in prop::array::uniform24(-4..=4)) {
        let basis = Basis::new();
        let point = basis.point(&digits);
        prop_assert!(is_in_lattice(&point));
        prop_assert_eq!(basis.digits(&point), digits);
    }

    #[test]
    fn any_number_of_words_comes_back_with_no_allocation(digit_bits in 1..=2, words in 0..70usize, seed: u64) {
        let mut trial = trial(1usize << digit_bits, words);
        let allocations = allocation_counter::measure(|| {
            trial.transmit(40.0, SplitMix(seed));
            trial.decoder.decode(&trial.values, 0.0, &mut trial.decoded);
        });
        prop_assert_eq!(allocations.count_total, 0);
        prop_assert_eq!(trial.decoded, trial.sent);
    }

    #[test]
    fn nonsense_spoils_only_its_own_word(nonsense in prop::array::uniform24(prop::num::f32::ANY), seed: u64) {
        let mut trial = trial(4, 3);
        trial.transmit(40.0, SplitMix(seed));
        trial.values[..DIMENSIONS].copy_from_slice(&nonsense);
        trial.decoder.decode(&trial.values, f32::NAN, &mut trial.decoded);
        prop_assert_eq!(&trial.decoded[6..], &trial.sent[6..]);
    }
}

/// They come from a separate program, which follows docs/reference/multidimensional.md in exact fractions.
#[test]
fn known_vectors() {
    let labels = |ratio, data: &[u8]| {
        let mut labels = [0; DIMENSIONS];
        scheme(ratio).label_encoder(0).encode(data, &mut labels);
        labels
    };
    assert_eq!(
        labels(2, b"Lee"),
        [
            143, 136, 139, 120, 162, 149, 78, 125, 125, 135, 102, 133, 145, 71, 135, 127, 154, 152,
            150, 148, 137, 127, 90, 110
        ]
    );
    assert_eq!(
        labels(4, b"Leech!"),
        [
            135, 112, 115, 128, 154, 109, 166, 165, 149, 95, 94, 109, 105, 111, 111, 135, 114, 112,
            126, 140, 113, 151, 98, 150
        ]
    );
}

#[test]
fn the_signal_has_unit_energy_and_no_mean() {
    const WORDS: usize = 5000;
    for ratio in [2, 4] {
        let mut trial = trial(ratio, WORDS);
        trial.transmit(200.0, SplitMix(1));
        let energy: f64 = trial.values.iter().map(|&x| f64::from(x * x)).sum();
        // A word's energy varies by about a tenth, so this is three standard deviations, and 0.02 dB.
        assert!((energy / trial.values.len() as f64 - 1.0).abs() < 0.004);
        for i in 0..DIMENSIONS {
            let sum: f32 = trial.values[i..].iter().step_by(DIMENSIONS).sum();
            assert!(sum.abs() < 5.0 * (WORDS as f32).sqrt(), "coordinate {i}");
        }
    }
}

#[test]
fn errors_are_a_little_under_the_union_bound_and_cost_the_bits_of_a_nearest_neighbour() {
    for (ratio, ebn0_db) in [(2, 5.6), (4, 8.6)] {
        let shells = LeechCode::new(ratio).unwrap().shells();
        let variance = scheme(ratio).variance(ebn0_db);
        let chance = |shell: Shell| q_function((shell.distance_squared / variance).sqrt() / 2.0);
        let bound: f64 = shells
            .map(|shell| shell.neighbours * chance(shell))
            .iter()
            .sum();
        let tally = trial(ratio, 15_000).run(ebn0_db, SplitMix(1)).unwrap();
        let word_errors = tally.word_errors as f64;
        // With so many neighbours the bound is loose at this error rate, by a factor of 2 to 3.
        let share = word_errors / tally.words as f64 / bound;
        assert!(
            word_errors > 50.0 && (0.2..0.7).contains(&share),
            "{share} from {word_errors}"
        );
        let expected_bits = shells[0].bit_errors / shells[0].neighbours;
        let bits = tally.bit_errors() as f64 / word_errors;
        // One error's bits have a standard deviation of about 4.
        assert!(
            (bits - expected_bits).abs() < 12.0 / word_errors.sqrt(),
            "{bits}"
        );
    }
}

#[test]
fn other_ratios_and_decisions_are_refused() {
    assert!(
        [0, 1, 3, 8, usize::MAX]
            .iter()
            .all(|&ratio| LeechCode::new(ratio).is_err())
    );
    assert!(scheme(4).decoder(Decision::Hard).is_err());
    assert!(scheme(4).decoder(Decision::ThreeBit).is_err());
}
