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
    text.lines()
        .skip(1)
        .map(|line| fields(line).into_iter().rev().collect())
        .collect()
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
    let pair = curve
        .windows(2)
        .find(|pair| pair[1].1 <= ber)
        .unwrap_or(&curve[curve.len() - 2..]);
    pair[0].0 + (pair[1].0 - pair[0].0) * (pair[0].1 / ber).ln() / (pair[0].1 / pair[1].1).ln()
}

#[test]
#[ignore = "reads ../shared"]
fn the_decoders_are_within_a_tenth_of_a_decibel_of_the_reference() {
    for ((scheme, decision), curve) in curves() {
        for target in [3e-3, 1e-4] {
            let ebn0_db = ebn0_for(&curve, target);
            let point = &Lab::new().events(
                &format!(
                    "sweep --scheme {scheme} --decision {decision} --ebn0 {ebn0_db} --errors 10000"
                ),
                "point",
            )[0];
            assert!(
                (ebn0_db - ebn0_for(&curve, number(point, "ber"))).abs() < 0.1,
                "{point}"
            );
        }
    }
}

/// A scheme's row of the loss table in the manual.
fn stated_losses(scheme: &str) -> Option<Vec<f64>> {
    let manual = include_str!("../../docs/reference/receiver.md");
    let row = manual
        .lines()
        .find(|line| line.starts_with(&format!("| `{scheme}` |")))?;
    Some(
        row.split('|')
            .filter_map(|cell| cell.trim().parse().ok())
            .skip(1)
            .collect(),
    )
}

#[test]
#[ignore = "reads ../shared"]
fn the_whole_receiver_has_the_loss_that_the_manual_states() {
    // The table, the reference curve and this run are each good to about 0.05 dB.
    const DOUBT_DB: f64 = 0.1;
    let channels = [
        (1, "--phase-noise 1 --cfo -325k"),
        (2, "--phase-noise 10 --cfo 70k"),
        (7, "--echo 2.5:-10:70 --cfo 70k"),
    ];
    let mut rows = 0;
    for ((scheme, _), curve) in curves()
        .into_iter()
        .filter(|((_, decision), _)| decision == "soft")
    {
        let Some(losses) = stated_losses(&scheme) else {
            continue;
        };
        rows += 1;
        for (column, channel) in channels {
            let stated = losses[column];
            let ebn0_db = ebn0_for(&curve, TARGET) + stated;
            let summary = Lab::new().summary(&format!(
                "link --scheme {scheme} --ebn0 {ebn0_db} --clock-ppm 100 {channel} --bits 3e7"
            ));
            let loss = ebn0_db - ebn0_for(&curve, number(&summary, "ber"));
            assert!(
                (loss - stated).abs() < DOUBT_DB,
                "{channel}: {loss:.2} dB, not {stated}: {summary}"
            );
            assert!(
                summary["frames_lost"] == 0 && summary["outages"] == 0,
                "{channel}: {summary}"
            );
        }
    }
    assert_eq!(rows, 10);
}

#[test]
#[ignore = "reads ../shared"]
fn the_v32_points_are_the_standard_ones() {
    for size in ["16", "32", "64", "128"] {
        let table: Vec<Vec<f64>> = rows("reference/v32-points.csv")
            .iter()
            .filter(|row| row[0].ends_with(size))
            .map(|row| {
                row[1..]
                    .iter()
                    .map(|field| field.parse().unwrap())
                    .collect()
            })
            .collect();
        let rms = (table
            .iter()
            .map(|row| row[1] * row[1] + row[2] * row[2])
            .sum::<f64>()
            / table.len() as f64)
            .sqrt();
        let points =
            Lab::new().events(&format!("analyze --scheme v32:qam{size}"), "analysis")[0]["points"]
                .clone();
        assert_eq!(table.len().to_string(), size);
        assert!(table.iter().all(|row| {
            (0..2).all(|axis| {
                (points[row[0] as usize][axis].as_f64().unwrap() - row[1 + axis] / rms).abs() < 1e-4
            })
        }));
    }
}

#[test]
#[ignore = "reads ../shared"]
fn real_satellites_give_their_known_frames() {
    let stated = "--framing ccsds --symbol-rate 9600 --carrier 10k --frame-bytes 114 --rs-basis conventional --differential";
    // KS-1Q has a fourth frame, which the list lacks.
    let fourth = ["010050c0008492080028010000"];
    for (name, flags, unlisted) in [
        ("by701", "", &[][..]),
        ("by701", stated, &[]),
        (
            "ks_1q",
            "--framing ccsds --baseband --symbol-rate 20000",
            &fourth,
        ),
    ] {
        let outcome = Lab::new()
            .run(&format!(
                "rx --input {SHARED}/recordings/{name}.wav {flags} --json"
            ))
            .ends(0, &[]);
        let known = std::fs::read_to_string(format!("{SHARED}/recordings/{name}.frames"))
            .unwrap()
            .to_lowercase();
        let known: Vec<&str> = known.lines().collect();
        let (listed, others): (Vec<_>, Vec<_>) = crate::ccsds::frames(&outcome)
            .into_iter()
            .partition(|frame| known.contains(&frame.as_str()));
        assert_eq!(listed, known, "{name}");
        assert_eq!(
            others.iter().map(|frame| &frame[..26]).collect::<Vec<_>>(),
            unlisted,
            "{name}"
        );
        // Both satellites pause between frames, which is no loss.
        assert!(
            number(&outcome.summary(), "frames_lost") <= 2.0,
            "{}",
            outcome.summary()
        );
    }
}
