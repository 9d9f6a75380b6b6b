//! The exact error rate of an uncoded constellation, from the chance of deciding on each point when each is sent.
//!
//! On a full rectangular grid the axes are independent, and each chance is a product of differences of Q functions. On
//! an evenly spaced ring it follows from the distribution of the phase error. Other shapes have no closed form.

use super::Prediction;
use crate::analysis::Measure;
use crate::coding::{Constellation, Scheme};
use crate::measure::q_function;
use std::f64::consts::{PI, TAU};

/// Coordinates are rounded to one part in this many, so that equal levels compare as equal.
const COORDINATE_STEPS: f64 = 1e5;
/// The nodes of the midpoint rule for the phase error's integral.
const PHASE_NODES: u32 = 200;

type Point = [f64; 2];

enum Layout {
    /// The levels on each axis, rising.
    Grid([Vec<f64>; 2]),
    /// Half the angle between neighbours on the unit circle.
    Ring { half_sector: f64 },
}

impl Layout {
    fn of(constellation: &Constellation, points: &[Point]) -> Option<Self> {
        let levels = [0, 1].map(|axis| {
            let mut levels: Vec<f64> = points.iter().map(|point| point[axis]).collect();
            levels.sort_by(f64::total_cmp);
            levels.dedup();
            levels
        });
        if levels[0].len() * levels[1].len() == points.len() {
            return Some(Self::Grid(levels));
        }
        let half_sector = PI / points.len() as f64;
        let chord_squared = 4.0 * half_sector.sin().powi(2);
        let least = f64::from(constellation.least_distance_squared());
        let is_even = (least - chord_squared).abs() < 1e-4;
        let is_on_circle = points.iter().all(|[x, y]| (x.hypot(*y) - 1.0).abs() < 1e-3);
        if is_even && is_on_circle {
            return Some(Self::Ring { half_sector });
        }
        None
    }

    /// The chance of deciding on `chosen`, in noise of deviation `sigma` on each axis.
    fn chance(&self, sent: Point, chosen: Point, sigma: f64) -> f64 {
        match self {
            Self::Grid([columns, rows]) => {
                level_chance(columns, sent[0], chosen[0], sigma)
                    * level_chance(rows, sent[1], chosen[1], sigma)
            }
            Self::Ring { half_sector } => {
                let cosine = sent[0] * chosen[0] + sent[1] * chosen[1];
                sector_chance(cosine.clamp(-1.0, 1.0).acos(), *half_sector, sigma)
            }
        }
    }
}

/// The chance of landing between the thresholds on either side of the level `chosen`.
fn level_chance(levels: &[f64], sent: f64, chosen: f64, sigma: f64) -> f64 {
    let threshold = |neighbour: &f64| (neighbour + chosen) / 2.0;
    let below = levels.iter().rfind(|&&level| level < chosen);
    let above = levels.iter().find(|&&level| level > chosen);
    let lower = below.map_or(f64::NEG_INFINITY, threshold);
    let upper = above.map_or(f64::INFINITY, threshold);
    // Taking the small tails keeps the difference accurate.
    let side = if chosen < sent { -1.0 } else { 1.0 };
    let tail = |threshold: f64| q_function(side * (threshold - sent) / sigma);
    (tail(lower) - tail(upper)).abs()
}

/// The chance of landing in the sector whose centre is `angle` away from the point sent.
fn sector_chance(angle: f64, half_sector: f64, sigma: f64) -> f64 {
    let beyond = |angle: f64| phase_error_beyond(angle, sigma);
    if angle < half_sector {
        1.0 - 2.0 * beyond(half_sector)
    } else if angle > PI - half_sector {
        2.0 * beyond(PI - half_sector)
    } else {
        beyond(angle - half_sector) - beyond(angle + half_sector)
    }
}

/// Pawula's integral, for the chance that the phase error passes `angle` on one given side.
fn phase_error_beyond(angle: f64, sigma: f64) -> f64 {
    let range = PI - angle;
    let nodes = f64::from(PHASE_NODES);
    let mut sum = 0.0;
    for index in 0..PHASE_NODES {
        let node = (f64::from(index) + 0.5) / nodes * range;
        sum += (-(angle.sin() / node.sin() / sigma).powi(2) / 2.0).exp();
    }
    sum * range / nodes / TAU
}

pub(super) fn curve(scheme: &Scheme, measure: Measure) -> Option<Prediction> {
    let constellation = scheme.constellation();
    let round = |value: f32| (f64::from(value) * COORDINATE_STEPS).round() / COORDINATE_STEPS;
    let points: Vec<Point> = constellation
        .points
        .iter()
        .map(|point| [round(point.re), round(point.im)])
        .collect();
    let layout = Layout::of(constellation, &points)?;
    let label_bits = f64::from(constellation.bits());
    let scheme = scheme.clone();
    let rate = move |ebn0_db: f64| {
        let sigma = scheme.variance(ebn0_db).sqrt();
        let mut sum = 0.0;
        for sent in 0..points.len() {
            for chosen in 0..points.len() {
                let errors = match measure {
                    Measure::Bits => f64::from((sent ^ chosen).count_ones()) / label_bits,
                    _ => f64::from(sent != chosen),
                };
                sum += errors * layout.chance(points[sent], points[chosen], sigma);
            }
        }
        sum / points.len() as f64
    };
    Some(Prediction {
        exact: true,
        rate: Box::new(rate),
    })
}
