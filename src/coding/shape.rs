//! The named constellations, and where each label lies on them.

use crate::{Result, text};
use std::f64::consts::TAU;

/// A kind of constellation, and its number of points. QAM is square where it can be, and otherwise a cross.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Pam(usize),
    Psk(usize),
    Qam(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Labelling {
    Gray,
    Natural,
    /// Ungerboeck's set partitioning, which for PAM and PSK is the natural order.
    Partition,
}

/// A column and a row of a QAM grid.
type Place = (usize, usize);

impl Labelling {
    /// Takes `-natural` or `-gray` off the end of a constellation's name.
    pub fn split_off(name: &str) -> (&str, Self) {
        match name.strip_suffix("-natural") {
            Some(shape) => (shape, Self::Natural),
            None => (name.trim_end_matches("-gray"), Self::Gray),
        }
    }
}

impl Shape {
    /// A shape's place in this list is its number in the frame header: append only.
    pub const ALL: [Self; 10] = [
        Self::Pam(2),
        Self::Pam(4),
        Self::Pam(8),
        Self::Psk(4),
        Self::Psk(8),
        Self::Psk(16),
        Self::Qam(16),
        Self::Qam(32),
        Self::Qam(64),
        Self::Qam(128),
    ];

    /// Reads `psk8`, `8psk`, `8-PSK` and the like.
    pub fn parse(name: &str) -> Result<Self> {
        let lower = name.to_ascii_lowercase().replace([' ', '-', '_'], "");
        let (digits, letters): (String, String) = lower.chars().partition(char::is_ascii_digit);
        let ordered = letters + &digits;
        let canonical = match ordered.as_str() {
            "bpsk" | "psk2" => "pam2",
            "qpsk" | "qam4" => "psk4",
            other => other,
        };
        let names = Self::ALL.map(|shape| shape.to_string());
        match names.iter().position(|known| known == canonical) {
            Some(index) => Ok(Self::ALL[index]),
            None => Err(invalid!(
                "{} is not a constellation; {}",
                text::quoted(name),
                text::offer(canonical, &names.each_ref().map(String::as_str))
            )),
        }
    }

    pub fn size(self) -> usize {
        let (Self::Pam(size) | Self::Psk(size) | Self::Qam(size)) = self;
        size
    }

    pub fn dimensions(self) -> usize {
        match self {
            Self::Pam(_) => 1,
            Self::Psk(_) | Self::Qam(_) => 2,
        }
    }

    /// The side of a QAM grid, and its places column by column, without the corners of a cross.
    pub fn grid(self) -> (usize, Vec<Place>) {
        let (side, corner) = match self.size() {
            32 => (6, 1),
            128 => (12, 2),
            size => (size.isqrt(), 0),
        };
        let is_outer = |position: usize| position < corner || position >= side - corner;
        let mut places = Vec::new();
        for x in 0..side {
            for y in 0..side {
                if !(is_outer(x) && is_outer(y)) {
                    places.push((x, y));
                }
            }
        }
        (side, places)
    }

    /// I and Q of each label's point: odd numbers, or on the unit circle.
    pub fn points(self, labelling: Labelling) -> Vec<[f64; 2]> {
        let size = self.size();
        let positions = (0..size).map(|label| match labelling {
            Labelling::Gray => gray_position(label),
            Labelling::Natural | Labelling::Partition => label,
        });
        match (self, labelling) {
            (Self::Pam(_), _) => positions
                .map(|position| [centred(position, size), 0.0])
                .collect(),
            (Self::Psk(_), _) => positions
                .map(|position| on_circle(position, size))
                .collect(),
            (Self::Qam(_), Labelling::Gray) => {
                (0..size).map(|label| gray_qam(size, label)).collect()
            }
            (Self::Qam(_), _) => {
                let (side, mut places) = self.grid();
                if labelling == Labelling::Partition {
                    places = partitioned(side, places);
                }
                let point = |(x, y)| [centred(x, side), centred(y, side)];
                places.into_iter().map(point).collect()
            }
        }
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

/// The position whose Gray code is the 8-bit `label`.
pub fn gray_position(label: usize) -> usize {
    (0..8).fold(0, |position, shift| position ^ label >> shift)
}

/// The odd number at `position`, of `side` that are centred on 0.
pub fn centred(position: usize, side: usize) -> f64 {
    2.0 * position as f64 + 1.0 - side as f64
}

/// QPSK lies on the diagonals, and the others start on the I axis.
fn on_circle(position: usize, size: usize) -> [f64; 2] {
    let start = if size == 4 { 0.5 } else { 0.0 };
    let angle = TAU * (position as f64 + start) / size as f64;
    [angle.cos(), angle.sin()]
}

/// Gray labels on a rectangle. A cross has none, so its rectangle's outer columns fold onto the top and bottom.
fn gray_qam(size: usize, label: usize) -> [f64; 2] {
    let rows = 1 << (size.ilog2() / 2);
    let columns = size / rows;
    let x = centred(gray_position(label / rows), columns);
    let y = centred(gray_position(label % rows), rows);
    let half = rows as f64 / 2.0;
    if columns == rows || x.abs() < 3.0 * half {
        return [x, y];
    }
    let [folded_x, folded_y] = if y.abs() < half {
        [4.0 * half - x.abs(), y.abs() + 2.0 * half]
    } else {
        [x.abs() - 2.0 * half, 4.0 * half - y.abs()]
    };
    [x.signum() * folded_x, y.signum() * folded_y]
}

/// A grid's places by label, where each of the three lowest bits doubles the least squared distance.
fn partitioned(side: usize, mut places: Vec<Place>) -> Vec<Place> {
    const SUBSETS: usize = 8;
    let subset = |(x, y): Place| (x + y) % 2 + 2 * (x % 2) + 4 * ((x / 2 + y / 2) % 2);
    // Squares go on halving; within a subset of a cross the points keep their order.
    if side.is_power_of_two() {
        places.sort_by_key(|&(x, y)| x / 2 % 2 + 2 * ((x / 4 + y / 4) % 2) + 4 * (x / 4));
    }
    places.sort_by_key(|&place| subset(place));
    let members = places.len() / SUBSETS;
    let place = |label: usize| places[label % SUBSETS * members + label / SUBSETS];
    (0..places.len()).map(place).collect()
}
