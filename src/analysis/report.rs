//! Everything that `analyze` says about a scheme.

use super::distance::{Metric, Pairs, Term};
use super::theory::{self, Measure};
use super::{capacity, invariance, solve};
use crate::coding::{Scheme, Structure};
use crate::measure::{from_db, to_db};

/// The BER at which schemes are compared.
pub const TARGET_BER: f64 = 1e-5;

/// What does not apply to a scheme is `None` or empty.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub states: Option<usize>,
    pub catastrophic: Option<bool>,
    pub free_distance_squared: Option<f64>,
    pub hamming_distance: Option<u32>,
    /// Over uncoded 2-PAM at the same Eb/N0.
    pub asymptotic_gain_db: Option<f64>,
    pub terms: Vec<Term>,
    /// The information bits that the terms' counts go with.
    pub term_bits: f64,
    /// The union bound at whole decibels around the target, and where it meets the target.
    pub bound: Vec<(f64, f64)>,
    pub bound_ebn0_db: Option<f64>,
    pub rotation_degrees: Option<f64>,
    /// Whether such a turn leaves the data unchanged too.
    pub transparent: bool,
    pub capacity_ebn0_db: Option<f64>,
    pub shannon_ebn0_db: f64,
    /// For a multilevel code, each level's capacity at `capacity_ebn0_db`, and its rate.
    pub levels: Vec<(f64, f64)>,
    /// The length and dimension of each block code in it.
    pub components: Vec<(usize, usize)>,
}

impl Report {
    /// The least Eb/N0 for the scheme's rate on its constellation. A lattice has no constellation to speak of.
    pub fn capacity(scheme: &Scheme) -> Option<f64> {
        let lattice = matches!(scheme.structure(), Structure::Lattice(_));
        (!lattice).then(|| capacity::least_ebn0_db(scheme.constellation(), scheme.code().rate()))?
    }

    /// With an outer code, the distances are the inner code's.
    pub fn new(scheme: &Scheme) -> Self {
        let rate = scheme.code().rate();
        let mut report = Self {
            capacity_ebn0_db: Self::capacity(scheme),
            shannon_ebn0_db: capacity::shannon_ebn0_db(scheme.bits_per_symbol()),
            ..Self::default()
        };
        (report.terms, report.term_bits) = theory::spectrum(scheme).unwrap_or_default();
        report.free_distance_squared = report.terms.first().map(|term| term.distance);
        match scheme.structure() {
            Structure::Trellis(trellis) => {
                let partitioned = scheme.name().starts_with("tcm:");
                let binary = !partitioned
                    && trellis.states > 1
                    && trellis
                        .sections
                        .iter()
                        .all(|section| section.uncoded_bits == 0);
                (report.states, report.catastrophic) =
                    (Some(trellis.states), Some(trellis.is_catastrophic()));
                report
                    .free_distance_squared
                    .get_or_insert_with(|| Pairs::new(trellis, Metric::Euclidean).free_distance());
                report.hamming_distance = binary
                    .then(|| Pairs::new(trellis, Metric::Hamming).free_distance().round() as u32);
                (report.rotation_degrees, report.transparent) = (
                    invariance::least_rotation(trellis),
                    trellis.differential.is_some(),
                );
            }
            Structure::Block(code) => {
                report.hamming_distance = code
                    .weights()
                    .iter()
                    .skip(1)
                    .position(|&count| count > 0.0)
                    .map(|index| index as u32 + 1);
                report.components = vec![(code.length, code.dimension())];
            }
            Structure::Lattice(code) => {
                report.free_distance_squared = Some(2.0 * f64::from(code.unit).powi(2))
            }
            Structure::Ldpc(code) => {
                report.components = code
                    .components
                    .iter()
                    .map(|matrix| (matrix.length, matrix.dimension))
                    .collect();
                if let Some(ebn0_db) = report.capacity_ebn0_db.filter(|_| code.is_multilevel()) {
                    let rates = report
                        .components
                        .iter()
                        .map(|&(length, dimension)| dimension as f64 / length as f64);
                    report.levels =
                        capacity::levels(scheme.constellation(), 0.5 / (rate * from_db(ebn0_db)))
                            .into_iter()
                            .zip(rates)
                            .collect();
                }
            }
        }
        report.asymptotic_gain_db = report
            .free_distance_squared
            .map(|distance| to_db(distance * rate / 4.0))
            .filter(|gain| gain.is_finite());
        if !report.terms.is_empty() && !scheme.has_outer_code() {
            let bound = theory::union_bound(
                scheme,
                report.terms.clone(),
                report.term_bits,
                Measure::Bits,
            )
            .rate;
            report.bound_ebn0_db = solve([-5.0, 60.0], |ebn0_db| {
                (TARGET_BER / bound(ebn0_db).max(1e-30)).ln()
            });
            let around = report
                .bound_ebn0_db
                .iter()
                .flat_map(|middle| (-2..=2).map(|step| middle.round() + f64::from(step)));
            report.bound = around.map(|ebn0_db| (ebn0_db, bound(ebn0_db))).collect();
        }
        report
    }
}
