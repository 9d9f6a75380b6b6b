//! Signal points and their labels, at unit mean energy.

use super::{Labelling, Shape};
use crate::simd::{LANES, Level, Simd, math::ROUNDER};
use crate::{Complex32, Result};
use std::f64::consts::TAU;

/// A label is a byte.
pub const MAX_POINTS: usize = 256;

#[derive(Clone, Debug)]
pub struct Constellation {
    /// Indexed by label. Those of a real constellation have no imaginary part.
    pub points: Vec<Complex32>,
    /// 1 for PAM, else 2.
    pub dimensions: usize,
}

impl Constellation {
    pub fn new(shape: Shape, labelling: Labelling) -> Self {
        Self::normalised(&shape.points(labelling), shape.dimensions())
    }

    /// Reads a name such as `psk8`, which has Gray labels, or `pam4-natural`.
    pub fn named(name: &str) -> Result<Self> {
        let lower = name.trim().to_ascii_lowercase();
        let (shape, labelling) = Labelling::split_off(&lower);
        Ok(Self::new(Shape::parse(shape)?, labelling))
    }

    /// How many equal rotations take the points to themselves.
    pub fn symmetry(&self) -> usize {
        const TOLERANCE: f32 = 1e-3;
        let is_point = |value: Complex32| {
            self.points
                .iter()
                .any(|point| (value - point).norm() < TOLERANCE)
        };
        let mut order = self.points.len();
        while order > 1 {
            let turn = Complex32::cis((TAU / order as f64) as f32);
            if self.points.iter().all(|point| is_point(point * turn)) {
                break;
            }
            order /= 2;
        }
        order
    }

    /// Scales `points`, given in label order, to unit mean energy.
    pub fn normalised(points: &[[f64; 2]], dimensions: usize) -> Self {
        let energy: f64 = points.iter().map(|[x, y]| x * x + y * y).sum();
        let rms = (energy / points.len() as f64).sqrt();
        let scaled = |[x, y]: &[f64; 2]| Complex32::new((x / rms) as f32, (y / rms) as f32);
        Self {
            points: points.iter().map(scaled).collect(),
            dimensions,
        }
    }

    /// The bits in a label.
    pub fn bits(&self) -> u32 {
        self.points.len().ilog2()
    }

    /// The noise variance per value at which `rate`, in bits per label, is the capacity of the Gaussian channel.
    pub fn variance_at_capacity(&self, rate: f64) -> f64 {
        let dimensions = self.dimensions as f64;
        let snr = (2.0 * rate / dimensions).exp2() - 1.0;
        1.0 / (dimensions * snr)
    }

    pub fn least_distance_squared(&self) -> f32 {
        let mut least = f32::MAX;
        for (index, point) in self.points.iter().enumerate() {
            for other in &self.points[..index] {
                least = least.min((point - other).norm_sqr());
            }
        }
        least
    }

    /// The point held in `values`, which has one value per dimension.
    #[inline(always)]
    pub fn point_at(&self, values: &[f32], index: usize) -> Complex32 {
        match self.dimensions {
            1 => Complex32::new(values[index], 0.0),
            _ => Complex32::new(values[2 * index], values[2 * index + 1]),
        }
    }

    /// Writes one value per dimension for each label.
    pub fn map(&self, labels: &[u8], values: &mut [f32]) {
        self.map_scaled(labels, 1.0, values);
    }

    pub fn map_scaled(&self, labels: &[u8], scale: f32, values: &mut [f32]) {
        // A full table spares the loops their bounds checks.
        let mut table = [Complex32::ZERO; MAX_POINTS];
        for (entry, point) in table.iter_mut().zip(&self.points) {
            *entry = point * scale;
        }
        if self.dimensions == 1 {
            for (value, &label) in values.iter_mut().zip(labels) {
                *value = table[usize::from(label)].re;
            }
        } else {
            for (pair, &label) in values.as_chunks_mut::<2>().0.iter_mut().zip(labels) {
                *pair = bytemuck::cast(table[usize::from(label)]);
            }
        }
    }

    /// The label of the point nearest to each received symbol.
    pub fn slice(&self, level: Level, values: &[f32], labels: &mut [u8]) {
        /// Symbols worked on at a time, one to a lane.
        const RUN: usize = 64;
        dispatch!(level, |s| {
            let runs = values.chunks(RUN * self.dimensions);
            for (values, labels) in runs.zip(labels.chunks_mut(RUN)) {
                let [re, im] = self.split::<RUN>(values);
                let mut nearest = [0f32; RUN];
                for i in (0..RUN).step_by(LANES) {
                    let found = self.nearest(s, s.load(&re[i..]), s.load(&im[i..]));
                    s.store(found, &mut nearest[i..]);
                }
                for (label, nearest) in labels.iter_mut().zip(nearest) {
                    *label = (nearest + ROUNDER).to_bits() as u8;
                }
            }
        });
    }

    /// The label of the point nearest to each lane's symbol, as a float.
    #[inline(always)]
    fn nearest<S: Simd>(&self, s: S, re: S::F, im: S::F) -> S::F {
        let mut least = s.splat(f32::MAX);
        let mut nearest = s.splat(0.0);
        let mut label = s.splat(0.0);
        for point in &self.points {
            let across = s.sub(re, s.splat(point.re));
            let up = s.sub(im, s.splat(point.im));
            let distance = s.add(s.mul(across, across), s.mul(up, up));
            nearest = s.if_below(distance, least, label, nearest);
            least = s.if_below(distance, least, distance, least);
            label = s.add(label, s.splat(1.0));
        }
        nearest
    }

    /// The real and imaginary parts of up to `N` symbols, padded with zeros.
    #[inline(always)]
    pub fn split<const N: usize>(&self, values: &[f32]) -> [[f32; N]; 2] {
        let mut re = [0.0; N];
        let mut im = [0.0; N];
        if self.dimensions == 1 {
            re[..values.len()].copy_from_slice(values);
        } else {
            for ((re, im), pair) in re.iter_mut().zip(&mut im).zip(values.as_chunks::<2>().0) {
                *re = pair[0];
                *im = pair[1];
            }
        }
        [re, im]
    }

    /// Whether every point is still itself after [`Self::quantise_to_3_bits`].
    pub fn survives_3_bits(&self) -> bool {
        let labels: Vec<u8> = (0..=u8::MAX).take(self.points.len()).collect();
        let mut values = vec![0.0; labels.len() * self.dimensions];
        let mut sliced = vec![0; labels.len()];
        self.map(&labels, &mut values);
        self.quantise_to_3_bits(&mut values);
        self.slice(Level::Scalar, &values, &mut sliced);
        sliced == labels
    }

    /// Rounds each value to one of 8 evenly spaced levels that span the constellation.
    pub fn quantise_to_3_bits(&self, values: &mut [f32]) {
        const LEVELS: i32 = 8;
        /// The outermost level, in steps.
        const OUTERMOST: f32 = (LEVELS - 1) as f32 / 2.0;
        /// In RMS values. It leaves a small constellation room to tell a confident symbol from a doubtful one.
        const LEAST_STEP: f32 = 0.4;
        let mut peak = 0f32;
        for point in &self.points {
            peak = peak.max(point.re.abs()).max(point.im.abs());
        }
        let step = (peak / OUTERMOST).max(LEAST_STEP / (self.dimensions as f32).sqrt());
        for value in values {
            let level = (*value / step + (LEVELS / 2) as f32) as i32;
            *value = (level.clamp(0, LEVELS - 1) as f32 - OUTERMOST) * step;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gray_pam4_is_the_reference_mapping() {
        let levels = Constellation::new(Shape::Pam(4), Labelling::Gray)
            .points
            .into_iter()
            .map(|p| (p.re * 5f32.sqrt()).round());
        assert_eq!(levels.collect::<Vec<_>>(), [-3.0, -1.0, 3.0, 1.0]);
    }

    #[test]
    fn every_labelling_slices_back_to_its_labels_on_the_same_points() {
        for shape in Shape::ALL {
            let natural = Constellation::new(shape, Labelling::Natural);
            for labelling in [Labelling::Gray, Labelling::Natural, Labelling::Partition] {
                let constellation = Constellation::new(shape, labelling);
                assert!(
                    constellation
                        .points
                        .iter()
                        .all(|p| natural.points.iter().any(|q| (p - q).norm() < 1e-6)),
                    "{shape}"
                );
                let labels: Vec<u8> = (0..shape.size() as u8).collect();
                let mut values = vec![0.0; labels.len() * constellation.dimensions];
                constellation.map(&labels, &mut values);
                for level in Level::tested() {
                    let mut sliced = vec![0; labels.len()];
                    constellation.slice(level, &values, &mut sliced);
                    assert_eq!(sliced, labels, "{shape} {labelling:?}");
                }
            }
        }
    }
}
