//! A frame's evidence on the carrier's phase, summed over cells of 18 symbols.
//!
//! A known symbol y has the log-likelihood 2 Es/N0 · Re(y e^(−jθ)). An unknown one's is periodic in θ, and nearly all of
//! it is in one harmonic, w(|y|) · cos M(arg y − θ), where M is the number of points on the outer ring. That is Viterbi
//! and Viterbi's estimator (1983), with the weight w that the likelihood itself gives. So a cell is two phasors, and its
//! log-likelihood is Re(known · e^(−jθ)) + Re(blind · e^(−jMθ)). The phase must move little within a cell.

use crate::Complex32;
use crate::phy::dvbs2::constellation::Constellation;
use crate::phy::dvbs2::mode::{HEADER, MOST_SYMBOLS, Run, SLOT};
use crate::simd::Level;
use std::f32::consts::TAU;

/// It divides the lengths of a slot and of a block of pilots.
pub const CELL: usize = 18;
pub const MOST_CELLS: usize = (MOST_SYMBOLS + HEADER) / CELL;

/// The weights are tabled at so many radii, up to this one.
const RADII: usize = 128;
const MOST_RADIUS: f32 = 4.0;
/// The angles, in a quarter turn, over which a harmonic is summed.
const ANGLES: usize = 32;

/// The middle of a cell, in symbols from the frame's first.
#[inline(always)]
pub fn time_of(cell: usize) -> f32 {
    (cell * CELL) as i32 as f32 + (CELL - 1) as f32 / 2.0
}

/// What a payload symbol's phase is worth, by its radius.
pub struct BlindWeights {
    harmonic: usize,
    by_radius: [f32; RADII],
}

fn log_likelihood(points: &[Complex32], symbol: Complex32, snr: f32) -> f32 {
    let log_of = |point: &Complex32| -snr * (symbol - point).norm_sqr();
    let best = points.iter().map(log_of).fold(f32::MIN, f32::max);
    let sum: f32 = points
        .iter()
        .map(|point| (log_of(point) - best).exp())
        .sum();
    best + sum.ln()
}

impl BlindWeights {
    pub fn new(constellation: &Constellation, snr: f32) -> Self {
        let harmonic = constellation.symmetry();
        let mut by_radius = [0.0; RADII];
        for (index, weight) in by_radius.iter_mut().enumerate() {
            let radius = (index as f32 + 0.5) * MOST_RADIUS / RADII as f32;
            for step in 0..ANGLES {
                let angle = TAU / 4.0 * step as f32 / ANGLES as f32;
                let symbol = Complex32::from_polar(radius, angle);
                let log = log_likelihood(&constellation.points, symbol, snr);
                *weight += 2.0 * log * (harmonic as f32 * angle).cos() / ANGLES as f32;
            }
        }
        Self {
            harmonic,
            by_radius,
        }
    }

    /// Each of a slot's symbols as w(|y|) · e^(jM arg y), with I and Q apart.
    #[inline(always)]
    fn phasors(&self, slot: &[Complex32; SLOT]) -> [[f32; SLOT]; 2] {
        let mut places = [0u8; SLOT];
        let mut fourth_re = [0f32; SLOT];
        let mut fourth_im = [0f32; SLOT];
        for (i, symbol) in slot.iter().enumerate() {
            let power = symbol.norm_sqr() + f32::EPSILON;
            let square = symbol * symbol * power.recip();
            let fourth = square * square;
            fourth_re[i] = fourth.re;
            fourth_im[i] = fourth.im;
            let place = (power.sqrt() * (RADII as f32 / MOST_RADIUS) - 0.5).min(RADII as f32 - 1.0);
            places[i] = (place + crate::simd::math::ROUNDER).to_bits() as u8;
        }
        let weights = places.map(|place| self.by_radius[usize::from(place) % RADII]);
        let mut re = [0f32; SLOT];
        let mut im = [0f32; SLOT];
        for i in 0..SLOT {
            re[i] = weights[i] * fourth_re[i];
            im[i] = weights[i] * fourth_im[i];
        }
        for _ in 1..self.harmonic / 4 {
            for i in 0..SLOT {
                let next_re = re[i] * fourth_re[i] - im[i] * fourth_im[i];
                im[i] = re[i] * fourth_im[i] + im[i] * fourth_re[i];
                re[i] = next_re;
            }
        }
        [re, im]
    }
}

pub struct Cells {
    /// M.
    pub harmonic: usize,
    /// The cells of headers and pilots, with their numbers.
    pub known: Vec<(usize, Complex32)>,
    /// Every cell's; zero where the symbols are known.
    pub blind: Vec<Complex32>,
    level: Level,
}

impl Cells {
    pub fn new(level: Level) -> Self {
        Self {
            harmonic: 4,
            known: Vec::with_capacity(MOST_CELLS),
            blind: Vec::with_capacity(MOST_CELLS),
            level,
        }
    }

    #[inline(always)]
    fn add_payload(&mut self, symbols: &[Complex32], weights: &BlindWeights) {
        for slot in symbols.as_chunks::<SLOT>().0 {
            let [re, im] = weights.phasors(slot);
            for (re, im) in re.chunks_exact(CELL).zip(im.chunks_exact(CELL)) {
                let sum = Complex32::new(re.iter().sum(), im.iter().sum());
                self.blind.push(sum);
            }
        }
    }

    fn add_known(&mut self, symbols: &[Complex32], snr: f32) {
        for cell in symbols.chunks_exact(CELL) {
            let sum: Complex32 = cell.iter().sum();
            self.known.push((self.blind.len(), 2.0 * snr * sum));
            self.blind.push(Complex32::ZERO);
        }
    }

    pub fn fill(
        &mut self,
        symbols: &[Complex32],
        runs: impl Iterator<Item = Run>,
        weights: &BlindWeights,
        snr: f32,
    ) {
        self.harmonic = weights.harmonic;
        self.known.clear();
        self.blind.clear();
        for run in runs {
            let symbols = &symbols[run.symbols];
            if run.is_payload {
                dispatch!(self.level, |_| self.add_payload(symbols, weights));
            } else {
                self.add_known(symbols, snr);
            }
        }
    }
}
