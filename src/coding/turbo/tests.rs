use super::decoder::{Decoder, odds_of};
use super::design::DESIGNS;
use super::interleaver::{interleaver, spread};
use super::siso::Siso;
use super::wiring::places_by_strength;
use super::*;
use crate::analysis::trial::{SymbolTrial, Trial};
use crate::coding::bcjr::Bcjr;
use crate::coding::{Decision, Scheme, Shape, Structure, id};
use crate::random::{Gaussian, SplitMix};
use crate::simd::Level;
use proptest::prelude::*;

fn scheme(name: &str) -> Scheme {
    name.parse().unwrap()
}

fn code(scheme: &Scheme) -> Arc<TurboCode> {
    match scheme.structure() {
        Structure::Turbo(code) => code.clone(),
        _ => panic!("{scheme:?} is not a turbo scheme"),
    }
}

fn trial(name: &str, decision: Decision, blocks: usize) -> SymbolTrial {
    let scheme = scheme(name);
    let options = DecoderOptions::new(decision, blocks * scheme.unit_bytes());
    SymbolTrial::new(&scheme, options).unwrap()
}

fn name_of(design: Design, block_bits: usize, shape: Shape) -> String {
    let family = design.concatenation.family();
    format!("{family}:{},block={block_bits}:{shape}", design.rate)
}

#[test]
fn a_default_is_left_out_of_the_name_and_the_number() {
    for (given, canonical, block_bits) in [
        ("turbo:1/2,block=65536:pam2", "turbo:1/2:pam2", 65536),
        ("turbo:1/3,iterations=32:pam2", "turbo:1/3:pam2", 32768),
        ("turbo:1/3:psk8", "turbo:1/3:psk8", 65536),
        ("serial:1/2:psk4", "serial:1/2:psk4", 65536),
        (
            "Serial:iterations=8, block=65536,1/3:BPSK",
            "serial:1/3,block=65536,iterations=8:pam2",
            65536,
        ),
    ] {
        let parsed = scheme(given);
        assert_eq!(parsed.name(), canonical);
        assert_eq!(8 * parsed.unit_bytes(), block_bits);
        assert_eq!(Scheme::from_id(parsed.id()).unwrap().name(), canonical);
    }
    let signal = |name| id::of_signal(scheme(name).id());
    let usual = signal("turbo:1/2:pam2");
    assert_eq!(signal("turbo:1/2,iterations=100:pam2"), usual);
    assert_ne!(signal("turbo:1/2,block=40:pam2"), usual);
}

#[test]
fn a_bad_name_is_told_its_remedy() {
    for (name, remedy) in [
        ("turbo:1/5:pam2", "1/3"),
        ("serial:3/4:pam2", "1/2"),
        ("turbo:block=400:pam2", "one rate"),
        ("turbo:1/2,4096:pam2", "block=4096"),
        ("turbo:1/2,block=100:pam2", "block=104"),
        ("turbo:1/2,block=32:pam2", "40 to 65536"),
        ("turbo:1/2,iterations=0:pam2", "1 to 100"),
    ] {
        let error = name.parse::<Scheme>().unwrap_err().to_string();
        assert!(error.contains(remedy), "{error}");
    }
}

#[test]
fn the_rate_counts_the_tails() {
    // Each tail has four steps of two bits.
    let bits_per_symbol = scheme("turbo:1/2,block=40:psk4").bits_per_symbol();
    assert_eq!(bits_per_symbol, 2.0 * 40.0 / (80.0 + 16.0));
}

#[test]
fn the_interleaver_is_a_spread_permutation() {
    for length in [40, 48, 64, 200, 1000, 4096, 6150] {
        let order = interleaver(length);
        for (place, &value) in order.iter().enumerate() {
            for &later in order[place + 1..].iter().take(spread(length) - 1) {
                assert!(value.abs_diff(later) as usize >= spread(length));
            }
        }
        let mut sorted = order;
        sorted.sort_unstable();
        assert!(sorted.into_iter().eq(0..length as u32));
    }
}

#[test]
fn label_bits_are_filled_in_the_documented_order() {
    for shape in Shape::ALL {
        let places = places_by_strength(&Constellation::named(&shape.to_string()).unwrap());
        let documented = match shape {
            Shape::Qam(16) => vec![0, 2, 1, 3],
            Shape::Qam(32) => vec![0, 3, 2, 1, 4],
            Shape::Qam(64) => vec![0, 3, 1, 4, 2, 5],
            Shape::Qam(128) => vec![0, 4, 2, 1, 5, 3, 6],
            _ => (0..shape.size().ilog2() as usize).collect(),
        };
        assert_eq!(places, documented, "{shape}");
    }
}

/// One window, several with padding, and several segments in each.
#[test]
fn every_level_gives_the_llrs_of_the_general_bcjr_decoder() {
    const VARIANCE: f32 = 1.0;
    /// Beyond this, the limits on the odds begin to show.
    const LARGEST_COMPARED: f32 = 12.0;
    for (row, inputs) in [(0, 40), (2, 1000), (0, 9000), (5, 333), (6, 5000)] {
        let component = Component::new(DESIGNS[row].polynomials[0], inputs).unwrap();
        let mut random = SplitMix(inputs as u64);
        let mut word = vec![0; component.word_bits()];
        word.fill_with(|| random.word() as u8 & 1);
        component.encode(&mut word);
        let mut received = vec![0.0; word.len()];
        component.trellis.constellation.map(&word, &mut received);
        Gaussian::new(&mut random).add(&mut received, VARIANCE.sqrt());

        let mut exact = vec![0.0; word.len()];
        let mut bcjr = Bcjr::new(component.trellis.clone());
        bcjr.reserve(component.steps()).unwrap();
        bcjr.run(
            crate::coding::Received::new(&received, VARIANCE),
            &mut [],
            &mut exact,
        );

        let run = |level| {
            let mut siso = Siso::new(&component, true, level);
            for (bit, value) in received.iter().enumerate() {
                let slot = siso.slot(bit);
                siso.channel[slot] = odds_of(-2.0 * value / VARIANCE);
            }
            siso.run();
            siso.run();
            siso
        };
        let scalar = run(Level::Scalar);
        for (bit, &exact) in exact.iter().enumerate() {
            let llr = -scalar.messages[scalar.slot(bit)].ln();
            let limited = |llr: f32| llr.clamp(-LARGEST_COMPARED, LARGEST_COMPARED);
            let error = limited(llr) - limited(exact);
            assert!(error.abs() < 0.01, "{row} {bit}: {llr} {exact}");
        }
        for level in Level::tested() {
            assert!(run(level).messages == scalar.messages, "{level:?}");
        }
    }
}

#[test]
fn the_codes_work_near_their_limits() {
    for (name, ebn0_db) in [
        ("turbo:1/2:pam2", 0.75),
        ("turbo:1/3:pam2", 0.15),
        ("turbo:2/3:psk8", 3.5),
        ("turbo:3/4:qam64", 8.7),
        ("turbo:5/6:pam2", 3.0),
        ("serial:1/3:pam2", 0.5),
        ("serial:1/2:pam2", 1.05),
    ] {
        let tally = trial(name, Decision::Soft, 3).run(ebn0_db, SplitMix(1));
        assert_eq!(tally.unwrap().bit_errors(), 0, "{name}");
    }
}

#[test]
fn hard_decisions_cost_about_two_decibels() {
    let mut trial = trial("turbo:1/2,block=8192:pam2", Decision::Hard, 4);
    let mut errors = |ebn0_db| trial.run(ebn0_db, SplitMix(1)).unwrap().bit_errors();
    assert!(errors(1.8) > 1000);
    assert_eq!(errors(3.0), 0);
}

#[test]
fn stopping_early_saves_iterations_and_loses_no_block() {
    const BLOCKS: usize = 60;
    let name = "turbo:1/2,block=1024:pam2";
    let code = code(&scheme(name));
    let mut trial = trial(name, Decision::Soft, 1);
    let mut decoder = Decoder::new(code.clone(), DecoderOptions::new(Decision::Soft, 0));
    let mut total = 0;
    for seed in 0..BLOCKS {
        let variance = trial.transmit(1.0, SplitMix(seed as u64));
        decoder.load(crate::coding::Received::new(&trial.values, variance));
        let used = decoder.iterate_until_settled();
        decoder.decide(&mut trial.decoded);
        let was_right = trial.decoded == trial.sent;
        for _ in used..code.iterations {
            decoder.iterate();
        }
        decoder.decide(&mut trial.decoded);
        assert!(was_right || trial.decoded != trial.sent, "{seed}");
        total += used;
    }
    assert!(total < BLOCKS * code.iterations / 3, "{total}");
}

/// After one iteration the graph's cycles have had no effect, so the LLRs are true.
#[test]
fn the_llrs_predict_the_errors() {
    let mut trial = trial("turbo:1/2,iterations=1:pam4", Decision::Soft, 1);
    let variance = trial.transmit(3.0, SplitMix(1));
    let mut llrs = vec![0.0; 8 * trial.sent.len()];
    let decoder = &mut trial.decoder;
    decoder.decode_unit_llrs(&trial.values, variance, &mut trial.decoded, &mut llrs);
    let mut sent = vec![0; llrs.len()];
    crate::coding::bits::unpack(&trial.sent, &mut sent);
    let mut errors = 0.0;
    let mut expected = 0.0;
    for (llr, bit) in llrs.iter().zip(sent) {
        errors += f32::from(u8::from(*llr < 0.0) ^ bit);
        expected += 1.0 / (1.0 + llr.abs().exp());
    }
    // The errors come in bursts of about four, which doubles the count's standard deviation.
    assert!(errors > 1000.0 && (errors - expected).abs() < 6.0 * errors.sqrt());
}

#[test]
fn a_long_erasure_is_filled_in() {
    let mut trial = trial("turbo:1/2,block=4096:psk4", Decision::Soft, 1);
    let variance = trial.transmit(5.0, SplitMix(1));
    trial.values[1000..3000].fill(0.0);
    let decoder = &mut trial.decoder;
    decoder.decode(&trial.values, variance, &mut trial.decoded);
    assert_eq!(trial.decoded, trial.sent);
}

#[test]
fn wild_values_give_finite_llrs_and_spoil_no_later_block() {
    for name in ["turbo:1/2,block=400:pam2", "serial:1/2,block=400:qam16"] {
        let mut trial = trial(name, Decision::Soft, 1);
        let mut llrs = [0.0; 400];
        for value in [f32::NAN, f32::INFINITY, -1e30, 1e9, 1e-40, 0.0] {
            trial.values.fill(value);
            for variance in [0.0, 1.0, f32::NAN, f32::INFINITY] {
                let decoder = &mut trial.decoder;
                decoder.decode_unit_llrs(&trial.values, variance, &mut trial.decoded, &mut llrs);
                assert!(llrs.iter().all(|llr| llr.is_finite()), "{value}");
            }
        }
        assert_eq!(trial.run(8.0, SplitMix(1)).unwrap().bit_errors(), 0);
    }
}

#[test]
fn running_allocates_nothing() {
    for name in ["turbo:2/3,block=1000:psk8", "serial:1/3,block=40:pam2"] {
        let mut trial = trial(name, Decision::Soft, 3);
        let allocations = allocation_counter::measure(|| {
            let variance = trial.transmit(3.0, SplitMix(1));
            let decoder = &mut trial.decoder;
            decoder.decode(&trial.values, variance, &mut trial.decoded);
        });
        assert_eq!(allocations.count_total, 0, "{name}");
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn clean_symbols_decode_at_any_variance(
        design in prop::sample::select(&DESIGNS[..]),
        shape in prop::sample::select(&Shape::ALL[..]),
        bytes in prop_oneof![5usize..10, 5usize..200],
        blocks in 0usize..3,
        variance in prop::sample::select(&[0.0, 1e-3, 0.1, 1e30, f32::NAN][..]),
        seed: u64,
    ) {
        let scheme = scheme(&name_of(design, 8 * bytes, shape));
        let mut data = vec![0; blocks * bytes];
        SplitMix(seed).fill(&mut data);
        let mut labels = vec![0; scheme.code().labels(data.len())];
        scheme.label_encoder(0).encode(&data, &mut labels);
        let mut values = vec![0.0; scheme.values(data.len())];
        scheme.constellation().map(&labels, &mut values);
        let mut decoded = vec![0; data.len()];
        let mut decoder = scheme.value_decoder(DecoderOptions::new(Decision::Soft, 0)).unwrap();
        decoder.decode(&values, variance, &mut decoded);
        prop_assert_eq!(decoded, data);
    }

    #[test]
    fn a_number_off_the_air_is_refused_or_kept(
        row in 0u64..9,
        bytes in 0u64..1 << 14,
        iterations in 0u64..128,
        any: u64,
    ) {
        for number in [row << 26 | bytes << 12 | iterations, any] {
            if let Some(parameters) = Parameters::from_number(number) {
                prop_assert_eq!(parameters.number(), number);
                let name = format!("{parameters}:qam16");
                prop_assert!(name.parse::<Scheme>().is_ok(), "{}", name);
            }
        }
    }
}
