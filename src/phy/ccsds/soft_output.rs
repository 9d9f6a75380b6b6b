//! A soft-output decoder of the K=7 code, which can be told some of the bytes.
//!
//! It is the forward-backward algorithm in its max-log form (Robertson, Villebrun and Hoeher, 1995), so its decisions
//! are those of a Viterbi decoder, and each comes with the margin by which the best path beats the best one that
//! decides otherwise. A state is the last six inputs with the newest lowest, so it shows the data bit that led to it,
//! differential or not. A known bit is forced by a penalty on the states that show the other. Both generators have their
//! first and last taps, so the four branches of a butterfly share one metric. It starts and ends in any state.

use super::line::{MEMORY, OUTPUTS};
use crate::simd::Level;

const BUTTERFLIES: usize = 1 << (MEMORY - 1);
/// The size of a clean value in the metrics.
const SCALE: f32 = 64.0;
/// More than any path can gain in the time that it takes survivors to merge.
const PENALTY: i16 = 8000;

type Half = [i16; BUTTERFLIES];
/// The metrics of the states whose newest input is 0, and of those where it is 1. Element j is of state 2j or 2j + 1.
type Metrics = [Half; 2];

pub struct SoftOutput {
    /// For each generator, the sign that it sends from state j for an input of 0.
    signs: [Half; 2],
    /// For each newest input, all ones where the state shows a data bit of 1.
    shows_one: Metrics,
    /// The forward metrics after each step.
    alphas: Vec<Metrics>,
    /// The decisions, and the least margin of the bits of each.
    pub bytes: Vec<u8>,
    pub margins: Vec<i16>,
}

#[inline(always)]
fn best_of(a: i16, to_a: i16, b: i16) -> i16 {
    a.saturating_add(to_a).max(b.saturating_sub(to_a))
}

#[inline(always)]
fn normalise(metrics: &mut Metrics) {
    let all = metrics.as_flattened_mut();
    let best = all.iter().copied().fold(i16::MIN, i16::max);
    for metric in all {
        *metric = metric.saturating_sub(best);
    }
}

impl SoftOutput {
    /// For runs of exactly this many bytes.
    pub fn new(bytes: usize, differential: bool) -> Self {
        let mut signs = [[0; BUTTERFLIES]; 2];
        let mut shows_one = [[0; BUTTERFLIES]; 2];
        for j in 0..BUTTERFLIES {
            let register = (j as u32).reverse_bits() >> (u32::BITS as usize - MEMORY);
            let previous = if differential { j & 1 } else { 0 };
            for (index, output) in OUTPUTS[register as usize].into_iter().enumerate() {
                signs[index][j] = output as i16;
                shows_one[index][j] = -((index ^ previous) as i16);
            }
        }
        Self {
            signs,
            shows_one,
            alphas: bytemuck::zeroed_vec(8 * bytes),
            bytes: vec![0; bytes],
            margins: vec![0; bytes],
        }
    }

    #[inline(always)]
    fn branch_metrics(&self, pair: [f32; 2]) -> Half {
        let [first, second] = pair.map(|value| (value * SCALE) as i16);
        let mut metrics = [0; BUTTERFLIES];
        for (j, metric) in metrics.iter_mut().enumerate() {
            let of_first = first.wrapping_mul(self.signs[0][j]);
            *metric = of_first.wrapping_add(second.wrapping_mul(self.signs[1][j]));
        }
        metrics
    }

    /// Penalises the states that contradict this step's bit, if it is known.
    #[inline(always)]
    fn force(&self, metrics: &mut Metrics, known: &[Option<u8>], step: usize) {
        let Some(byte) = known[step / 8] else {
            return;
        };
        let bit = -i16::from(byte >> (7 - step % 8) & 1);
        let shown = self.shows_one.as_flattened();
        for (metric, shown) in metrics.as_flattened_mut().iter_mut().zip(shown) {
            *metric = metric.saturating_sub(PENALTY & (shown ^ bit));
        }
    }

    #[inline(always)]
    fn forward(&mut self, pairs: &[[f32; 2]], known: &[Option<u8>]) {
        let mut alpha: Metrics = [[0; BUTTERFLIES]; 2];
        for (step, &pair) in pairs.iter().enumerate() {
            let mut in_order = [[0; 2]; BUTTERFLIES];
            for (j, states) in in_order.iter_mut().enumerate() {
                *states = [alpha[0][j], alpha[1][j]];
            }
            let (low, high) = in_order.as_flattened().split_at(BUTTERFLIES);
            let branches = self.branch_metrics(pair);
            for j in 0..BUTTERFLIES {
                alpha[0][j] = best_of(low[j], branches[j], high[j]);
                alpha[1][j] = best_of(high[j], branches[j], low[j]);
            }
            self.force(&mut alpha, known, step);
            normalise(&mut alpha);
            self.alphas[step] = alpha;
        }
    }

    /// By how much the best path with a 1 at this step beats the best with a 0.
    #[inline(always)]
    fn lead_of_one(&self, step: usize, beta: &Metrics) -> i16 {
        let alpha = self.alphas[step].as_flattened();
        let mut best_zero = i16::MIN;
        let mut best_one = i16::MIN;
        for (state, &shown) in self.shows_one.as_flattened().iter().enumerate() {
            let path = alpha[state].saturating_add(beta.as_flattened()[state]);
            best_zero = best_zero.max(path & !shown | i16::MIN & shown);
            best_one = best_one.max(path & shown | i16::MIN & !shown);
        }
        best_one.saturating_sub(best_zero)
    }

    #[inline(always)]
    fn backward(&mut self, pairs: &[[f32; 2]], known: &[Option<u8>]) {
        self.bytes.fill(0);
        self.margins.fill(i16::MAX);
        let mut beta: Metrics = [[0; BUTTERFLIES]; 2];
        for (step, &pair) in pairs.iter().enumerate().rev() {
            let lead = self.lead_of_one(step, &beta);
            self.bytes[step / 8] |= u8::from(lead > 0) << (7 - step % 8);
            self.margins[step / 8] = self.margins[step / 8].min(lead.saturating_abs());

            self.force(&mut beta, known, step);
            let branches = self.branch_metrics(pair);
            let mut in_order: Metrics = [[0; BUTTERFLIES]; 2];
            for j in 0..BUTTERFLIES {
                in_order[0][j] = best_of(beta[0][j], branches[j], beta[1][j]);
                in_order[1][j] = best_of(beta[1][j], branches[j], beta[0][j]);
            }
            let (states, _) = in_order.as_flattened().as_chunks::<2>();
            for (j, &[even, odd]) in states.iter().enumerate() {
                beta[0][j] = even;
                beta[1][j] = odd;
            }
            normalise(&mut beta);
        }
    }

    /// Fills `bytes` and `margins`, from values in full form and a place in `known` for each byte.
    pub fn decode(&mut self, values: &[f32], known: &[Option<u8>]) {
        let pairs = &values.as_chunks::<2>().0[..self.alphas.len()];
        dispatch!(Level::best(), |_| self.forward(pairs, known));
        dispatch!(Level::best(), |_| self.backward(pairs, known));
    }
}
