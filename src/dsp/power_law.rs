//! The nonlinearity that strips the data from a constellation and leaves a tone.
//!
//! A constellation that looks the same after a turn of 1/M has an Mth power with a mean, which turns at M times the
//! carrier's phase. For PSK the phase is multiplied by M and the amplitude is squared, which suits low signal-to-noise
//! ratios best (Viterbi and Viterbi, 1983). For QAM the plain Mth power is used, since the corners say the most.

use crate::Complex32;
use std::f32::consts::TAU;

/// The orders tried, from the highest.
const ORDERS: [u32; 4] = [16, 8, 4, 2];
/// Points this near to each other, in squared distance, are the same.
const SAME: f32 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub struct PowerLaw {
    pub order: u32,
    /// Turns the raised constellation's mean onto the real axis.
    alignment: Complex32,
    /// E|s|⁴, for a constellation whose points are not all on one circle.
    pub kurtosis: Option<f32>,
}

impl PowerLaw {
    pub const BPSK: Self = Self {
        order: 2,
        alignment: Complex32::ONE,
        kurtosis: None,
    };
    /// With its points on the diagonals.
    pub const QPSK: Self = Self {
        order: 4,
        alignment: Complex32::new(-1.0, 0.0),
        kurtosis: None,
    };

    /// For points of unit mean energy. `None` if no turn leaves them as they are.
    pub fn of(points: &[Complex32]) -> Option<Self> {
        let is_point = |turned: Complex32| {
            points
                .iter()
                .any(|point| (point - turned).norm_sqr() < SAME)
        };
        let order = ORDERS.into_iter().find(|&order| {
            let turn = Complex32::cis(TAU / order as f32);
            points.iter().all(|point| is_point(point * turn))
        })?;
        let count = points.len() as f32;
        let kurtosis = points
            .iter()
            .map(|point| point.norm_sqr().powi(2))
            .sum::<f32>()
            / count;
        let mut law = Self {
            order,
            alignment: Complex32::ONE,
            kurtosis: None,
        };
        if kurtosis > 1.0 + SAME {
            law.kurtosis = Some(kurtosis);
        }
        let mut raised = vec![Complex32::ZERO; points.len()];
        law.raise(points, &mut raised);
        let mean = raised.iter().sum::<Complex32>() / count;
        law.alignment = mean.conj() / mean.norm();
        Some(law)
    }

    pub fn raise(&self, symbols: &[Complex32], raised: &mut [Complex32]) {
        /// Keeps silence from dividing by zero.
        const TINY: f32 = 1e-9;
        for (raised, symbol) in raised.iter_mut().zip(symbols) {
            *raised = symbol * symbol;
        }
        // Each pass doubles the phase.
        for _ in 1..self.order.ilog2() {
            for (raised, symbol) in raised.iter_mut().zip(symbols) {
                *raised *= *raised;
                if self.kurtosis.is_none() {
                    *raised /= symbol.norm_sqr() + TINY;
                }
            }
        }
        for raised in raised {
            *raised *= self.alignment;
        }
    }
}
