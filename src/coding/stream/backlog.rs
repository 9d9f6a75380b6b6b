//! The received values that a sliding decoder still needs, and their conversion to the constellation's scale and phase.

use crate::Complex32;
use crate::coding::convolutional::llrs_to_antipodal;
use std::ops::Range;

/// No point of a unit-energy constellation of up to 256 points lies farther out.
const MAX_VALUE: f32 = 16.0;

/// What the received values are.
#[derive(Clone, Copy)]
pub enum Format {
    /// I and Q in turn, which `gain` brings to the constellation's scale.
    Complex { gain: f32 },
    /// Real values at the constellation's scale.
    Real,
    /// The LLRs of the labels of 2-PAM.
    Llrs,
}

pub struct Backlog {
    format: Format,
    /// Starts on an I where the values are complex, so that they can be rotated.
    values: Vec<f32>,
    /// Values at the start that have been dropped, but are kept for that reason: none or one.
    start: usize,
    capacity: usize,
    converted: Vec<f32>,
}

impl Backlog {
    pub fn new(format: Format, least_capacity: usize) -> Self {
        let capacity = (least_capacity + 1).next_multiple_of(2);
        Self {
            format,
            values: Vec::with_capacity(capacity),
            start: 0,
            capacity,
            // A view may run past the end, by less than this again.
            converted: Vec::with_capacity(2 * capacity),
        }
    }

    pub fn len(&self) -> usize {
        self.values.len() - self.start
    }

    pub fn room(&self) -> usize {
        self.capacity - self.values.len()
    }

    pub fn ends_with_zero(&self) -> bool {
        self.values.last() == Some(&0.0)
    }

    pub fn extend(&mut self, values: impl Iterator<Item = f32>) {
        self.values.extend(values);
    }

    /// Forgets the oldest values.
    pub fn discard(&mut self, count: usize) {
        let first = (self.start + count).min(self.values.len());
        self.start = first % 2;
        self.values.drain(..first - self.start);
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.start = 0;
    }

    /// The values in `range`, multiplied by the unit phasor `rotation`. Those past the end, and any NaN, are 0.
    pub fn view(&mut self, range: Range<usize>, rotation: Complex32) -> &[f32] {
        let first = self.start + range.start;
        let offset = first % 2;
        let end = (first + range.len())
            .next_multiple_of(2)
            .min(self.values.len());
        self.converted.clear();
        self.converted
            .extend_from_slice(&self.values[(first - offset).min(end)..end]);
        match self.format {
            Format::Complex { gain } => {
                let factor = rotation * gain;
                for symbol in bytemuck::cast_slice_mut::<f32, Complex32>(&mut self.converted) {
                    *symbol *= factor;
                }
                scale_and_limit(&mut self.converted, 1.0);
            }
            Format::Real => scale_and_limit(&mut self.converted, rotation.re),
            Format::Llrs => {
                llrs_to_antipodal(&mut self.converted);
                scale_and_limit(&mut self.converted, rotation.re);
            }
        }
        self.converted.resize(offset + range.len(), 0.0);
        &self.converted[offset..]
    }
}

fn scale_and_limit(values: &mut [f32], factor: f32) {
    for value in values {
        let limited = (*value * factor).clamp(-MAX_VALUE, MAX_VALUE);
        *value = if limited.is_nan() { 0.0 } else { limited };
    }
}
