//! Signal points and their labels, at unit mean energy.

use crate::simd::Level;
use crate::{Complex32, Result, text};
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Pam(usize),
    Psk(usize),
    Qam(usize),
}

impl Shape {
    /// A shape's place in this list is its number in the frame header: append only.
    pub const ALL: [Self; 10] = {
        use Shape::*;
        [
            Pam(2),
            Pam(4),
            Pam(8),
            Psk(4),
            Psk(8),
            Psk(16),
            Qam(16),
            Qam(32),
            Qam(64),
            Qam(128),
        ]
    };

    /// Reads `psk8`, `8psk`, `8-PSK` and the like.
    pub fn parse(name: &str) -> Result<Self> {
        let lower = name.to_ascii_lowercase();
        let letters = lower
            .chars()
            .filter(|c| !c.is_ascii_digit() && !" -_".contains(*c));
        let ordered: String = letters
            .chain(lower.chars().filter(char::is_ascii_digit))
            .collect();
        let canonical = match ordered.as_str() {
            "bpsk" | "psk2" => "pam2",
            "qpsk" | "qam4" => "psk4",
            other => other,
        };
        let names = Self::ALL.map(|shape| shape.to_string());
        names
            .iter()
            .position(|known| known == canonical)
            .map(|i| Self::ALL[i])
            .ok_or_else(|| {
                invalid!(
                    "{} is not a constellation; {}Choose from {}",
                    text::quoted(name),
                    text::suggest(canonical, &names),
                    names.join(", ")
                )
            })
    }

    pub fn size(self) -> usize {
        let (Self::Pam(size) | Self::Psk(size) | Self::Qam(size)) = self;
        size
    }

    /// Columns and rows of a QAM grid, in raster order, without the corners of a cross.
    pub fn grid(self) -> (usize, Vec<(usize, usize)>) {
        let (side, corner) = match self.size() {
            32 => (6, 1),
            128 => (12, 2),
            size => (size.isqrt(), 0),
        };
        let outer = |v: usize| v < corner || v >= side - corner;
        (
            side,
            (0..side * side)
                .map(|i| (i / side, i % side))
                .filter(|&(x, y)| !(outer(x) && outer(y)))
                .collect(),
        )
    }
}

impl std::fmt::Display for Shape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Pam(size) => write!(f, "pam{size}"),
            Self::Psk(size) => write!(f, "psk{size}"),
            Self::Qam(size) => write!(f, "qam{size}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Labelling {
    Gray,
    Natural,
    /// Ungerboeck's set partitioning, which for PAM and PSK is the natural order.
    Partition,
}

impl Labelling {
    /// Takes `-natural` or `-gray` off the end of a constellation's name.
    pub fn split_off(name: &str) -> (&str, Self) {
        match name.strip_suffix("-natural") {
            Some(shape) => (shape, Self::Natural),
            None => (name.trim_end_matches("-gray"), Self::Gray),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Constellation {
    /// Indexed by label. Those of a real constellation have no imaginary part.
    pub points: Vec<Complex32>,
    /// 1 for PAM, else 2.
    pub dimensions: usize,
}

/// The position whose Gray code is `label`.
pub fn gray_position(label: usize) -> usize {
    (0..8).fold(0, |position, shift| position ^ label >> shift)
}

fn centred(position: usize, side: usize) -> f64 {
    2.0 * position as f64 + 1.0 - side as f64
}

/// Gray labels on a rectangle. A cross has none, so its rectangle's outer columns fold onto the top and bottom.
fn gray_qam(size: usize, label: usize) -> [f64; 2] {
    let rows = 1 << (size.ilog2() / 2);
    let (x, y) = (
        centred(gray_position(label / rows), size / rows),
        centred(gray_position(label % rows), rows),
    );
    let half = rows as f64 / 2.0;
    match (size == rows * rows || x.abs() < 3.0 * half, y.abs() < half) {
        (true, _) => [x, y],
        (false, true) => [
            x.signum() * (4.0 * half - x.abs()),
            y.signum() * (y.abs() + 2.0 * half),
        ],
        (false, false) => [
            x.signum() * (x.abs() - 2.0 * half),
            y.signum() * (4.0 * half - y.abs()),
        ],
    }
}

fn partitioned_qam(shape: Shape) -> Vec<(usize, usize)> {
    let (side, mut grid) = shape.grid();
    let subset = |(x, y): (usize, usize)| (x + y) % 2 + 2 * (x % 2) + 4 * ((x / 2 + y / 2) % 2);
    // Squares go on halving; within a subset of a cross the points stay in raster order.
    let deeper = |(x, y): (usize, usize)| x / 2 % 2 + 2 * ((x / 4 + y / 4) % 2) + 4 * (x / 4);
    grid.sort_by_key(|&point| {
        (
            subset(point),
            if side.is_power_of_two() {
                deeper(point)
            } else {
                0
            },
        )
    });
    (0..grid.len())
        .map(|label| grid[label % 8 * grid.len() / 8 + label / 8])
        .collect()
}

impl Constellation {
    pub fn new(shape: Shape, labelling: Labelling) -> Self {
        let size = shape.size();
        let positions = (0..size).map(|label| {
            if labelling == Labelling::Gray {
                gray_position(label)
            } else {
                label
            }
        });
        let points: Vec<[f64; 2]> = match (shape, labelling) {
            (Shape::Pam(_), _) => positions
                .map(|position| [centred(position, size), 0.0])
                .collect(),
            (Shape::Psk(_), _) => {
                let start = if size == 4 { 0.5 } else { 0.0 };
                positions
                    .map(|position| TAU * (position as f64 + start) / size as f64)
                    .map(|a| [a.cos(), a.sin()])
                    .collect()
            }
            (Shape::Qam(_), Labelling::Gray) => {
                (0..size).map(|label| gray_qam(size, label)).collect()
            }
            (Shape::Qam(_), _) => {
                let (side, raster) = shape.grid();
                let grid = if labelling == Labelling::Natural {
                    raster
                } else {
                    partitioned_qam(shape)
                };
                grid.into_iter()
                    .map(|(x, y)| [centred(x, side), centred(y, side)])
                    .collect()
            }
        };
        Self::normalised(&points, if matches!(shape, Shape::Pam(_)) { 1 } else { 2 })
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
        let rms =
            (points.iter().map(|[x, y]| x * x + y * y).sum::<f64>() / points.len() as f64).sqrt();
        Self {
            points: points
                .iter()
                .map(|[x, y]| Complex32::new((x / rms) as f32, (y / rms) as f32))
                .collect(),
            dimensions,
        }
    }

    pub fn bits(&self) -> u32 {
        self.points.len().ilog2()
    }

    pub fn least_distance_squared(&self) -> f32 {
        let pairs = self
            .points
            .iter()
            .enumerate()
            .flat_map(|(i, a)| self.points[..i].iter().map(move |b| (a - b).norm_sqr()));
        pairs.fold(f32::MAX, f32::min)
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
        let table: [Complex32; 256] = std::array::from_fn(|label| {
            self.points.get(label).copied().unwrap_or_default() * scale
        });
        if self.dimensions == 1 {
            values
                .iter_mut()
                .zip(labels)
                .for_each(|(value, &label)| *value = table[usize::from(label)].re);
        } else {
            for (pair, &label) in values.as_chunks_mut::<2>().0.iter_mut().zip(labels) {
                *pair = bytemuck::cast(table[usize::from(label)]);
            }
        }
    }

    /// The label of the point nearest to each received symbol.
    pub fn slice(&self, level: Level, values: &[f32], labels: &mut [u8]) {
        const RUN: usize = 64;
        dispatch!(level, |_| {
            for (values, labels) in values
                .chunks(RUN * self.dimensions)
                .zip(labels.chunks_mut(RUN))
            {
                let [re, im] = self.split::<RUN>(values);
                let (mut least, mut best) = ([f32::MAX; RUN], [0u32; RUN]);
                for (point, label) in self.points.iter().zip(0..) {
                    for i in 0..RUN {
                        let distance = (re[i] - point.re) * (re[i] - point.re)
                            + (im[i] - point.im) * (im[i] - point.im);
                        best[i] = if distance < least[i] { label } else { best[i] };
                        least[i] = if distance < least[i] {
                            distance
                        } else {
                            least[i]
                        };
                    }
                }
                labels
                    .iter_mut()
                    .zip(best)
                    .for_each(|(label, best)| *label = best as u8);
            }
        });
    }

    /// The real and imaginary parts of up to `N` symbols, padded with zeros.
    #[inline(always)]
    pub fn split<const N: usize>(&self, values: &[f32]) -> [[f32; N]; 2] {
        let [mut re, mut im] = [[0.0; N]; 2];
        match self.dimensions {
            1 => re[..values.len()].copy_from_slice(values),
            _ => re
                .iter_mut()
                .zip(&mut im)
                .zip(values.as_chunks::<2>().0)
                .for_each(|((re, im), pair)| [*re, *im] = *pair),
        }
        [re, im]
    }

    /// Whether every point is still itself after [`Self::quantise_to_3_bits`].
    pub fn survives_3_bits(&self) -> bool {
        let labels: Vec<u8> = (0..=255).take(self.points.len()).collect();
        let (mut values, mut sliced) = (vec![0.0; labels.len() * self.dimensions], labels.clone());
        self.map(&labels, &mut values);
        self.quantise_to_3_bits(&mut values);
        self.slice(Level::Scalar, &values, &mut sliced);
        sliced == labels
    }

    /// Rounds each value to one of 8 evenly spaced levels that span the constellation.
    pub fn quantise_to_3_bits(&self, values: &mut [f32]) {
        let peak = self.points.iter().fold(0f32, |peak, point| {
            peak.max(point.re.abs()).max(point.im.abs())
        });
        // Small constellations leave room to tell a confident symbol from a doubtful one.
        let step = (peak / 3.5).max(0.4 / (self.dimensions as f32).sqrt());
        for value in values {
            *value = (((*value / step + 4.0) as i32).clamp(0, 7) as f32 - 3.5) * step;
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
