//! The 32- and 64-state codes against V.34's own description, their published distances, and each decoder.

use super::*;
use crate::Complex32;
use crate::analysis::Report;
use crate::analysis::trial::{SymbolTrial, Trial};
use crate::coding::Whitening;
use crate::coding::viterbi::PerSurvivor;
use crate::coding::{Decision, DecoderOptions, Scheme};
use crate::random::SplitMix;
use crate::simd::Level;
use proptest::prelude::*;

const STATES: [usize; 2] = [32, 64];
const SIZES: [usize; 4] = [16, 32, 64, 128];

/// V.34's figure 9, which repeats over the plane: rows from y = 3 down to −3, and columns from x = −3 to 3.
const SUBSET_LABELS: [[usize; 4]; 4] = [[1, 6, 5, 2], [4, 3, 0, 7], [5, 2, 1, 6], [0, 7, 4, 3]];
/// Its table 13: Y4 Y3 Y2 Y1, by the subset labels of the first and the second symbol.
const ENCODER_INPUTS: [[u32; 8]; 8] = [
    [0, 0, 1, 1, 8, 8, 9, 9],
    [3, 2, 2, 3, 11, 10, 10, 11],
    [5, 5, 4, 4, 13, 13, 12, 12],
    [6, 7, 7, 6, 14, 15, 15, 14],
    [8, 8, 9, 9, 0, 0, 1, 1],
    [11, 10, 10, 11, 3, 2, 2, 3],
    [13, 13, 12, 12, 5, 5, 4, 4],
    [14, 15, 15, 14, 6, 7, 7, 6],
];

fn scheme(states: usize, size: usize) -> Scheme {
    format!("wei:{states}:qam{size}").parse().unwrap()
}

fn any_scheme() -> impl Strategy<Value = Scheme> {
    let states = prop::sample::select(&STATES);
    (states, prop::sample::select(&SIZES)).prop_map(|(states, size)| scheme(states, size))
}

fn trial(scheme: &Scheme, bytes: usize) -> SymbolTrial {
    SymbolTrial::new(scheme, DecoderOptions::new(Decision::Soft, bytes)).unwrap()
}

/// V.34's subset label for each point.
fn subset_labels(constellation: &Constellation) -> Vec<usize> {
    let spacing = constellation.least_distance_squared().sqrt();
    let place = |value: f32| ((value / spacing + 1.5).round() as i32).rem_euclid(4) as usize;
    let label = |point: &Complex32| SUBSET_LABELS[place(-point.im)][place(point.re)];
    constellation.points.iter().map(label).collect()
}

/// A V.34 transmitter labels the points that it has sent, and looks up its next state by their labels. The checksums
/// are the CRC-32 of the next states that the spandsp library's equations give, by state and then Y4 Y3 Y2 Y1.
#[test]
fn every_branch_is_that_of_v34() {
    for (states, checksum) in [(32, 0x222755dd), (64, 0xf9afa84a)] {
        for size in SIZES {
            let trellis = wei(states, Shape::Qam(size)).unwrap();
            let section = &trellis.sections[0];
            let subsets = subset_labels(&trellis.constellation);
            let mut next_states = vec![None; 16 * states];
            for state in 0..states {
                // Every pair of cells, with each member in both places.
                for word in 0..(size as u32 / 8) << CELL_BITS {
                    let member = word >> CELL_BITS;
                    let word = word | member << (CELL_BITS + trellis.member_bits());
                    let mut labels = [0; 2];
                    let next = trellis.step(section, state, word, &mut labels) as u8;
                    let [first, second] = labels.map(|label| subsets[usize::from(label)]);
                    assert_eq!((first ^ second) & 1, state & 1, "Y0 is the state's low bit");
                    let entry = 16 * state + ENCODER_INPUTS[first][second] as usize;
                    assert_eq!(*next_states[entry].get_or_insert(next), next);
                }
            }
            let table: Vec<u8> = next_states.into_iter().flatten().collect();
            let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
            assert_eq!(
                crc.checksum(&table),
                checksum,
                "{states} states on qam{size}"
            );
        }
    }
}

#[test]
fn the_distances_are_the_published_ones() {
    // The nearest neighbours are those of a step on an endless grid, where the 16-state code has 24.
    for (states, multiple, neighbours) in [(32, 4.0, 8.0), (64, 5.0, 144.0)] {
        let scheme = scheme(states, 128);
        let report = Report::new(&scheme);
        let grid = f64::from(scheme.constellation().least_distance_squared());
        assert!((report.free_distance_squared.unwrap() / grid - multiple).abs() < 1e-3);
        assert_eq!(report.rotation_degrees, Some(90.0));
        // The constellation's edge takes about a third of them away.
        assert!((0.6..0.75).contains(&(report.terms[0].events / neighbours)));
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]
    #[test]
    fn a_turned_signal_gives_the_same_data(scheme in any_scheme(), quarters in 0..4, seed: u64) {
        /// A turned frame neither starts nor ends in state 0, so the decoder errs over a few steps at each end.
        const EDGE_BYTES: usize = 20;
        let mut trial = trial(&scheme, 300);
        trial.transmit(40.0, SplitMix(seed));
        for symbol in bytemuck::cast_slice_mut::<f32, Complex32>(&mut trial.values) {
            *symbol *= Complex32::I.powi(quarters);
        }
        trial.decoder.decode(&trial.values, 0.0, &mut trial.decoded);
        let edge = if quarters == 0 { 0 } else { EDGE_BYTES };
        let inside = edge..trial.sent.len() - edge;
        prop_assert_eq!(&trial.decoded[inside.clone()], &trial.sent[inside]);
    }

    #[test]
    fn every_level_decodes_to_the_same_bits(scheme in any_scheme(), bytes in 0..600usize, hard: bool, seed: u64) {
        let decision = if hard { Decision::Hard } else { Decision::Soft };
        let mut first = None;
        for level in Level::tested() {
            let options = DecoderOptions { level, ..DecoderOptions::new(decision, bytes) };
            let mut trial = SymbolTrial::new(&scheme, options).unwrap();
            prop_assert_eq!(trial.run(40.0, SplitMix(seed)).unwrap().bit_errors(), 0);
            trial.run(9.0, SplitMix(seed)).unwrap();
            prop_assert_eq!(&*first.get_or_insert(trial.decoded.clone()), &trial.decoded);
        }
    }
}

/// The same noise, scaled, goes to both, so even a few thousand errors resolve so small a step.
#[test]
fn the_simd_decoder_is_within_five_hundredths_of_a_decibel_of_floating_point() {
    for states in STATES {
        let errors = |traceback, ebn0_db| {
            let options = DecoderOptions {
                traceback,
                ..DecoderOptions::new(Decision::Soft, 60_000)
            };
            let mut trial = SymbolTrial::new(&scheme(states, 128), options).unwrap();
            trial.run(ebn0_db, SplitMix(1)).unwrap().bit_errors()
        };
        let simd = errors(None, 14.0);
        let exact = errors(Some(usize::MAX), 13.95);
        assert!(
            simd <= exact && exact > 1000 && simd > exact / 2,
            "{simd} against {exact}"
        );
    }
}

#[test]
fn the_soft_output_and_per_survivor_decoders_correct_errors_too() {
    for states in STATES {
        // Here about one symbol in 50 is nearest to a wrong point.
        let scheme = scheme(states, 32);
        let mut trial = trial(&scheme, 500);
        let variance = trial.transmit(11.5, SplitMix(1));

        let mut llrs = vec![0.0; 8 * trial.sent.len()];
        let mut decoder = scheme.decoder(Decision::Soft).unwrap();
        let symbols = bytemuck::cast_slice(&trial.values);
        decoder
            .decode_llrs(symbols, 2.0 * variance, &mut llrs)
            .unwrap();
        let bits: Vec<u8> = llrs.iter().map(|&llr| u8::from(llr < 0.0)).collect();
        crate::coding::bits::pack(&bits, &mut trial.decoded);
        assert_eq!(trial.decoded, trial.sent);

        let mut found = vec![0; trial.sent.len()];
        let options = DecoderOptions::new(Decision::Soft, 0);
        let mut decoder = PerSurvivor::new(scheme.trellis().unwrap().clone(), options).unwrap();
        decoder.decode(&trial.values, &[Whitening::NONE], &mut found);
        assert_eq!(found, trial.sent);
    }
}

#[test]
fn other_sizes_and_constellations_are_refused() {
    assert!(wei(128, Shape::Qam(128)).is_err() && wei(64, Shape::Psk(16)).is_err());
}
