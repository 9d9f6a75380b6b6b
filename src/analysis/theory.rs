//! Error rates in closed form: exact where that is known, else the union bound.

use super::distance::{Metric, Pairs, Term};
use crate::coding::{Constellation, Decision, Scheme, Structure};
use crate::measure::q_function;
use std::f64::consts::{PI, TAU};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Bits,
    /// Uncoded symbols, or the codewords of a block code or lattice.
    Words,
    Frames,
}

/// An error rate as a function of Eb/N0 in decibels.
pub struct Curve {
    pub exact: bool,
    pub rate: Box<dyn Fn(f64) -> f64 + Send>,
}

/// The distance spectrum, and the information bits that each term's counts go with.
pub fn spectrum(scheme: &Scheme) -> Option<(Vec<Term>, f64)> {
    match scheme.structure() {
        Structure::Trellis(trellis) => (!trellis.is_catastrophic()).then(|| {
            (
                Pairs::new(trellis, Metric::Euclidean).terms(),
                trellis.period_bits() as f64,
            )
        }),
        Structure::Block(code) => {
            // With one bit on each axis, Hamming distance is Euclidean distance.
            let (step, k) = (
                f64::from(antipodal(scheme.constellation())?.least_distance_squared()),
                code.dimension() as f64,
            );
            let term = |(weight, events): (usize, f64)| Term {
                distance: step * weight as f64,
                events,
                bit_errors: events * code.message_errors(weight),
            };
            Some((
                code.weights()
                    .into_iter()
                    .enumerate()
                    .skip(1)
                    .filter(|(_, count)| *count > 0.0)
                    .map(term)
                    .collect(),
                k,
            ))
        }
        Structure::Lattice(_) | Structure::Ldpc(_) => None,
    }
}

fn antipodal(constellation: &Constellation) -> Option<&Constellation> {
    let on_axes = constellation
        .points
        .iter()
        .all(|point| (point.re.abs() - constellation.points[0].re.abs()).abs() < 1e-6);
    (constellation.bits() as usize == constellation.dimensions && on_axes).then_some(constellation)
}

pub fn union_bound(scheme: &Scheme, terms: Vec<Term>, bits: f64, measure: Measure) -> Curve {
    let scheme = scheme.clone();
    let count = move |term: &Term| {
        if measure == Measure::Bits {
            term.bit_errors / bits
        } else {
            term.events
        }
    };
    let rate = move |ebn0_db: f64| {
        terms
            .iter()
            .map(|term| {
                count(term) * q_function((term.distance / (4.0 * scheme.variance(ebn0_db))).sqrt())
            })
            .sum()
    };
    Curve {
        exact: false,
        rate: Box::new(rate),
    }
}

/// The chance of deciding on each point when each is sent, for a full rectangular grid or a ring.
fn confusion(constellation: &Constellation, sigma: f64) -> Option<Vec<Vec<f64>>> {
    let points: Vec<[f64; 2]> = constellation
        .points
        .iter()
        .map(|point| [point.re, point.im].map(|v| (f64::from(v) * 1e5).round() / 1e5))
        .collect();
    let levels = [0, 1].map(|axis| {
        let mut levels: Vec<f64> = points.iter().map(|point| point[axis]).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    });
    let on_axis = |axis: usize, sent: f64, chosen: f64| {
        let below = levels[axis]
            .iter()
            .rfind(|&&level| level < chosen)
            .map_or(f64::NEG_INFINITY, |level| (level + chosen) / 2.0);
        let above = levels[axis]
            .iter()
            .find(|&&level| level > chosen)
            .map_or(f64::INFINITY, |level| (level + chosen) / 2.0);
        let side = if chosen < sent { -1.0 } else { 1.0 };
        (q_function(side * (below - sent) / sigma) - q_function(side * (above - sent) / sigma))
            .abs()
    };
    // Pawula's integral for the chance that the phase error passes an angle.
    let beyond = |angle: f64| {
        let nodes = (0..200).map(|i| (f64::from(i) + 0.5) / 200.0 * (PI - angle));
        nodes
            .map(|node| (-(angle.sin() / node.sin() / sigma).powi(2) / 2.0).exp())
            .sum::<f64>()
            * (PI - angle)
            / 200.0
            / TAU
    };
    let half = PI / points.len() as f64;
    let on_ring = |sent: &[f64; 2], chosen: &[f64; 2]| match (sent[0] * chosen[0]
        + sent[1] * chosen[1])
        .clamp(-1.0, 1.0)
        .acos()
    {
        angle if angle < half => 1.0 - 2.0 * beyond(half),
        angle if angle > PI - half => 2.0 * beyond(PI - half),
        angle => beyond(angle - half) - beyond(angle + half),
    };
    let grid = levels[0].len() * levels[1].len() == points.len();
    let even_ring =
        (f64::from(constellation.least_distance_squared()) - 4.0 * half.sin().powi(2)).abs() < 1e-4;
    let ring = even_ring && points.iter().all(|[x, y]| (x.hypot(*y) - 1.0).abs() < 1e-3);
    let chance = |sent: &[f64; 2], chosen: &[f64; 2]| {
        if grid {
            on_axis(0, sent[0], chosen[0]) * on_axis(1, sent[1], chosen[1])
        } else {
            on_ring(sent, chosen)
        }
    };
    (grid || ring).then(|| {
        points
            .iter()
            .map(|sent| points.iter().map(|chosen| chance(sent, chosen)).collect())
            .collect()
    })
}

fn uncoded(scheme: &Scheme, measure: Measure, ebn0_db: f64) -> Option<f64> {
    let bits = f64::from(scheme.constellation().bits());
    let cost = |wrong: usize| {
        if measure == Measure::Bits {
            f64::from(wrong.count_ones()) / bits
        } else {
            f64::from(wrong != 0)
        }
    };
    let chances = confusion(scheme.constellation(), scheme.variance(ebn0_db).sqrt())?;
    let sum: f64 = chances
        .iter()
        .enumerate()
        .flat_map(|(sent, row)| {
            row.iter()
                .enumerate()
                .map(move |(chosen, chance)| chance * cost(sent ^ chosen))
        })
        .sum();
    Some(sum / chances.len() as f64)
}

/// What theory has to say about a curve, if anything.
pub fn curve(scheme: &Scheme, decision: Decision, measure: Measure) -> Option<Curve> {
    let own = scheme.clone();
    match (scheme.structure(), decision) {
        _ if scheme.has_outer_code() || measure == Measure::Frames => None,
        (Structure::Trellis(trellis), Decision::Soft | Decision::Hard)
            if trellis.cells.len() == 1 && uncoded(scheme, measure, 0.0).is_some() =>
        {
            Some(Curve {
                exact: true,
                rate: Box::new(move |ebn0_db| uncoded(&own, measure, ebn0_db).unwrap_or(f64::NAN)),
            })
        }
        (Structure::Block(code), Decision::Hard) if measure == Measure::Words => {
            let (corrected, length) = (code.corrected_patterns()?, code.length as i32);
            let half_gap =
                f64::from(antipodal(scheme.constellation())?.least_distance_squared()).sqrt() / 2.0;
            let rate = move |ebn0_db: f64| {
                let p = q_function(half_gap / own.variance(ebn0_db).sqrt());
                let patterns = |weight: i32| {
                    statrs::function::factorial::binomial(length as u64, weight as u64)
                };
                (0..=length)
                    .map(|weight| {
                        (patterns(weight) - corrected[weight as usize])
                            * p.powi(weight)
                            * (1.0 - p).powi(length - weight)
                    })
                    .sum()
            };
            Some(Curve {
                exact: true,
                rate: Box::new(rate),
            })
        }
        (Structure::Lattice(code), _) if measure == Measure::Words => Some(union_bound(
            scheme,
            vec![Term {
                distance: 2.0 * f64::from(code.unit).powi(2),
                events: 240.0,
                bit_errors: 0.0,
            }],
            1.0,
            measure,
        )),
        (_, Decision::Soft) => {
            spectrum(scheme).map(|(terms, bits)| union_bound(scheme, terms, bits, measure))
        }
        _ => None,
    }
}
