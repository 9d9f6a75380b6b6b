//! Against the independent decoder's curves, the V.32 tables and the real recordings in `../shared`.

use crate::common::*;
use std::collections::BTreeMap;

const SHARED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared");
const TARGET: f64 = 3e-4;

fn rows(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(format!("{SHARED}/{name}")).unwrap();
    let fields = |line: &str| {
        line.rsplitn(text.lines().next().unwrap().split(',').count(), ',')
            .map(|field| field.trim_matches('"').to_owned())
            .collect::<Vec<_>>()
    };
    text.lines().skip(1).map(|line| fields(line).into_iter().rev().collect()).collect()
}

/// Eb/N0 and BER, by scheme and decision.
fn curves() -> BTreeMap<(String, String), Vec<(f64, f64)>> {
    let mut curves = BTreeMap::<_, Vec<_>>::new();
    for row in rows("reference/ber.csv") {
        curves
            .entry((row[0].clone(), row[1].clone()))
            .or_default()
            .push((row[2].parse().unwrap(), row[5].parse().unwrap()));
    }
    curves
}

fn ebn0_for(curve: &[(f64, f64)], ber: f64) -> f64 {
    let pair = curve.windows(2).find(|pair| pair[1].1 <= ber).unwrap_or(&curve[curve.len() - 2..]);
    pair[0].0 + (pair[1].0 - pair[0].0) * (pair[0].1 / ber).ln() / (pair[0].1 / pair[1].1).ln()
}

#[test]
#[ignore = "reads ../shared"]
fn the_decoders_are_within_a_tenth_of_a_decibel_of_the_reference() {
    for ((scheme, decision), curve) in curves() {
        for target in [3e-3, 1e-4] {
            let ebn0_db = ebn0_for(&curve, target);
            let point = &Lab::new().events(
                &format!("sweep --scheme {scheme} --decision {decision} --ebn0 {ebn0_db} --errors 10000"),
                "point",
            )[0];
            assert!((ebn0_db - ebn0_for(&curve, number(point, "ber"))).abs() < 0.1, "{point}");
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_whole_receiver_keeps_its_loss_figures() {
    let channels = [
        ("--phase-noise 1 --cfo -300k", 0.3),
        ("--phase-noise 10 --cfo 70k", 0.7),
        ("--echo 2.5:-10:70 --cfo 70k", 1.0),
    ];
    for ((scheme, _), curve) in curves().into_iter().filter(|((_, decision), _)| decision == "soft") {
        for (channel, allowed) in channels {
            let summary = Lab::new().summary(&format!(
                "link --scheme {scheme} --ebn0 {} --clock-ppm 100 {channel} --bits 3e7",
                ebn0_for(&curve, TARGET) + allowed
            ));
            assert!(
                number(&summary, "ber") < TARGET && summary["frames_lost"] == 0 && summary["frames_broken"] == 0,
                "{channel}: {summary}"
            );
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_v32_points_are_the_standard_ones() {
    for size in ["16", "32", "64", "128"] {
        let table: Vec<Vec<f64>> = rows("reference/v32-points.csv")
            .iter()
            .filter(|row| row[0].ends_with(size))
            .map(|row| row[1..].iter().map(|field| field.parse().unwrap()).collect())
            .collect();
        let rms = (table.iter().map(|row| row[1] * row[1] + row[2] * row[2]).sum::<f64>() / table.len() as f64).sqrt();
        let points = Lab::new().events(&format!("analyze --scheme v32:qam{size}"), "analysis")[0]["points"].clone();
        assert_eq!(table.len().to_string(), size);
        assert!(table.iter().all(|row| {
            (0..2).all(|axis| (points[row[0] as usize][axis].as_f64().unwrap() - row[1 + axis] / rms).abs() < 1e-4)
        }));
    }
}

#[test]
#[ignore = "reads ../shared"]
fn real_satellites_give_their_known_frames() {
    let by701 = |carrier: u32| {
        format!("--symbol-rate 9600 --carrier {carrier} --frame-bytes 114 --rs-basis conventional --differential")
    };
    let ks_1q = "--baseband --symbol-rate 20000 --frame-bytes 223 --rs-basis dual".to_owned();
    for (name, flags, least) in [("by701", by701(12_000), 25), ("by701", by701(10_000), 25), ("ks_1q", ks_1q, 3)] {
        let outcome = Lab::new()
            .run(&format!("rx --framing ccsds --input {SHARED}/recordings/{name}.wav {flags} --json"))
            .ends(0, &[]);
        let (frames, known) = (
            crate::ccsds::frames(&outcome),
            std::fs::read_to_string(format!("{SHARED}/recordings/{name}.frames")).unwrap(),
        );
        assert!(
            known.lines().filter(|line| frames.contains(&line.to_lowercase())).count() >= least,
            "{name}: {}",
            frames.len()
        );
    }
}
