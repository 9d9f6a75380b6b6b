//! Takes narrow bands out of a stretch of samples, by one FFT of the whole stretch.
//!
//! A band's bins are weighted by a filter's response and transformed back at a smaller size, which mixes, filters and
//! resamples at once, with no delay. The sizes are powers of two and three times those, so a band's rate is the least
//! that was asked for or up to half as much again. Times are in symbol periods from the stretch's first sample, and
//! frequencies in symbol rates.

use crate::Complex32;
use crate::dsp::power;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

const LEAST_SIZE: usize = 16;
/// A response is worked out this often in a symbol rate.
const RESPONSE_POINTS: f64 = 512.0;

/// The least size of transform that holds so many samples.
pub fn size_for(samples: usize) -> usize {
    let size = samples.max(LEAST_SIZE).next_power_of_two();
    if size > LEAST_SIZE && size / 4 * 3 >= samples {
        size / 4 * 3
    } else {
        size
    }
}

/// A band at 0 Hz. Its samples run on through the stretch's padding and around to its start.
pub struct Baseband {
    pub samples: Vec<Complex32>,
    /// Samples per symbol.
    pub rate: f64,
    /// The frequency that was brought to 0 Hz, which is that of a whole bin.
    pub centre: f64,
}

impl Baseband {
    /// For stretches of up to so many periods, at up to this least rate.
    pub fn new(periods: f64, rate: f64) -> Self {
        Self {
            samples: Vec::with_capacity(size_for((periods * rate).ceil() as usize + 1)),
            rate,
            centre: 0.0,
        }
    }

    /// The value at any time. It is good for a signal within a fifth of the rate from 0 Hz.
    #[inline(always)]
    pub fn at(&self, time: f64) -> Complex32 {
        let size = self.samples.len();
        let place = time * self.rate + size as f64;
        let index = place as i32;
        let x = (place - f64::from(index)) as f32;
        let index = index as usize;
        let from_first = self.samples.get(index.wrapping_sub(size + 1)..);
        match from_first.and_then(|samples| samples.first_chunk()) {
            Some(near) => cubic(near, x),
            None => {
                let around = |step: usize| self.samples[(index + size - 1 + step) % size];
                cubic(&std::array::from_fn(around), x)
            }
        }
    }

    /// The same for a short run of times, which are `step` apart.
    #[inline(always)]
    pub fn fill(&self, start: f64, step: f64, values: &mut [Complex32]) {
        const GROUP: usize = 8;
        let stride = (step * self.rate) as f32;
        for (group, values) in values.chunks_mut(GROUP).enumerate() {
            let start = start + step * (group * GROUP) as f64;
            let place = start * self.rate;
            let first = place as i32 as usize;
            if place < 1.0
                || place + f64::from(stride) * GROUP as f64 + 3.0 > self.samples.len() as f64
            {
                for (value, k) in values.iter_mut().zip(0..) {
                    *value = self.at(start + step * f64::from(k));
                }
                continue;
            }
            let mut offset = (place - first as f64) as f32;
            let samples = &self.samples[first - 1..];
            for value in values {
                let whole = offset as u8;
                if let Some(near) = samples[usize::from(whole)..].first_chunk() {
                    *value = cubic(near, offset - f32::from(whole));
                }
                offset += stride;
            }
        }
    }
}

/// Lagrange's cubic through four samples, at `x` of the way from the second to the third.
#[inline(always)]
fn cubic(near: &[Complex32; 4], x: f32) -> Complex32 {
    let outer = x * (x - 1.0) * (1.0 / 6.0);
    let inner = (x + 1.0) * (x - 2.0) * 0.5;
    near[0] * (outer * (2.0 - x))
        + near[1] * (inner * (x - 1.0))
        + near[2] * (-inner * x)
        + near[3] * (outer * (x + 1.0))
}

/// A band to take out.
#[derive(Clone, Copy)]
pub struct Passband {
    pub centre: f64,
    /// How far it reaches on each side.
    pub reach: f64,
    pub least_rate: f64,
}

pub struct Channeliser {
    /// From the smallest up.
    plans: Vec<Arc<dyn Fft<f32>>>,
    scratch: Vec<Complex32>,
    bins: Vec<Complex32>,
    /// The stretch's samples per symbol, and its length in periods.
    pub rate: f64,
    pub periods: f64,
    /// The stretch's mean power. Bands come out as if that were 1.
    pub power: f32,
}

impl Channeliser {
    /// For stretches of up to `most_input` samples with their padding, and bands of up to `most_output`.
    pub fn new(planner: &mut FftPlanner<f32>, most_input: usize, most_output: usize) -> Self {
        let mut plans = vec![planner.plan_fft_forward(LEAST_SIZE)];
        let mut size = LEAST_SIZE;
        while size < most_input.max(most_output) {
            size = size_for(size + 1);
            plans.push(planner.plan_fft_forward(size));
        }
        let scratch = plans.iter().map(|plan| plan.get_inplace_scratch_len());
        Self {
            scratch: bytemuck::zeroed_vec(scratch.max().unwrap_or(0)),
            plans,
            bins: Vec::with_capacity(size_for(most_input)),
            rate: 1.0,
            periods: 0.0,
            power: 0.0,
        }
    }

    fn transform(&mut self, values: &mut [Complex32]) {
        let index = self.plans.partition_point(|plan| plan.len() < values.len());
        self.plans[index].process_with_scratch(values, &mut self.scratch);
    }

    /// Takes a new stretch, which `prepare` may change, and pads it with at least so many zeros.
    pub fn load(
        &mut self,
        samples: &[Complex32],
        rate: f64,
        padding: usize,
        prepare: impl FnOnce(&mut [Complex32]),
    ) {
        let mut bins = std::mem::take(&mut self.bins);
        let size = size_for(samples.len() + padding);
        bins.resize(size, Complex32::ZERO);
        let (stretch, zeros) = bins.split_at_mut(samples.len());
        stretch.copy_from_slice(samples);
        zeros.fill(Complex32::ZERO);
        prepare(stretch);

        self.rate = rate;
        self.periods = samples.len() as f64 / rate;
        self.power = power(stretch);
        let scale = (self.power.max(f32::MIN_POSITIVE).sqrt() * size as f32).recip();
        for sample in stretch {
            *sample *= scale;
        }
        self.transform(&mut bins);
        self.bins = bins;
    }

    /// Drops the half of the spectrum that mirrors the other in real samples.
    pub fn keep_side(&mut self, is_positive: bool) {
        let half = self.bins.len() / 2;
        let (positive, negative) = self.bins.split_at_mut(half);
        let mirror = if is_positive { negative } else { positive };
        mirror.fill(Complex32::ZERO);
    }

    /// Writes the mean power of the bins in each of so many even cells, the first of which is centred on 0 Hz.
    pub fn spectrum(&self, cells: &mut [f32]) {
        let size = self.bins.len();
        let width = size as f64 / cells.len() as f64;
        let bound = |cell: usize| ((cell as f64 + 0.5) * width).ceil() as usize;
        let below_zero = bound(cells.len() - 1).min(size - 1);
        cells[0] = power(&self.bins[..bound(0)]).midpoint(power(&self.bins[below_zero..]));
        for (index, cell) in cells.iter_mut().enumerate().skip(1) {
            *cell = power(&self.bins[bound(index - 1)..bound(index)]);
        }
    }

    /// The mean power of the bins between two frequencies.
    pub fn density(&self, low: f64, high: f64) -> f32 {
        let size = self.bins.len();
        let per_rate = size as f64 / self.rate;
        let first = ((low * per_rate) as i64).rem_euclid(size as i64) as usize;
        let count = (((high - low) * per_rate) as usize).clamp(1, size);
        let before_end = count.min(size - first);
        let wrapped = count - before_end;
        let sum = power(&self.bins[first..][..before_end]) * before_end as f32
            + power(&self.bins[..wrapped]) * wrapped as f32;
        sum / count as f32
    }

    /// Takes out a band. `response` gives the filter's gain at each distance from its centre.
    pub fn extract(&mut self, band: Passband, response: impl Fn(f64) -> f32, into: &mut Baseband) {
        let size = self.bins.len();
        let per_rate = size as f64 / self.rate;
        let length = size_for((per_rate * band.least_rate).ceil() as usize);
        let middle = (band.centre * per_rate).round();
        into.rate = length as f64 / per_rate;
        into.centre = middle / per_rate;
        into.samples.resize(length, Complex32::ZERO);
        into.samples.fill(Complex32::ZERO);

        let reach = ((band.reach * per_rate) as usize).min((size.min(length) - 1) / 2);
        let run = ((per_rate / RESPONSE_POINTS) as usize).max(1);
        let mut above = (middle as i64).rem_euclid(size as i64) as usize;
        let mut below = above;
        into.samples[0] = self.bins[above] * response(0.0);
        for first in (1..=reach).step_by(run) {
            let last = reach.min(first + run - 1);
            let gain = response((first + last) as f64 / 2.0 / per_rate);
            for distance in first..last + 1 {
                above = if above + 1 == size { 0 } else { above + 1 };
                below = if below == 0 { size - 1 } else { below - 1 };
                // With the bins in reverse order, a forward transform is an inverse one.
                into.samples[length - distance] = self.bins[above] * gain;
                into.samples[distance] = self.bins[below] * gain;
            }
        }
        self.transform(&mut into.samples);
    }
}
