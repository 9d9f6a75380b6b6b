//! The distances within one section of a trellis, between the label sequences that two branches can send.

use super::Metric;
use crate::coding::Trellis;
use std::collections::{BTreeMap, HashMap};

/// Distances are kept as whole multiples of this, so that they can be the keys of a map.
pub const QUANTUM: f64 = 1e-7;
/// Points are single-precision, so distances within this many quanta are taken to be equal.
pub const CLOSE: u64 = 1000;

/// A set of paths: their mean number, and the sum of their bit errors.
#[derive(Clone, Copy, Default)]
pub struct Weight {
    pub paths: f64,
    pub bit_errors: f64,
}

impl Weight {
    /// So many paths, each with these wrong bits.
    pub fn new(paths: f64, errors_each: f64) -> Self {
        Self {
            paths,
            bit_errors: paths * errors_each,
        }
    }

    /// Each of these paths, continued by each of the others.
    pub fn then(self, other: Self) -> Self {
        Self {
            paths: self.paths * other.paths,
            bit_errors: self.paths * other.bit_errors + self.bit_errors * other.paths,
        }
    }

    pub fn add(&mut self, other: Self) {
        self.paths += other.paths;
        self.bit_errors += other.bit_errors;
    }
}

/// The paths at one distance.
#[derive(Clone, Copy)]
pub struct Line {
    pub distance: u64,
    pub weight: Weight,
}

/// The entry for `distance`, or for one that differs from it only by rounding.
pub fn entry_near<T: Default>(map: &mut BTreeMap<u64, T>, distance: u64) -> &mut T {
    let nearby = distance.saturating_sub(CLOSE)..=distance + CLOSE;
    let key = map.range(nearby).next().map_or(distance, |(&key, _)| key);
    map.entry(key).or_default()
}

fn lines(weights: BTreeMap<u64, Weight>) -> Vec<Line> {
    weights
        .into_iter()
        .map(|(distance, weight)| Line { distance, weight })
        .collect()
}

/// For each term sent and each term chosen in one section, the distances between their members, nearest first.
pub struct SectionSpectra {
    terms: usize,
    spectra: Vec<Vec<Line>>,
}

impl SectionSpectra {
    pub fn between(&self, sent_term: usize, chosen_term: usize) -> &[Line] {
        &self.spectra[sent_term * self.terms + chosen_term]
    }
}

fn label_distance(trellis: &Trellis, metric: Metric, a: u8, b: u8) -> u64 {
    let points = &trellis.constellation.points;
    let distance = match metric {
        Metric::Euclidean => {
            f64::from((points[usize::from(a)] - points[usize::from(b)]).norm_sqr())
        }
        Metric::Hamming => f64::from((a ^ b).count_ones()),
    };
    (distance / QUANTUM).round() as u64
}

/// A label's place in its cell is the value of the uncoded bits.
fn between_cells(trellis: &Trellis, metric: Metric, sent: u16, chosen: u16) -> Vec<Line> {
    let sent = &trellis.cells[usize::from(sent)];
    let chosen = &trellis.cells[usize::from(chosen)];
    let chance_sent = 1.0 / sent.len() as f64;
    let mut weights: BTreeMap<u64, Weight> = BTreeMap::new();
    for (sent_bits, &sent_label) in sent.iter().enumerate() {
        for (chosen_bits, &chosen_label) in chosen.iter().enumerate() {
            let distance = label_distance(trellis, metric, sent_label, chosen_label);
            let wrong_bits = f64::from((sent_bits ^ chosen_bits).count_ones());
            entry_near(&mut weights, distance).add(Weight::new(chance_sent, wrong_bits));
        }
    }
    lines(weights)
}

/// The spectrum of two symbols in turn.
fn convolve(first: &[Line], second: &[Line]) -> Vec<Line> {
    let mut weights: BTreeMap<u64, Weight> = BTreeMap::new();
    for a in first {
        for b in second {
            entry_near(&mut weights, a.distance + b.distance).add(a.weight.then(b.weight));
        }
    }
    lines(weights)
}

pub fn of_sections(trellis: &Trellis, metric: Metric) -> Vec<SectionSpectra> {
    let mut cell_spectra: HashMap<(u16, u16), Vec<Line>> = HashMap::new();
    let mut between_terms = |sent: &[u16], chosen: &[u16]| {
        let mut so_far = vec![Line {
            distance: 0,
            weight: Weight::new(1.0, 0.0),
        }];
        for (&a, &b) in sent.iter().zip(chosen) {
            let symbol = cell_spectra
                .entry((a, b))
                .or_insert_with(|| between_cells(trellis, metric, a, b));
            so_far = convolve(&so_far, symbol);
        }
        so_far
    };
    let mut all = Vec::new();
    for section in &trellis.sections {
        let terms: Vec<&[u16]> = (0..section.subsets.len())
            .flat_map(|subset| section.terms(subset as u16))
            .collect();
        let mut spectra = Vec::new();
        for sent in &terms {
            for chosen in &terms {
                spectra.push(between_terms(sent, chosen));
            }
        }
        all.push(SectionSpectra {
            terms: terms.len(),
            spectra,
        });
    }
    all
}
