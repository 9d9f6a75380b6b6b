//! Which codes the decoder takes, frames of every length, and impulses. Its loss is tested with the other decoders'.

use super::{BLOCK_BYTES, MAX_WINDOW, Packed};
use crate::analysis::trial::SymbolTrial;
use crate::coding::{Decision, DecoderOptions, Scheme};
use crate::random::SplitMix;
use crate::simd::{Level, WORDS};
use proptest::prelude::*;

/// With and without feedback and symmetry, from the fewest states to the most.
const CODES: [&str; 9] = [
    "conv:7,5:pam4",
    "conv:7,5:pam4-natural",
    "conv:6,13:pam2",
    "conv:23,35:psk4",
    "conv:171,133:pam2",
    "conv:561,753:pam2",
    "tcm:4:pam4",
    "tcm:64:pam4",
    "tcm:256:pam4",
];

/// The decoder, and a frame with next to no noise.
fn clean_frame(name: &str, level: Level, bytes: usize, seed: u64) -> (Packed, SymbolTrial) {
    let scheme: Scheme = name.parse().unwrap();
    let mut trial = SymbolTrial::new(&scheme, DecoderOptions::new(Decision::Soft, bytes)).unwrap();
    trial.transmit(30.0, SplitMix(seed));
    (
        Packed::new(scheme.trellis().unwrap(), level).unwrap(),
        trial,
    )
}

#[test]
fn other_codes_are_refused() {
    for name in [
        "conv:3,1:pam2",
        "conv:7,7,5:pam2",
        "conv:171,133@3/4:psk4",
        "tcm:8:pam8",
        "tcm:8:psk8",
    ] {
        let scheme: Scheme = name.parse().unwrap();
        assert!(
            Packed::new(scheme.trellis().unwrap(), Level::best()).is_none(),
            "{name}"
        );
    }
}

#[test]
fn a_frame_of_several_batches_is_decoded_without_allocating() {
    let bytes = 2 * WORDS * MAX_WINDOW * BLOCK_BYTES + 1;
    for name in CODES {
        let (mut packed, mut trial) = clean_frame(name, Level::best(), bytes, 1);
        let counted =
            allocation_counter::measure(|| packed.decode(&trial.values, &mut trial.decoded));
        assert_eq!(counted.count_total, 0, "{name}");
        assert!(trial.decoded == trial.sent, "{name}");
    }
}

#[test]
fn lone_impulses_cause_no_errors() {
    const IMPULSES: [f32; 4] = [f32::NAN, f32::INFINITY, -1e20, 30.0];
    for name in CODES {
        for level in Level::tested() {
            let (mut packed, mut trial) = clean_frame(name, level, 300, 2);
            let struck = trial.values.iter_mut().step_by(101);
            for (value, &impulse) in struck.zip(IMPULSES.iter().cycle()) {
                *value = impulse;
            }
            packed.decode(&trial.values, &mut trial.decoded);
            assert!(trial.decoded == trial.sent, "{name}");
        }
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(100))]
    #[test]
    fn a_clean_frame_of_any_length_is_decoded(index in 0..CODES.len(), size in 0usize..3000, shift in 0..10, seed: u64) {
        for level in Level::tested() {
            let (mut packed, mut trial) = clean_frame(CODES[index], level, size >> shift, seed);
            packed.decode(&trial.values, &mut trial.decoded);
            prop_assert_eq!(trial.decoded, trial.sent);
        }
    }
}

#[test]
fn a_faint_or_loud_frame_is_left_to_the_decoder_with_more_range() {
    let scheme: Scheme = "conv:7,5:pam2".parse().unwrap();
    let options = DecoderOptions::new(Decision::Soft, 500);
    let mut decoder = scheme.value_decoder(options).unwrap();
    for gain in [0.03, 1.0, 6.0] {
        let (packed, mut trial) = clean_frame("conv:7,5:pam2", Level::best(), 500, 1);
        for value in &mut trial.values {
            *value *= gain;
        }
        assert_eq!(packed.is_off_scale(&trial.values), gain != 1.0);
        decoder.decode(&trial.values, 1e-3, &mut trial.decoded);
        assert!(trial.decoded == trial.sent, "{gain}");
    }
}
