use super::component::{PARITY, Places};
use super::*;
use crate::analysis::trial::{SymbolTrial, Trial};
use crate::coding::{Decision, Scheme};
use crate::random::SplitMix;
use proptest::prelude::*;
use std::ops::Range;

/// The longest burst that docs/reference/circ.md promises to correct, in the bits that CIRC sends.
const LONGEST_BURST: usize = 3601;

#[derive(Clone, Copy, Debug)]
enum Burst {
    Inverted,
    Random,
    Zeros,
    Ones,
}

const BURSTS: [Burst; 4] = [Burst::Inverted, Burst::Random, Burst::Zeros, Burst::Ones];

/// `places` may run past the end, and then goes on from the start.
fn spoil(values: &mut [f32], places: Range<usize>, burst: Burst, random: &mut SplitMix) {
    for place in places {
        let value = &mut values[place % values.len()];
        *value = match burst {
            Burst::Inverted => -*value,
            Burst::Random => (random.word() & 2) as f32 - 1.0,
            Burst::Zeros => -1.0,
            Burst::Ones => 1.0,
        };
    }
}

fn trial(name: &str, units: usize) -> SymbolTrial {
    let options = DecoderOptions::new(Decision::Soft, units * UNIT_FRAMES * DATA);
    SymbolTrial::new(&name.parse::<Scheme>().unwrap(), options).unwrap()
}

fn survives(trial: &mut SymbolTrial, places: Range<usize>, burst: Burst) -> bool {
    let mut random = SplitMix::keyed(&[places.start as u64]);
    trial.transmit(100.0, random.clone());
    spoil(&mut trial.values, places, burst, &mut random);
    trial.decoder.decode(&trial.values, 0.1, &mut trial.decoded);
    trial.decoded == trial.sent
}

/// Whether the word meets the standard's parity-check matrix, whose row r is α^(r·(n−1)), …, α^r, 1.
fn meets_checks(word: &[u8]) -> bool {
    let times_alpha = |x: u8| x << 1 ^ if x < 0x80 { 0 } else { 0x1d };
    (0..4).all(|row| {
        let mut sum = 0;
        for byte in word {
            sum = (0..row).fold(sum, |x, _| times_alpha(x)) ^ byte;
        }
        sum == 0
    })
}

/// The delays here are a player's, as Laser2Wav has them for the signal of a real disc.
#[test]
fn a_player_finds_valid_words_and_the_data() {
    const FRAMES: usize = 2 * UNIT_FRAMES;
    const C2_DELAYS: [usize; C2_WORD] = [
        107, 104, 99, 96, 91, 88, 83, 80, 75, 72, 67, 64, 59, 56, 51, 48, 43, 40, 35, 32, 27, 24,
        19, 16, 11, 8, 3, 0,
    ];
    /// For the samples L0, R0, L1, …: the place of the first byte, and its delay. The second's is 3 less.
    const SAMPLES: [(usize, usize); DATA / 2] = [
        (0, 105),
        (6, 81),
        (16, 43),
        (22, 19),
        (2, 97),
        (8, 73),
        (18, 35),
        (24, 11),
        (4, 89),
        (10, 65),
        (20, 27),
        (26, 3),
    ];
    const LATENCY: usize = 108;

    let mut data = [[0; DATA]; FRAMES];
    SplitMix(1).fill(data.as_flattened_mut());
    let mut block = Block::new(FRAMES);
    block.encode(&data);
    let mut frames = [[0; C1_WORD]; FRAMES];
    block.send(&mut frames);
    for frame in &mut frames {
        for place in (12..16).chain(28..32) {
            frame[place] = !frame[place];
        }
    }

    for (index, sent) in data.iter().enumerate() {
        let read = |place: usize, delay: usize| frames[(index + LATENCY - delay) % FRAMES][place];
        let c1_word: [u8; C1_WORD] = std::array::from_fn(|place| read(place, place % 2));
        let c2_word: [u8; C2_WORD] = std::array::from_fn(|place| read(place, C2_DELAYS[place]));
        assert!(meets_checks(&c1_word) && meets_checks(&c2_word));
        let samples =
            SAMPLES.map(|(place, delay)| [read(place, delay), read(place + 1, delay - 3)]);
        assert_eq!(samples.as_flattened(), sent);
    }
}

#[test]
fn a_word_whose_last_syndrome_alone_is_not_zero_is_refused() {
    // (x + 1)(x + α)(x + α²)
    let mut word = [0; C1_WORD];
    word[..4].copy_from_slice(&[1, 7, 14, 8]);
    assert_eq!(component::correct(&mut word, Places::default()), None);
}

#[test]
fn the_longest_burst_is_corrected_from_every_bit_of_a_frame() {
    let mut trial = trial("uncoded:pam2+circ", 1);
    // The code is the same from frame to frame, and a step of one bit more than a frame also goes round the ends.
    for start in (0..8 * C1_WORD).map(|step| step * (8 * C1_WORD + 1)) {
        for burst in BURSTS {
            let places = start..start + LONGEST_BURST;
            assert!(survives(&mut trial, places, burst), "{burst:?} at {start}");
        }
    }
}

#[test]
fn fifteen_whole_frames_are_corrected_and_sixteen_are_not() {
    const FRAME_BITS: usize = 8 * C1_WORD;
    let mut trial = trial("uncoded:pam2+circ", 1);
    for burst in BURSTS {
        assert!(survives(&mut trial, 0..15 * FRAME_BITS, burst));
        assert!(!survives(&mut trial, 0..16 * FRAME_BITS, burst));
    }
}

#[test]
fn a_burst_that_c1_takes_for_one_error_is_corrected() {
    let mut data = [[0; DATA]; UNIT_FRAMES];
    SplitMix(2).fill(data.as_flattened_mut());
    let mut block = Block::new(UNIT_FRAMES);
    block.encode(&data);
    let sent = block.c1_words.clone();
    SplitMix(3).fill(block.c1_words[..16].as_flattened_mut());
    block.c1_words[5] = sent[50];
    block.c1_words[5][0] ^= 1;
    Corrector::new(UNIT_FRAMES).correct(&mut block);
    let mut decoded = [[0; DATA]; UNIT_FRAMES];
    block.read_data(&mut decoded);
    assert_eq!(decoded, data);
}

#[test]
fn it_gains_behind_a_viterbi_decoder_and_does_no_harm_where_it_cannot() {
    let errors = |name: &str, ebn0_db: f64| -> u64 {
        let mut trial = trial(name, 10);
        trial.run(ebn0_db, SplitMix(4)).unwrap().count.errors
    };
    // The inner decoder meets the same noise when the whole has 4/3 of its Eb/N0.
    let parity_db = 10.0 * f64::log10(4.0 / 3.0);
    for (ebn0_db, most_share) in [(-1.0, 1.1), (1.0, 1.1), (2.0, 0.02)] {
        let without = errors("conv:171,133:pam2", ebn0_db);
        let with = errors("conv:171,133:pam2+circ", ebn0_db + parity_db);
        let share = with as f64 / without as f64;
        assert!(share < most_share, "{share} at {ebn0_db} dB");
    }
}

#[test]
fn running_allocates_nothing() {
    let mut trial = trial("uncoded:pam2+circ", 1);
    let allocations = allocation_counter::measure(|| {
        for ebn0_db in [-10.0, 5.0, 6.0] {
            trial.run(ebn0_db, SplitMix(5)).unwrap();
        }
    });
    assert_eq!(allocations.count_total, 0);
}

#[test]
fn no_data_is_a_whole_number_of_units() {
    let tally = trial("conv:7,5:pam4+circ", 0).run(5.0, SplitMix(6));
    assert_eq!(tally.unwrap().count.bits, 0);
}

proptest! {
    #![proptest_config(crate::testing::seeded(100))]
    #[test]
    fn a_component_corrects_all_that_its_distance_promises(
        places in prop::sample::subsequence(Vec::from_iter(0..C1_WORD), PARITY).prop_shuffle(),
        seed: u64,
    ) {
        let mut random = SplitMix(seed);
        let mut sent = [0; C1_WORD];
        random.fill(&mut sent);
        component::encode(&mut sent, C2_WORD);
        for erasures in 0..=PARITY {
            let errors = (PARITY - erasures) / 2;
            let mut word = sent;
            for &place in &places[..erasures + errors] {
                word[place] ^= random.word() as u8 | 1;
            }
            let erased = Places::of(places[..erasures].iter().copied()).unwrap();
            prop_assert_eq!(component::correct(&mut word, erased), Some(errors));
            prop_assert_eq!(word, sent);
        }
    }

    #[test]
    fn a_burst_of_3500_bits_is_corrected_through_a_viterbi_decoder(
        units in 1..=3usize,
        start in 0..200_000usize,
        burst in prop::sample::select(&BURSTS[..]),
    ) {
        // Each bit is two values.
        let places = start..start + 2 * 3500;
        prop_assert!(survives(&mut trial("conv:171,133:pam2+circ", units), places, burst));
    }
}
