//! Published distances and capacities, and simulation against theory.

use super::distance::{Metric, Pairs};
use super::search::Search;
use super::theory::curve;
use super::*;
use crate::Result;
use crate::coding::{Decision, Scheme, Watch};
use crate::measure::q_function;
use crate::random::SplitMix;
use std::ops::ControlFlow;

/// Ungerboeck's squared free distances for 4 to 256 states.
const TABLE: [(&str, [f64; 7]); 4] = [
    ("pam4", [7.2, 8.0, 8.8, 10.4, 11.2, 12.8, 13.6]),
    ("psk8", [4.0, 4.586, 5.172, 5.757, 6.343, 6.586, 7.515]),
    ("psk16", [1.324, 1.476, 1.628, 1.910, 2.0, 2.0, 2.085]),
    ("qam16", [1.6, 2.0, 2.4, 2.4, 2.8, 3.2, 3.2]),
];

fn scheme(name: &str) -> Scheme {
    name.parse().unwrap()
}

fn simulate(name: &str, decision: Decision, ebn0_db: f64, seeds: std::ops::Range<u64>) -> Tally {
    let scheme = scheme(name);
    let bytes = 4620usize.next_multiple_of(scheme.unit_bytes());
    let experiment = Awgn::new(&scheme).decision(decision);
    let mut trial = experiment.trial(bytes, 1).unwrap();
    let mut tally = Tally::default();
    for seed in seeds {
        tally.merge(&trial.run(ebn0_db, SplitMix::keyed(&[seed]).0).unwrap());
    }
    tally
}

#[test]
fn free_distances_are_the_published_ones() {
    let tabled = TABLE
        .into_iter()
        .flat_map(|(shape, row)| (0..7).map(move |i| (format!("tcm:{}:{shape}", 4 << i), row[i])));
    let others = [
        ("conv:7,5:pam4", 7.2),
        ("conv:7,5:pam4-natural", 3.2),
        ("tcm:2:psk8", 2.586),
        ("v32:qam16", 2.0),
        ("v32:qam32", 1.0),
        ("v32:qam64", 0.476),
        ("v32:qam128", 0.244),
        ("wei:16:qam32", 0.8),
        ("wei:16:qam128", 16.0 / 82.0),
    ];
    for (name, expected) in tabled.chain(others.map(|(name, distance)| (name.into(), distance))) {
        let distance =
            Pairs::new(scheme(&name).trellis().unwrap(), Metric::Euclidean).free_distance();
        assert!((distance - expected).abs() < 6e-4, "{name}: {distance}");
    }
    for (rate, expected) in [
        ("1/2", 10.0),
        ("2/3", 6.0),
        ("3/4", 5.0),
        ("5/6", 4.0),
        ("7/8", 3.0),
    ] {
        let distance = Pairs::new(
            scheme(&format!("conv:171,133@{rate}:psk4"))
                .trellis()
                .unwrap(),
            Metric::Hamming,
        )
        .free_distance();
        assert_eq!(distance.round(), expected, "{rate}");
    }
}

#[test]
fn spectra_are_the_published_ones() {
    let first = |name: &str| {
        Report::new(&scheme(name)).terms[..3]
            .iter()
            .map(|term| [term.distance_squared / 4.0, term.events, term.bit_errors].map(f64::round))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        first("conv:7,5:pam2"),
        [[5.0, 1.0, 1.0], [6.0, 2.0, 4.0], [7.0, 4.0, 12.0]]
    );
    assert_eq!(
        first("conv:171,133:pam2"),
        [
            [10.0, 11.0, 36.0],
            [12.0, 38.0, 211.0],
            [14.0, 193.0, 1404.0]
        ]
    );
    assert_eq!(
        first("conv:171,133@3/4:pam2")[..2],
        [[5.0, 8.0, 42.0], [6.0, 31.0, 201.0]]
    );
}

#[test]
fn capacities_are_the_published_ones() {
    for (name, expected) in [
        ("conv:7,5:pam4", 2.11),
        ("tcm:4:psk8", 2.75),
        ("tcm:4:qam16", 4.53),
        ("tcm:4:psk16", 6.72),
        ("conv:7,5:pam2", 0.187),
    ] {
        let limit = capacity::constellation_ebn0_db(&scheme(name)).unwrap();
        assert!((limit - expected).abs() < 0.011, "{name}: {limit}");
    }
    assert!(
        (capacity::shannon_ebn0_db(2.0) - 1.76).abs() < 0.005
            && (capacity::shannon_ebn0_db(3.0) - 3.68).abs() < 0.005
    );
    assert_eq!(
        capacity::constellation_ebn0_db(&scheme("uncoded:psk8")),
        None
    );
}

#[test]
fn multilevel_rates_follow_the_level_capacities() {
    for name in ["mlc:psk8", "mlc:qam16"] {
        let report = Report::new(&scheme(name));
        assert!(
            (report
                .levels
                .iter()
                .map(|level| level.capacity)
                .sum::<f64>()
                - report.levels.iter().map(|level| level.rate).sum::<f64>())
            .abs()
                < 1e-4
        );
        // DVB-S2 stops at 9/10, so the levels below take up what the top ones cannot.
        assert!(
            report
                .levels
                .iter()
                .all(|level| (level.capacity.min(0.9) - level.rate).abs() < 0.13),
            "{name}: {:?}",
            report.levels
        );
    }
}

#[test]
fn rotational_invariance() {
    let turn = |name: &str| invariance::least_rotation(scheme(name).trellis().unwrap());
    assert_eq!(
        [
            "v32:qam32",
            "wei:16:qam128",
            "conv:171,133:pam2",
            "conv:7,5:pam2",
            "uncoded:psk8"
        ]
        .map(turn),
        [Some(90.0), Some(90.0), Some(180.0), None, Some(45.0)]
    );
}

#[test]
fn the_search_finds_the_tabled_distances() {
    for (shape, row) in TABLE {
        for (i, expected) in row[..4].iter().enumerate() {
            let found = Search::new(4 << i, shape).unwrap().run().unwrap();
            assert!(
                (found.first_term.distance_squared - expected).abs() < 6e-4,
                "{} states on {shape}: {:?}",
                4 << i,
                found.first_term
            );
        }
    }
    let k7 = Search::new(64, "pam2").unwrap().run().unwrap();
    assert_eq!(k7.first_term.distance_squared.round(), 40.0);
}

#[test]
fn simulation_matches_exact_theory() {
    let exact = |name: &str, decision, measure, ebn0_db: f64| {
        let theory = curve(&scheme(name), decision, measure).unwrap();
        assert!(theory.is_exact(), "{name}");
        theory.at(ebn0_db)
    };
    assert!(
        (exact("uncoded:pam4", Decision::Soft, Measure::Bits, 10.0) / 1.754e-3 - 1.0).abs() < 1e-3
    );
    let p = q_function((2.0 * 4.0 / 7.0 * 10f64.powf(0.5)).sqrt());
    assert!(
        (exact("block:hamming7:pam2", Decision::Hard, Measure::Words, 5.0)
            - (1.0 - (1.0 - p).powi(7) - 7.0 * p * (1.0 - p).powi(6)))
        .abs()
            < 1e-7
    );
    let uncoded = [
        "pam2",
        "pam4",
        "pam4-natural",
        "pam8",
        "psk4",
        "psk8",
        "psk16",
        "qam16",
        "qam64",
    ]
    .map(|shape| (format!("uncoded:{shape}"), 6.0));
    let blocks = ["repeat3", "hamming7", "hamming15", "golay23", "golay24"]
        .map(|code| (format!("block:{code}:pam2"), 4.0));
    for (name, ebn0_db) in uncoded.into_iter().chain(blocks) {
        let tally = simulate(&name, Decision::Hard, ebn0_db, 0..100);
        let expected = exact(&name, Decision::Hard, Measure::Words, ebn0_db) * tally.words as f64;
        assert!(
            (tally.word_errors as f64 - expected).abs() < 4.0 * expected.sqrt(),
            "{name}: {} against {expected}",
            tally.word_errors
        );
        if name.starts_with("uncoded") {
            let expected =
                exact(&name, Decision::Soft, Measure::Bits, ebn0_db) * tally.count.bits as f64;
            let errors = simulate(&name, Decision::Soft, ebn0_db, 0..100)
                .count
                .errors as f64;
            assert!(
                (errors - expected).abs() < 5.0 * expected.sqrt(),
                "{name}: {errors} against {expected}"
            );
        }
    }
}

#[test]
fn union_bounds_lie_just_above_simulation() {
    let cases = [
        ("conv:7,5:pam4", 7.0),
        ("tcm:8:psk8", 6.6),
        ("v32:qam32", 10.8),
        ("wei:16:qam32", 11.3),
        ("conv:171,133@3/4:psk4", 4.8),
        ("block:golay24:pam2", 5.5),
        ("uncoded:qam128", 18.0),
    ];
    for (name, ebn0_db) in cases {
        let (low, high) = simulate(name, Decision::Soft, ebn0_db, 0..2500)
            .count
            .interval()
            .unwrap();
        let theory = curve(&scheme(name), Decision::Soft, Measure::Bits).unwrap();
        let bound = theory.at(ebn0_db);
        assert!(
            bound > 0.95 * low && bound < 2.5 * high,
            "{name}: {bound} against {low} to {high}"
        );
    }
}

#[test]
fn intervals_hold_the_truth_and_are_no_wider_than_they_need_be() {
    for (ebn0_db, frames) in [(3.0, 10), (2.0, 2)] {
        let counts: Vec<_> = (0..200)
            .map(|seed| {
                simulate(
                    "conv:171,133:pam2",
                    Decision::Soft,
                    ebn0_db,
                    seed * frames..(seed + 1) * frames,
                )
                .count
            })
            .collect();
        let truth = simulate("conv:171,133:pam2", Decision::Soft, ebn0_db, 10_000..18_000)
            .count
            .ber()
            .unwrap();
        let intervals: Vec<(f64, f64)> = counts
            .iter()
            .map(|count| count.interval().unwrap())
            .collect();
        let held = intervals
            .iter()
            .filter(|(low, high)| (*low..=*high).contains(&truth))
            .count();
        let needed = 2.0
            * 1.96
            * (counts
                .iter()
                .map(|count| (count.ber().unwrap() - truth).powi(2))
                .sum::<f64>()
                / 200.0)
                .sqrt();
        let width = intervals.iter().map(|(low, high)| high - low).sum::<f64>() / 200.0 / needed;
        println!("{ebn0_db} dB: held {held} of 200, {width:.2} times as wide as needed");
        assert!(held >= 180 && width < 1.5);
    }
}

#[test]
fn the_strong_codes_work_near_capacity() {
    for (name, ebn0_db, frames) in [
        ("ldpc:1/2:pam4", 3.4, 60),
        ("mlc:psk8", 4.6, 20),
        ("mlc:qam16", 6.5, 12),
        ("conv:171,133:pam2+rs", 2.8, 100),
    ] {
        let count = simulate(name, Decision::Soft, ebn0_db, 0..frames).count;
        assert!(
            count.ber() < Some(1e-5) && count.bits > 2_000_000,
            "{name}: {count:?}"
        );
    }
}

#[test]
fn a_sweep_stopped_within_a_point_resumes_to_the_same_result() {
    let sweep = Sweep::new(Awgn::new(&scheme("conv:7,5:pam4"))).bits(20_000_000);
    let go_on = |_: Progress<'_>| ControlFlow::Continue(());
    let stop_running = |progress: Progress<'_>| match progress.phase {
        Phase::Running => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let stopped = sweep.run(&[5.0, 6.0], stop_running).unwrap();
    assert_eq!(stopped.points().len(), 1);
    assert!(stopped.points()[0].tally.bits() < 20_000_000);
    let resumed = sweep.resume(&[5.0, 6.0], stopped.points(), go_on).unwrap();
    let unbroken = sweep.run(&[5.0, 6.0], go_on).unwrap();
    assert_eq!(resumed.points(), unbroken.points());
}

#[test]
fn a_sweep_refuses_what_it_cannot_run() {
    let sweep = || Sweep::new(Awgn::new(&scheme("conv:7,5:pam4")));
    let shard = Shard::new(1, 2).unwrap();
    for (sweep, ebn0_db, cause) in [
        (sweep().bits(0), 5.0, "0 bits"),
        (sweep().errors(u64::MAX), 5.0, "1e16"),
        (sweep().threads(0), 5.0, "0 threads"),
        (sweep().shard(shard).refine_at(1e-5), 5.0, "refine_at"),
        (sweep(), f64::NAN, "NaN"),
    ] {
        let outcome = sweep.run(&[ebn0_db], |_| ControlFlow::Continue(()));
        let message = outcome.err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert!(Shard::new(3, 2).is_err() && Shard::new(0, 0).is_err());
}

#[test]
fn a_sweep_stops_within_a_slow_trial() {
    #[derive(Clone)]
    struct Endless(Awgn, Watch);

    impl Experiment for Endless {
        fn scheme(&self) -> &Scheme {
            self.0.scheme()
        }

        fn setup(&self) -> Setup {
            self.0.setup()
        }

        fn frame_bytes(&self, bits: u64) -> Result<usize> {
            self.0.frame_bytes(bits)
        }

        fn trial(&self, _frame_bytes: usize, _frames: u64) -> Result<Box<dyn Trial>> {
            Ok(Box::new(self.clone()))
        }
    }

    impl Trial for Endless {
        fn run(&mut self, _ebn0_db: f64, _seed: u64) -> Result<Tally> {
            while !self.1.is_stopped() {
                std::thread::yield_now();
            }
            let mut cut_short = Tally::default();
            cut_short.add_lost_frames(1);
            Ok(cut_short)
        }

        fn set_watch(&mut self, watch: &Watch) {
            self.1 = watch.clone();
        }
    }

    let endless = Endless(Awgn::new(&scheme("conv:7,5:pam4")), Watch::new());
    let mut bits_at_the_end = None;
    let observe = |progress: Progress<'_>| match progress.phase {
        Phase::Running => ControlFlow::Break(()),
        Phase::Ended => {
            bits_at_the_end = Some(progress.point.bits_sent());
            ControlFlow::Continue(())
        }
        _ => ControlFlow::Continue(()),
    };
    Sweep::new(endless).run(&[5.0], observe).unwrap();
    assert_eq!(bits_at_the_end, Some(0));
}
