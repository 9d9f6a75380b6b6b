//! A fractionally spaced equaliser, with two taps to a symbol, that is fitted by least squares.
//!
//! Each block of samples and their symbols adds to the normal equations R w = p, whose older parts fade. They are then
//! solved afresh by Cholesky's method, so the taps are the best for the data so far, however coloured the signal is. A
//! Gaussian prior draws them towards a single tap in the centre, the more firmly the further out they lie. That lets a
//! few dozen symbols of short training give a useful fit, and keeps the taps from drifting where the signal has no power.

use crate::Complex32;
use num_complex::Complex64;

/// 13 ms in all, which holds the delay distortion and the near echoes of a telephone line.
pub const TAPS: usize = 64;
pub const CENTRE: usize = TAPS / 2;

/// The first block runs to the end of short training's segment 2, since no part of that has every frequency in it.
const FIRST_BLOCK: usize = super::detector::MARK;

/// The symbols in a later block: an eighth of those so far, within these limits.
const SHORTEST_BLOCK: usize = 16;
pub const LONGEST_BLOCK: usize = 256;

/// The symbols that are remembered: all so far and a few more, up to the most. That costs 0.02 dB.
const LEAST_MEMORY: usize = 256;
const MOST_MEMORY: usize = 4096;

/// The prior variance of the centre tap, the taps over which it falls by a factor of e, and its floor.
const CENTRE_VARIANCE: f64 = 0.05;
const VARIANCE_DECAY: f64 = 2.0;
const LEAST_VARIANCE: f64 = 1e-4;

/// The noise is taken to be at least this, so that the equations stay well conditioned.
const LEAST_NOISE: f64 = 1e-4;

type Matrix = [[Complex64; TAPS]; TAPS];

#[derive(Clone)]
pub struct Equaliser {
    taps: [Complex32; TAPS],
    /// The lower triangle of R, and p.
    correlation: Matrix,
    cross: [Complex64; TAPS],
    symbols: usize,
}

fn widen(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

/// The sum of conj(a) b.
fn inner<'a>(
    a: impl Iterator<Item = &'a Complex32>,
    b: impl Iterator<Item = &'a Complex32>,
) -> Complex64 {
    a.zip(b).map(|(&a, &b)| widen(a).conj() * widen(b)).sum()
}

/// Solves A x = b in place, from the lower triangle of a Hermitian A. Returns false unless A is positive definite.
fn solve(a: &mut Matrix, b: &mut [Complex64; TAPS]) -> bool {
    for row in 0..TAPS {
        for column in 0..=row {
            let pairs = a[row][..column].iter().zip(&a[column]);
            let known: Complex64 = pairs.map(|(own, other)| own * other.conj()).sum();
            let rest = a[row][column] - known;
            if column < row {
                a[row][column] = rest / a[column][column].re;
            } else if rest.re > 0.0 {
                a[row][row] = rest.re.sqrt().into();
            } else {
                return false;
            }
        }
    }
    for row in 0..TAPS {
        let known: Complex64 = (0..row).map(|column| a[row][column] * b[column]).sum();
        b[row] = (b[row] - known) / a[row][row].re;
    }
    for row in (0..TAPS).rev() {
        let later = row + 1..TAPS;
        let known: Complex64 = later.map(|other| a[other][row].conj() * b[other]).sum();
        b[row] = (b[row] - known) / a[row][row].re;
    }
    true
}

impl Equaliser {
    /// One that passes the signal as it is.
    pub fn new() -> Self {
        let mut taps = [Complex32::ZERO; TAPS];
        taps[CENTRE] = Complex32::ONE;
        Self {
            taps,
            correlation: [[Complex64::ZERO; TAPS]; TAPS],
            cross: [Complex64::ZERO; TAPS],
            symbols: 0,
        }
    }

    /// The symbol whose samples are the first of these.
    pub fn apply(&self, samples: &[Complex32]) -> Complex32 {
        let pairs = self.taps.iter().zip(&samples[..TAPS]);
        pairs.map(|(tap, sample)| tap * sample).sum()
    }

    /// The symbols that it wants in its next block.
    pub fn block(&self) -> usize {
        if self.symbols == 0 {
            return FIRST_BLOCK;
        }
        (self.symbols / 8).clamp(SHORTEST_BLOCK, LONGEST_BLOCK)
    }

    /// Whether it has seen enough for large errors to be the line's fault, and not its own.
    pub fn has_settled(&self) -> bool {
        self.symbols > LEAST_MEMORY
    }

    /// Takes a block, in which symbol k should have come from the samples from 2k on. `noise` is the error's variance.
    pub fn fit(&mut self, samples: &[Complex32], symbols: &[Complex32], noise: f32) {
        let memory = (self.symbols + LEAST_MEMORY).min(MOST_MEMORY);
        self.accumulate(samples, symbols, 1.0 - symbols.len() as f64 / memory as f64);
        self.symbols = self.symbols.saturating_add(symbols.len());

        let mut matrix = self.correlation;
        let mut solution = self.cross;
        for tap in 0..TAPS {
            let distance = tap.abs_diff(CENTRE) as f64;
            let variance = CENTRE_VARIANCE * (-distance / VARIANCE_DECAY).exp() + LEAST_VARIANCE;
            let loading = f64::from(noise).max(LEAST_NOISE) / variance;
            matrix[tap][tap] += loading;
            if tap == CENTRE {
                solution[tap] += loading;
            }
        }
        if solve(&mut matrix, &mut solution) {
            self.taps = solution.map(|tap| Complex32::new(tap.re as f32, tap.im as f32));
        }
    }

    /// Only two columns of R need whole sums: two steps along a diagonal, the sum loses one term and gains another.
    fn accumulate(&mut self, samples: &[Complex32], symbols: &[Complex32], fading: f64) {
        let length = 2 * symbols.len();
        let at_tap = |tap: usize| samples[tap..][..length - 1].iter().step_by(2);
        let term = |row: usize, column: usize| widen(samples[row]).conj() * widen(samples[column]);
        for (tap, cross) in self.cross.iter_mut().enumerate() {
            *cross = *cross * fading + inner(at_tap(tap), symbols.iter());
        }
        for first_column in 0..2 {
            for first_row in first_column..TAPS {
                let mut sum = inner(at_tap(first_row), at_tap(first_column));
                for row in (first_row..TAPS).step_by(2) {
                    let column = row - first_row + first_column;
                    if row > first_row {
                        sum += term(row - 2 + length, column - 2 + length);
                        sum -= term(row - 2, column - 2);
                    }
                    let entry = &mut self.correlation[row][column];
                    *entry = *entry * fading + sum;
                }
            }
        }
    }
}
