//! Exact a-posteriori LLRs on any trellis: the forward-backward algorithm of Bahl, Cocke, Jelinek and Raviv (1974).
//!
//! A frame starts and ends in state 0. A branch's likelihood is summed over its parallel symbols, whose uncoded bits
//! then share out its posterior. A differential code's running sum is made part of the state, so that its data bits are
//! exact too. The arithmetic is in probabilities, scaled at each step and kept above a floor, so LLRs saturate at
//! [`MAX_LLR`]. It is scalar, and keeps the forward probabilities of the whole frame: one `f64` per state and step.

use super::demapper::LEAST_VARIANCE;
use super::trellis::Section;
use super::{Received, Trellis};
use crate::Result;
use std::sync::Arc;

/// The least relative probability. A product of three does not underflow.
const FLOOR: f64 = 1e-100;
/// The largest LLR, which is far enough below -ln(FLOOR) = 230 for the floor not to show.
pub const MAX_LLR: f32 = 200.0;
/// The most states times steps in a frame, which take 512 MB.
const MAX_NODES: usize = 1 << 26;
/// The values of a differential code's sum.
const SUMS: usize = 4;

/// A branch with one term of its subset, so that each symbol comes from one cell.
struct Edge {
    from: usize,
    to: usize,
    /// Its place in [`Graph::terms`].
    term: usize,
    /// The low bits of the step's data: all but those that choose within cells.
    word: usize,
}

/// A section, laid out for summing.
struct Graph {
    edges: Vec<Edge>,
    /// Each term's cells, one for each symbol.
    terms: Vec<Vec<u16>>,
    word_bits: usize,
    symbols: usize,
    bits: usize,
}

impl Graph {
    fn new(trellis: &Trellis, section: &Section, states: usize) -> Self {
        let word_bits = section.coded_bits + section.term_bits;
        let mut edges = Vec::new();
        for from in 0..states {
            for word in 0..1 << word_bits {
                let mut sum = (from / trellis.states) as u32;
                let sent = trellis.accumulate(word, &mut sum);
                let branch = section.branch(
                    from % trellis.states,
                    sent & ((1 << section.coded_bits) - 1),
                );
                let term = (sent >> section.coded_bits) as usize;
                edges.push(Edge {
                    from,
                    to: sum as usize * trellis.states + usize::from(branch.next),
                    term: usize::from(branch.subset) << section.term_bits | term,
                    word: word as usize,
                });
            }
        }
        let mut terms = Vec::new();
        for subset in 0..section.subsets.len() {
            terms.extend(section.terms(subset as u16).map(<[u16]>::to_vec));
        }
        Self {
            edges,
            terms,
            word_bits: word_bits as usize,
            symbols: section.symbols,
            bits: section.bits() as usize,
        }
    }
}

/// One step's likelihoods or posteriors.
#[derive(Clone)]
struct Weights {
    /// By symbol, and then by label or by cell.
    labels: Vec<Vec<f64>>,
    cells: Vec<Vec<f64>>,
    terms: Vec<f64>,
}

pub struct Bcjr {
    trellis: Arc<Trellis>,
    graphs: Vec<Graph>,
    states: usize,
    /// The forward probabilities before each step.
    alphas: Vec<f64>,
    /// The backward probabilities after the step at hand, and before it.
    beta: Vec<f64>,
    earlier_beta: Vec<f64>,
    likelihoods: Weights,
    posteriors: Weights,
    word_posteriors: Vec<f64>,
}

impl Bcjr {
    pub fn new(trellis: Arc<Trellis>) -> Self {
        let sums = if trellis.differential.is_some() {
            SUMS
        } else {
            1
        };
        let states = trellis.states * sums;
        let graphs: Vec<Graph> = trellis
            .sections
            .iter()
            .map(|section| Graph::new(&trellis, section, states))
            .collect();
        let most = |size: fn(&Graph) -> usize| graphs.iter().map(size).max().unwrap_or(0);
        let symbols = most(|graph| graph.symbols);
        let weights = Weights {
            labels: vec![vec![0.0; trellis.constellation.points.len()]; symbols],
            cells: vec![vec![0.0; trellis.cells.len()]; symbols],
            terms: vec![0.0; most(|graph| graph.terms.len())],
        };
        Self {
            word_posteriors: vec![0.0; 1 << most(|graph| graph.word_bits)],
            likelihoods: weights.clone(),
            posteriors: weights,
            alphas: Vec::new(),
            beta: vec![0.0; states],
            earlier_beta: vec![0.0; states],
            states,
            graphs,
            trellis,
        }
    }

    /// Makes room for a frame of this many periods.
    pub fn reserve(&mut self, periods: usize) -> Result<()> {
        let period_nodes = self.graphs.len() * self.states;
        let most_periods = MAX_NODES / period_nodes;
        require!(
            periods <= most_periods,
            "soft output from this code is limited to frames of {} bits, with the tail; use shorter frames",
            most_periods * self.trellis.period_bits()
        );
        self.alphas
            .resize(periods * period_nodes + self.states, 0.0);
        Ok(())
    }

    /// Decodes a frame of the length last reserved. Fills the LLRs of its first data bits, and those of its first labels'
    /// bits, the high bit first; either may be empty. It makes no use of weights.
    pub fn run(&mut self, received: Received<'_>, data_llrs: &mut [f32], label_llrs: &mut [f32]) {
        let weight = 0.5 / f64::from(received.variance.max(LEAST_VARIANCE));
        let steps = self.alphas.len() / self.states - 1;
        let mut first_symbol = 0;
        let mut first_bit = 0;
        self.alphas.fill(0.0);
        self.alphas[0] = 1.0;
        for step in 0..steps {
            if received.should_stop_at(step, 2 * steps) {
                return;
            }
            let section = step % self.graphs.len();
            self.measure(section, received.values, first_symbol, weight);
            self.forward(section, step);
            first_symbol += self.graphs[section].symbols;
            first_bit += self.graphs[section].bits;
        }
        for (state, beta) in self.beta.iter_mut().enumerate() {
            let is_final = state.is_multiple_of(self.trellis.states);
            *beta = if is_final { 1.0 } else { FLOOR };
        }
        let label_bits = self.trellis.constellation.bits() as usize;
        for step in (0..steps).rev() {
            if received.should_stop_at(2 * steps - step, 2 * steps) {
                return;
            }
            let section = step % self.graphs.len();
            first_symbol -= self.graphs[section].symbols;
            first_bit -= self.graphs[section].bits;
            self.measure(section, received.values, first_symbol, weight);
            self.backward(section, step);
            self.share_among_labels(section);
            if let Some(llrs) = data_llrs.get_mut(first_bit..) {
                self.write_data_llrs(section, llrs);
            }
            if let Some(llrs) = label_llrs.get_mut(first_symbol * label_bits..) {
                self.write_label_llrs(section, llrs);
            }
        }
    }

    /// Fills `likelihoods` for a step. A symbol that is not finite is an erasure.
    fn measure(&mut self, section: usize, received: &[f32], first_symbol: usize, weight: f64) {
        let graph = &self.graphs[section];
        let constellation = &self.trellis.constellation;
        let Weights {
            labels,
            cells,
            terms,
        } = &mut self.likelihoods;
        for symbol in 0..graph.symbols {
            let value = constellation.point_at(received, first_symbol + symbol);
            let labels = &mut labels[symbol];
            for (distance, point) in labels.iter_mut().zip(&constellation.points) {
                *distance = f64::from((value - point).norm_sqr());
            }
            let least = labels.iter().copied().fold(f64::MAX, f64::min);
            for entry in labels.iter_mut() {
                *entry = ((least - *entry) * weight).exp().max(FLOOR);
            }
            for (sum, members) in cells[symbol].iter_mut().zip(&self.trellis.cells) {
                *sum = members
                    .iter()
                    .map(|&label| labels[usize::from(label)])
                    .sum();
            }
        }
        let terms = &mut terms[..graph.terms.len()];
        for (product, term) in terms.iter_mut().zip(&graph.terms) {
            *product = 1.0;
            for (sums, &cell) in cells.iter().zip(term) {
                *product *= sums[usize::from(cell)];
            }
        }
        normalise(terms);
    }

    fn forward(&mut self, section: usize, step: usize) {
        let both = &mut self.alphas[step * self.states..][..2 * self.states];
        let (alpha, later) = both.split_at_mut(self.states);
        for edge in &self.graphs[section].edges {
            later[edge.to] += alpha[edge.from] * self.likelihoods.terms[edge.term];
        }
        normalise(later);
    }

    /// Steps `beta` back, and finds the posterior of each term and each word.
    fn backward(&mut self, section: usize, step: usize) {
        let alpha = &self.alphas[step * self.states..];
        self.earlier_beta.fill(0.0);
        self.posteriors.terms.fill(0.0);
        self.word_posteriors.fill(0.0);
        for edge in &self.graphs[section].edges {
            let onward = self.likelihoods.terms[edge.term] * self.beta[edge.to];
            let posterior = alpha[edge.from] * onward;
            self.earlier_beta[edge.from] += onward;
            self.posteriors.terms[edge.term] += posterior;
            self.word_posteriors[edge.word] += posterior;
        }
        normalise(&mut self.earlier_beta);
        std::mem::swap(&mut self.beta, &mut self.earlier_beta);
    }

    /// From the terms' posteriors to the cells', and from those to their members', in proportion to their likelihoods.
    fn share_among_labels(&mut self, section: usize) {
        let graph = &self.graphs[section];
        let Weights {
            labels,
            cells,
            terms,
        } = &mut self.posteriors;
        for symbol in 0..graph.symbols {
            let cells = &mut cells[symbol];
            cells.fill(0.0);
            for (term, posterior) in graph.terms.iter().zip(terms.iter()) {
                cells[usize::from(term[symbol])] += posterior;
            }
            for (cell, members) in self.trellis.cells.iter().enumerate() {
                let share = cells[cell] / self.likelihoods.cells[symbol][cell];
                for label in members.iter().map(|&label| usize::from(label)) {
                    labels[symbol][label] = share * self.likelihoods.labels[symbol][label];
                }
            }
        }
    }

    fn write_data_llrs(&self, section: usize, llrs: &mut [f32]) {
        let graph = &self.graphs[section];
        let member_bits = self.trellis.member_bits() as usize;
        // The data's first bit is the word's highest.
        for (llr, bit) in llrs.iter_mut().zip((0..graph.bits).rev()) {
            if bit < graph.word_bits {
                *llr = llr_of_bit(self.word_posteriors.iter().copied(), bit);
                continue;
            }
            let symbol = (bit - graph.word_bits) / member_bits;
            let member_bit = (bit - graph.word_bits) % member_bits;
            // A cell has a power of two of members, so across the cells an index's low bits still count within one.
            let members = self.trellis.cells.iter().flatten();
            let posteriors = &self.posteriors.labels[symbol];
            *llr = llr_of_bit(
                members.map(|&label| posteriors[usize::from(label)]),
                member_bit,
            );
        }
    }

    fn write_label_llrs(&self, section: usize, llrs: &mut [f32]) {
        let label_bits = self.trellis.constellation.bits() as usize;
        let symbols = &self.posteriors.labels[..self.graphs[section].symbols];
        for (llrs, posteriors) in llrs.chunks_mut(label_bits).zip(symbols) {
            for (llr, bit) in llrs.iter_mut().zip((0..label_bits).rev()) {
                *llr = llr_of_bit(posteriors.iter().copied(), bit);
            }
        }
    }
}

/// Scales the greatest to 1, and raises the least to the floor.
fn normalise(probabilities: &mut [f64]) {
    let greatest = probabilities
        .iter()
        .copied()
        .fold(f64::MIN_POSITIVE, f64::max);
    let scale = greatest.recip();
    for probability in probabilities {
        *probability = (*probability * scale).max(FLOOR);
    }
}

/// The LLR of one bit of an index, from the probability of each index.
fn llr_of_bit(probabilities: impl Iterator<Item = f64>, bit: usize) -> f32 {
    let mut sums = [f64::MIN_POSITIVE; 2];
    for (index, probability) in probabilities.enumerate() {
        sums[index >> bit & 1] += probability;
    }
    ((sums[0] / sums[1]).ln() as f32).clamp(-MAX_LLR, MAX_LLR)
}
