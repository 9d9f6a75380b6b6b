//! The decoder against a floating-point twin, and against the plain decoder.

use super::*;
use crate::analysis::trial::SymbolTrial;
use crate::coding::tests::TRELLISES;
use crate::coding::viterbi::Viterbi;
use crate::coding::{Decision, Decode, Scheme};
use crate::random::SplitMix;
use proptest::prelude::*;

const LAGS: usize = Whitening::LAGS;

/// A frame whose noise the `whitening` turns white.
struct Frame {
    trellis: Arc<Trellis>,
    trial: SymbolTrial,
    whitening: Whitening,
}

impl Frame {
    /// `filter` has the weight of each earlier complex symbol's error, as real and imaginary parts.
    fn new(name: &str, bytes: usize, ebn0_db: f64, filter: &[[f32; 2]]) -> Self {
        let scheme: Scheme = name.parse().unwrap();
        let options = DecoderOptions::new(Decision::Soft, bytes);
        let mut trial = SymbolTrial::new(&scheme, options).unwrap();
        trial.transmit(f64::INFINITY, SplitMix(1));
        let clean = trial.values.clone();
        trial.transmit(ebn0_db, SplitMix(1));
        let mut whitening = Whitening::NONE;
        for (k, &[re, im]) in filter.iter().enumerate() {
            whitening.taps[0][2 * k..][..2].copy_from_slice(&[-im, re]);
            whitening.taps[1][2 * k + 1..][..2].copy_from_slice(&[re, im]);
        }
        let mut energy = 0.0;
        for i in 0..clean.len() {
            for (earlier, tap) in (0..i).rev().zip(whitening.taps[i % 2]) {
                trial.values[i] -= tap * (trial.values[earlier] - clean[earlier]);
            }
            energy += (trial.values[i] - clean[i]).powi(2);
        }
        let dimensions = scheme.constellation().dimensions as f32;
        whitening.noise = dimensions * energy / clean.len() as f32;
        Self {
            trellis: scheme.trellis().unwrap().clone(),
            trial,
            whitening,
        }
    }

    fn decoder(&self, level: Level) -> PerSurvivor {
        let mut options = DecoderOptions::new(Decision::Soft, self.trial.sent.len());
        options.level = level;
        PerSurvivor::new(self.trellis.clone(), options).unwrap()
    }

    fn errors_in(&self, data: &[u8]) -> f64 {
        let pairs = data.iter().zip(&self.trial.sent);
        pairs.map(|(a, b)| f64::from((a ^ b).count_ones())).sum()
    }

    fn errors(&self, level: Level) -> f64 {
        let mut data = self.trial.decoded.clone();
        self.decoder(level)
            .decode(&self.trial.values, &[self.whitening], &mut data);
        self.errors_in(&data)
    }

    fn plain_errors(&self) -> f64 {
        let mut data = self.trial.decoded.clone();
        let options = DecoderOptions::new(Decision::Soft, data.len());
        let mut decoder = Viterbi::new(self.trellis.clone(), options);
        decoder.decode(&self.trial.values, 1.0, &mut data);
        self.errors_in(&data)
    }

    /// By the definition, in floating point and with no windows. It takes one symbol to a step.
    fn reference_errors(&self) -> f64 {
        let trellis = &*self.trellis;
        let section = &trellis.sections[0];
        let dimensions = trellis.constellation.dimensions;
        let mut paths = vec![(f64::INFINITY, [0.0; LAGS]); trellis.states];
        paths[0].0 = 0.0;
        let mut choices = Vec::new();
        for (step, symbol) in self.trial.values.chunks(dimensions).enumerate() {
            let mut next_paths = vec![(f64::INFINITY, [0.0; LAGS]); trellis.states];
            let mut chosen = vec![(0, 0); trellis.states];
            for (state, &path) in paths.iter().enumerate() {
                for word in 0..1 << section.bits() {
                    let mut label = [0];
                    let next = trellis.step(section, state, word, &mut label);
                    let point = trellis.constellation.points[usize::from(label[0])];
                    let (mut cost, mut errors) = path;
                    for (axis, sent) in [point.re, point.im][..dimensions].iter().enumerate() {
                        let taps = self.whitening.taps[(step * dimensions + axis) % 2];
                        let predicted: f32 = taps.iter().zip(errors).map(|(a, b)| a * b).sum();
                        let error = symbol[axis] - sent;
                        cost += f64::from((error + predicted).powi(2));
                        errors.rotate_right(1);
                        errors[0] = error;
                    }
                    if cost < next_paths[next].0 {
                        next_paths[next] = (cost, errors);
                        chosen[next] = (state, word as u16);
                    }
                }
            }
            paths = next_paths;
            choices.push(chosen);
        }
        let mut state = 0;
        let mut words = vec![0; choices.len()];
        for (word, chosen) in words.iter_mut().zip(&choices).rev() {
            (state, *word) = chosen[state];
        }
        let mut data = self.trial.decoded.clone();
        write_data(trellis, &words, &mut data);
        self.errors_in(&data)
    }
}

#[test]
fn it_beats_the_plain_decoder_in_coloured_noise_and_matches_it_in_white() {
    for (name, ebn0_db) in TRELLISES {
        if name.starts_with("uncoded") {
            continue;
        }
        for (echo, allowed) in [(0.0, 0.85..1.15), (0.5, 0.0..0.7)] {
            let frame = Frame::new(name, 16_000, ebn0_db - 0.75, &[[echo, 0.0]]);
            let plain = frame.plain_errors();
            for level in Level::tested() {
                let ours = frame.errors(level);
                assert!(
                    allowed.contains(&(ours / plain)),
                    "{name} with {echo}: {ours} against {plain}"
                );
            }
        }
    }
}

/// Both meet the same noise, so few of their hundreds of error events differ. A tenth more errors is about 0.04 dB.
#[test]
fn fixed_point_and_windows_lose_next_to_nothing() {
    let filters: [&[[f32; 2]]; 2] = [
        &[[0.5, -0.5]],
        &[[0.1, 0.2], [-0.3, 0.1], [0.0, -0.2], [0.2, 0.3]],
    ];
    for (name, ebn0_db) in [
        ("uncoded:pam4", 8.0),
        ("conv:7,5:pam4", 4.5),
        ("tcm:8:pam8", 8.0),
        ("tcm:4:psk16", 7.5),
        ("tcm:8:qam16", 6.0),
        ("v32:qam64", 10.5),
    ] {
        for filter in filters {
            let frame = Frame::new(name, 25_000, ebn0_db, filter);
            let reference = frame.reference_errors();
            for level in Level::tested() {
                let ours = frame.errors(level);
                assert!(
                    reference > 500.0 && (ours / reference - 1.0).abs() < 0.1,
                    "{name} with {filter:?}: {ours} against {reference}"
                );
            }
        }
    }
}

/// The squared distances are Ungerboeck's, of parallel branches and of the code.
#[test]
fn members_are_shared_up_to_the_gain_that_the_published_distances_allow() {
    for (name, expected) in [
        ("tcm:8:qam16", 8.0 / 5.0),
        ("tcm:64:qam16", 8.0 / 7.0),
        ("tcm:256:qam64", 8.0 / 8.0),
        ("tcm:4:pam8", 16.0 / 9.0),
        ("tcm:64:pam8", 16.0 / 14.0),
        ("conv:7,5:pam4", 0.0),
        ("uncoded:qam16", 0.0),
    ] {
        let scheme: Scheme = name.parse().unwrap();
        let limit = members::shared_gain_limit(scheme.trellis().unwrap());
        assert!((limit - expected).abs() < 1e-4, "{name}: {limit}");
    }
}

/// Each echo is nearly the strongest for which the code's members are shared.
#[test]
fn sharing_the_choice_of_members_adds_next_to_no_errors() {
    for (name, ebn0_db, echo) in [
        ("tcm:64:qam16", 6.0, 0.33),
        ("tcm:8:qam64", 10.5, 0.58),
        ("tcm:4:pam8", 9.0, 0.63),
    ] {
        let mut frame = Frame::new(name, 60_000, ebn0_db, &[[echo, 0.0]]);
        frame.whitening.bias = frame.whitening.noise * (1.0 - echo * echo);
        let mut decoder = frame.decoder(Level::best());
        assert!(decoder.search(&[frame.whitening]).shared_cells > 0);
        let shared = frame.errors(Level::best());
        let mut data = frame.trial.decoded.clone();
        decoder.shared_gain_limit = 0.0;
        decoder.decode(&frame.trial.values, &[frame.whitening], &mut data);
        let apart = frame.errors_in(&data);
        assert!(
            apart > 500.0 && shared < 1.06 * apart,
            "{name}: {shared} against {apart}"
        );
    }
}

#[test]
fn each_piece_of_a_frame_gets_its_own_filter() {
    let mut frame = Frame::new("tcm:8:qam16", 12_000, 7.0, &[[0.6, 0.0]]);
    let other = Frame::new("tcm:8:qam16", 12_000, 7.0, &[[0.0, 0.0], [0.0, -0.6]]);
    let separately = frame.errors(Level::best()).max(other.errors(Level::best()));
    let half = frame.trial.values.len() / 2;
    frame.trial.values[half..].copy_from_slice(&other.trial.values[half..]);
    let mut data = frame.trial.decoded.clone();
    let mut decoder = frame.decoder(Level::best());
    let pieces = [frame.whitening, other.whitening];
    let counted = allocation_counter::measure(|| {
        decoder.decode(&frame.trial.values, &pieces, &mut data);
    });
    assert_eq!(counted.count_total, 0);
    assert!(frame.errors_in(&data) < 2.0 * separately);
    assert!(frame.errors(Level::best()) > 10.0 * separately);
}

#[test]
fn it_gives_way_to_a_radio_that_is_too_fast_for_the_trellis_or_the_filter() {
    let is_used = |name: &str, level, live_symbol_rate, lag: usize| {
        let mut options = DecoderOptions::new(Decision::Soft, 0);
        options.level = level;
        options.live_symbol_rate = live_symbol_rate;
        let mut whitening = Whitening::NONE;
        whitening.bias = 0.1;
        whitening.taps[0][lag] = 0.3;
        let scheme: Scheme = name.parse().unwrap();
        PerSurvivor::new(scheme.trellis().unwrap().clone(), options)
            .is_some_and(|decoder| decoder.accepts(&[whitening]))
    };
    for level in Level::tested() {
        assert!(is_used("tcm:256:qam128", level, 0.0, 7));
        assert!(is_used("conv:7,5:pam4", level, 1e6, 7));
        assert!(!is_used("tcm:256:psk8", level, 1e7, 1));
        assert_eq!(is_used("tcm:64:qam16", level, 8e6, 1), level.is_wide());
        assert!(!is_used("tcm:64:qam16", level, 8e6, 7));
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(48))]
    #[test]
    fn a_clean_frame_of_any_length_decodes_after_a_wild_one(
        which in 0..TRELLISES.len(),
        bytes in 1usize..600,
        wild in prop::collection::vec(prop::num::f32::ANY, 1..40),
    ) {
        let frame = Frame::new(TRELLISES[which].0, bytes, 25.0, &[[0.3, 0.2], [0.0, -0.2]]);
        let garbage: Vec<f32> = wild.iter().copied().cycle().take(frame.trial.values.len()).collect();
        let mut nonsense = frame.whitening;
        nonsense.taps[1][2] = wild[0];
        nonsense.noise = wild[wild.len() / 2];
        nonsense.bias = wild[wild.len() - 1];
        for level in Level::tested() {
            let mut data = frame.trial.decoded.clone();
            let mut decoder = frame.decoder(level);
            decoder.decode(&garbage, &[nonsense], &mut data);
            decoder.decode(&frame.trial.values, &[frame.whitening], &mut data);
            prop_assert_eq!(&data, &frame.trial.sent);
        }
    }
}
