//! A signal's power through a stretch: where bursts begin and end, and the gain that levels it.

use super::channeliser::Baseband;
use crate::dsp::power;
use crate::simd::math::ln;

/// The periods that each reading of the power covers.
pub const CELL: f64 = 4.0;
/// The readings on each side that show an edge, and those that place it.
const EDGE_REACH: usize = 16;
const PLACING_REACH: usize = 4;
/// Below this share of the strongest reading lie only a filter's tails.
const DYNAMIC_RANGE: f32 = 1e-7;
/// An edge is moved by so many periods toward its weaker side, so that a burst keeps its ends.
const ALLOWANCE: f64 = 6.0;
/// The values that share a gain, and the runs of them on each side that set it.
const RUN: usize = 32;
const GAIN_REACH: usize = 6;

/// Adds a band's power to the reading of each cell, of which there are enough for so many periods.
pub fn add_powers(band: &Baseband, periods: f64, powers: &mut Vec<f32>) {
    powers.resize((periods / CELL) as usize, 0.0);
    let bound = |cell: usize| ((cell as f64 * CELL * band.rate) as usize).min(band.samples.len());
    for (cell, reading) in powers.iter_mut().enumerate() {
        *reading += power(&band.samples[bound(cell)..bound(cell + 1)]);
    }
}

/// Finds sudden changes of power. It compares mean logarithms, so an impulse counts for little.
pub struct Edges {
    /// The sum of the logarithms before each reading.
    sums: Vec<f32>,
    /// In periods, in order.
    pub times: Vec<f64>,
}

impl Edges {
    pub fn new(periods: f64) -> Self {
        let cells = (periods / CELL) as usize + 2;
        Self {
            sums: Vec::with_capacity(cells),
            times: Vec::with_capacity(cells),
        }
    }

    /// The rise in the logarithm of the power at the start of a cell, over up to so many on each side.
    fn rise(&self, cell: usize, reach: usize) -> f32 {
        let first = cell.saturating_sub(reach);
        let last = (cell + reach).min(self.sums.len() - 1);
        let before = (self.sums[cell] - self.sums[first]) / (cell - first) as f32;
        let after = (self.sums[last] - self.sums[cell]) / (last - cell) as f32;
        // Fewer readings prove less.
        let share = (cell - first).min(last - cell) as f32 / reach as f32;
        (after - before) * share.sqrt()
    }

    /// Fills `times` with the places where the power changes by more than `ratio`.
    pub fn find(&mut self, powers: &[f32], ratio: f32) {
        let strongest = powers.iter().copied().fold(0.0, f32::max);
        let floor = (DYNAMIC_RANGE * strongest).max(f32::MIN_POSITIVE);
        let mut sum = 0.0;
        self.sums.clear();
        self.sums.push(sum);
        for power in powers {
            sum += ln(power + floor);
            self.sums.push(sum);
        }

        self.times.clear();
        let end = powers.len();
        let least = ratio.ln();
        let mut cell = 1;
        while cell < end {
            let sign = self.rise(cell, EDGE_REACH).signum();
            let mut best = None;
            let mut best_score = f32::MIN;
            while cell < end && sign * self.rise(cell, EDGE_REACH) > least {
                let score = sign * (self.rise(cell, EDGE_REACH) + self.rise(cell, PLACING_REACH));
                if score > best_score {
                    best_score = score;
                    best = Some(cell);
                }
                cell += 1;
            }
            let Some(best) = best else {
                cell += 1;
                continue;
            };
            let time = best as f64 * CELL - f64::from(sign) * ALLOWANCE;
            // Two bursts with a short gap share one edge.
            match self.times.last_mut() {
                Some(last) if time - *last < 2.0 * ALLOWANCE => *last = last.midpoint(time),
                _ => self.times.push(time),
            }
        }
    }
}

/// Brings values to unit mean energy, going by their near neighbourhood.
pub struct Leveller {
    energies: Vec<f32>,
}

impl Leveller {
    pub fn new(most_values: usize) -> Self {
        Self {
            energies: Vec::with_capacity(most_values / RUN + 1),
        }
    }

    #[inline(always)]
    pub fn level<T: Copy + std::ops::MulAssign<f32>>(
        &mut self,
        values: &mut [T],
        energy: impl Fn(T) -> f32,
    ) {
        self.energies.clear();
        for run in values.chunks(RUN) {
            self.energies
                .push(run.iter().map(|&value| energy(value)).sum());
        }
        let count = values.len();
        for (index, run) in values.chunks_mut(RUN).enumerate() {
            let first = index.saturating_sub(GAIN_REACH);
            let end = self.energies.len().min(index + GAIN_REACH + 1);
            let total: f32 = self.energies[first..end].iter().sum();
            let mean = total / (count.min(end * RUN) - first * RUN) as f32;
            let gain = mean.max(1e-30).sqrt().recip();
            for value in run {
                *value *= gain;
            }
        }
    }
}
