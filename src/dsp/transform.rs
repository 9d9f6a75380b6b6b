//! A forward FFT with its buffers. It does not scale its result.

use super::copy;
use super::filter::PER_VECTOR;
use crate::Complex32;
use crate::simd::Row;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

pub struct Transform {
    fft: Arc<dyn Fft<f32>>,
    pub bins: Vec<Complex32>,
    /// On whole cache lines, so that no vector straddles two.
    scratch: Vec<Row>,
}

impl Transform {
    pub fn new(size: usize) -> Self {
        Self::planned_by(&mut FftPlanner::new(), size)
    }

    /// A planner remembers its plans, and a long one takes more time to make than to run.
    pub fn planned_by(planner: &mut FftPlanner<f32>, size: usize) -> Self {
        let fft = planner.plan_fft_forward(size);
        Self {
            bins: vec![Complex32::ZERO; size],
            scratch: vec![Row::default(); fft.get_inplace_scratch_len().div_ceil(PER_VECTOR)],
            fft,
        }
    }

    /// The spectrum of `values`, padded with zeros.
    pub fn of(&mut self, values: impl IntoIterator<Item = Complex32>) -> &[Complex32] {
        self.bins.fill(Complex32::ZERO);
        for (bin, value) in self.bins.iter_mut().zip(values) {
            *bin = value;
        }
        self.run()
    }

    /// The same for a slice, which must be no longer than the transform.
    pub fn of_slice(&mut self, values: &[Complex32]) -> &[Complex32] {
        let (start, padding) = self.bins.split_at_mut(values.len());
        copy(values, start);
        padding.fill(Complex32::ZERO);
        self.run()
    }

    /// Transforms `bins` in place.
    pub fn run(&mut self) -> &[Complex32] {
        let scratch = bytemuck::cast_slice_mut(&mut self.scratch);
        self.fft.process_with_scratch(&mut self.bins, scratch);
        &self.bins
    }

    /// Transforms the caller's own bins in place.
    pub fn run_on(&mut self, bins: &mut [Complex32]) {
        let scratch = bytemuck::cast_slice_mut(&mut self.scratch);
        self.fft.process_with_scratch(bins, scratch);
    }
}
