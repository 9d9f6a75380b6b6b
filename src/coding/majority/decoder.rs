//! Threshold decoding with feedback: by majority logic, or by Massey's a-posteriori probability (APP) rule.
//!
//! A code bit is held as its expected sign, tanh(LLR / 2): 1 for a certain 0, −1 for a certain 1, and 0 if it was erased.
//! The sign of a sum of independent bits is the product of theirs. Each check thus gives an estimate of the information
//! bit, from one parity bit and the other information bits in it, and the bit as received is one more. Majority logic
//! counts these J + 1 votes; the APP rule multiplies their odds. The decision is then taken out of its parity bits, so
//! that later checks do not rest on what was received for it.

use super::SelfOrthogonal;
use crate::coding::bits::BitWriter;
use crate::coding::bitwise::BitDemapper;
use crate::coding::{Code, Decision, Decode, DecoderOptions, Received};
use crate::simd::math;
use std::sync::Arc;

/// The steps between two looks at a frame's watch.
const WATCHED_STEPS: usize = 4096;
/// The noise variances that are believed, over the least squared distance between points. With less, the LLRs would all
/// reach their limit. With more, those of a clean symbol could have the wrong sign. On 2-PAM they are 7.8 and 0 dB of Eb/N0.
const LEAST_VARIANCE: f32 = 1.0 / 24.0;
const MOST_VARIANCE: f32 = 1.0 / 4.0;
/// Keeps every vote short of certain, so that it can be outvoted.
const MAX_LLR: f32 = 20.0;

pub struct Decoder {
    code: Arc<SelfOrthogonal>,
    is_hard: bool,
    least_distance_squared: f32,
    demapper: BitDemapper,
    /// Expected signs, by step.
    information: Vec<f64>,
    parity: Vec<f64>,
}

impl Decoder {
    pub fn new(code: Arc<SelfOrthogonal>, options: DecoderOptions) -> Self {
        let steps = code.steps(options.bytes);
        Self {
            is_hard: options.decision == Decision::Hard,
            least_distance_squared: code.constellation.least_distance_squared(),
            demapper: BitDemapper::new(&code.constellation, options, code.labels(options.bytes)),
            information: Vec::with_capacity(steps),
            parity: Vec::with_capacity(steps),
            code,
        }
    }

    /// The variance to demap at. With none, the LLRs have the signs of the nearest point's label.
    fn believed(&self, variance: f32) -> f32 {
        if self.is_hard {
            return 0.0;
        }
        let least = LEAST_VARIANCE * self.least_distance_squared;
        let most = MOST_VARIANCE * self.least_distance_squared;
        // Unlike `clamp`, this gives a number for NaN.
        variance.max(least).min(most)
    }

    fn demap(&mut self, received: Received<'_>, bytes: usize) {
        let variance = self.believed(received.variance);
        let llrs = self.demapper.demap(received.with_variance(variance));
        let steps = &llrs.as_chunks::<2>().0[..self.code.steps(bytes)];
        let sign = |llr| {
            if self.is_hard {
                hard_sign(llr)
            } else {
                expected_sign(llr)
            }
        };
        self.information.clear();
        self.information
            .extend(steps.iter().map(|llrs| sign(llrs[0])));
        self.parity.clear();
        self.parity.extend(steps.iter().map(|llrs| sign(llrs[1])));
        // The tail's information bits are known to be 0.
        self.information[8 * bytes..].fill(1.0);
    }

    /// The J + 1 estimates of a step's information bit, once all before it have been fed back.
    fn votes(&self, step: usize) -> impl Iterator<Item = f64> {
        let taps = self.code.taps;
        let checks = taps.iter().enumerate().map(move |(check, tap)| {
            let mut sign = self.parity[step + tap];
            for shorter in &taps[..check] {
                sign *= self.information[step + tap - shorter];
            }
            sign
        });
        checks.chain([self.information[step]])
    }

    fn is_one(&self, step: usize) -> bool {
        if self.is_hard {
            return self.votes(step).sum::<f64>() < 0.0;
        }
        let mut likelihood_of_zero = 1.0;
        let mut likelihood_of_one = 1.0;
        for vote in self.votes(step) {
            likelihood_of_zero *= 1.0 + vote;
            likelihood_of_one *= 1.0 - vote;
        }
        likelihood_of_one > likelihood_of_zero
    }
}

fn hard_sign(llr: f32) -> f64 {
    if llr == 0.0 { 0.0 } else { llr.signum().into() }
}

fn expected_sign(llr: f32) -> f64 {
    let odds = f64::from(math::exp(-llr.abs().min(MAX_LLR)));
    ((1.0 - odds) / (1.0 + odds)).copysign(llr.into())
}

impl Decode for Decoder {
    fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]) {
        let bytes = data.len();
        self.demap(received, bytes);
        let mut writer = BitWriter::new(data);
        for step in 0..8 * bytes {
            if step.is_multiple_of(WATCHED_STEPS) && received.should_stop_at(step, 8 * bytes) {
                return;
            }
            let bit = u32::from(self.is_one(step));
            writer.write(bit, 1);
            let sign = 1.0 - 2.0 * f64::from(bit);
            for tap in self.code.taps {
                self.parity[step + tap] *= sign;
            }
        }
    }
}
