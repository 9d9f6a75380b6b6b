//! How much more parity a frame needs, estimated without simulation.
//!
//! Below its threshold, a frame leaves more of its bits in doubt than its code's checks can resolve. The increments,
//! which go as QPSK at the same Es/N0, must carry that excess, and somewhat more since they are decoded iteratively.
//! Both estimates are for Gaussian noise and soft decisions. docs/reference/hybrid-parity.md compares them with measurements.

mod information;
#[cfg(test)]
mod tests;

use super::ldpc::{Design, Matrix};
use super::{Constellation, Labelling, Scheme, Shape, Structure};
use information::equivocation;

/// Every limit lies between these, in dB, and so many halvings find it to 0.01 dB.
const LIMITS_DB: [f64; 2] = [-10.0, 30.0];
const HALVINGS: usize = 12;
/// How far above its limit a shaped scheme decodes 9 frames in 10, in dB.
const SHAPED_GAP_DB: f64 = 0.45;
/// The same for a DVB-S2 code on 2-PAM or QPSK, and what its short form adds.
const BINARY_GAP_DB: f64 = 0.5;
const SHORT_GAP_DB: f64 = 0.35;
const SHORT_BITS: usize = 16_200;
/// What each further label bit per axis adds, times the square of the share of the codeword that is parity. The codes
/// were not made for bits of unequal strength.
const UNEQUAL_GAP_DB: f64 = 1.1;
/// A frame is taken to be this much further below the threshold (0.1 dB), so that one just at it gets parity too.
const MARGIN: f64 = 1.023;

/// An extensible scheme, as the estimates see it.
struct Model<'a> {
    constellation: &'a Constellation,
    /// Of each label.
    probabilities: Vec<f64>,
    matrix: &'a Matrix,
    design: Design,
    gap_db: f64,
}

impl<'a> Model<'a> {
    fn of(scheme: &'a Scheme) -> Option<Self> {
        let constellation = scheme.constellation();
        match scheme.structure() {
            Structure::Shaped(code) => Some(Self {
                constellation,
                probabilities: code.probabilities(),
                matrix: &code.matrix,
                design: Design::SHAPED,
                gap_db: SHAPED_GAP_DB,
            }),
            Structure::Ldpc(code) if !code.is_multilevel() => {
                let matrix = &code.components[0];
                let points = constellation.points.len();
                Some(Self {
                    constellation,
                    probabilities: vec![1.0 / points as f64; points],
                    matrix,
                    design: Design::bit_interleaved(matrix),
                    gap_db: bit_interleaved_gap_db(matrix, constellation),
                })
            }
            _ => None,
        }
    }

    /// In bits per label.
    fn equivocation(&self, esn0: f64) -> f64 {
        equivocation(self.constellation, &self.probabilities, esn0)
    }

    /// The Es/N0 at which the equivocation is as many bits as the code has checks. No code of its rate does with less.
    fn limit_db(&self) -> f64 {
        let checks_per_label = parity_share(self.matrix) * f64::from(self.constellation.bits());
        let [mut low, mut high] = LIMITS_DB;
        for _ in 0..HALVINGS {
            let middle = (low + high) / 2.0;
            if self.equivocation(ratio(middle)) > checks_per_label {
                low = middle;
            } else {
                high = middle;
            }
        }
        (low + high) / 2.0
    }
}

fn ratio(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

fn parity_share(matrix: &Matrix) -> f64 {
    1.0 - matrix.dimension as f64 / matrix.length as f64
}

fn bit_interleaved_gap_db(matrix: &Matrix, constellation: &Constellation) -> f64 {
    let mut gap_db = BINARY_GAP_DB;
    if matrix.length == SHORT_BITS {
        gap_db += SHORT_GAP_DB;
    }
    let bits_per_axis = f64::from(constellation.bits()) / constellation.dimensions as f64;
    gap_db + UNEQUAL_GAP_DB * (bits_per_axis - 1.0) * parity_share(matrix).powi(2)
}

/// In bits per complex symbol.
fn qpsk_capacity(esn0: f64) -> f64 {
    let axis = Constellation::new(Shape::Pam(2), Labelling::Gray);
    2.0 * (1.0 - equivocation(&axis, &[0.5; 2], esn0))
}

/// The Es/N0, as a ratio, at which a codeword decodes about 9 times in 10, with PAM on both axes. It is NaN for a
/// scheme that is not extensible.
pub fn threshold(scheme: &Scheme) -> f64 {
    match Model::of(scheme) {
        Some(model) => ratio(model.limit_db() + model.gap_db),
        None => f64::NAN,
    }
}

/// The symbols of all increments together, as a share of the frame's, with which it decodes about 9 times in 10.
///
/// `esn0` and `threshold` are ratios. A scheme that is not extensible is taken to be repeated and combined.
pub fn symbols_needed(scheme: &Scheme, esn0: f64, threshold: f64) -> f64 {
    let Some(model) = Model::of(scheme) else {
        return (threshold / esn0 - 1.0).max(0.0);
    };
    let excess = model.equivocation(esn0) - model.equivocation(threshold * MARGIN);
    let labels_per_symbol = 2.0 / model.constellation.dimensions as f64;
    let carried = model.design.efficiency * qpsk_capacity(esn0);
    (excess * labels_per_symbol / carried).max(0.0)
}
