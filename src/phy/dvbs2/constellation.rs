//! The four constellations at unit mean energy, and the bit interleaver that goes with them.

use super::Modcod;
use super::modcod::Modulation;
use crate::Complex32;

/// A point's ring, from the innermost, and its angle in degrees.
type Place = (usize, f32);

/// Each by its label, as in figures 9 to 12 of EN 302 307-1.
const QPSK: [Place; 4] = [(0, 45.0), (0, -45.0), (0, 135.0), (0, -135.0)];
#[rustfmt::skip]
const PSK8: [Place; 8] = [
    (0, 45.0), (0, 0.0), (0, 180.0), (0, -135.0), (0, 90.0), (0, -45.0), (0, 135.0), (0, -90.0),
];
#[rustfmt::skip]
const APSK16: [Place; 16] = [
    (1, 45.0), (1, -45.0), (1, 135.0), (1, -135.0), (1, 15.0), (1, -15.0), (1, 165.0), (1, -165.0),
    (1, 75.0), (1, -75.0), (1, 105.0), (1, -105.0), (0, 45.0), (0, -45.0), (0, 135.0), (0, -135.0),
];
#[rustfmt::skip]
const APSK32: [Place; 32] = [
    (1, 45.0), (1, 75.0), (1, -45.0), (1, -75.0), (1, 135.0), (1, 105.0), (1, -135.0), (1, -105.0),
    (2, 22.5), (2, 67.5), (2, -45.0), (2, -90.0), (2, 135.0), (2, 90.0), (2, -157.5), (2, -112.5),
    (1, 15.0), (0, 45.0), (1, -15.0), (0, -45.0), (1, 165.0), (0, 135.0), (1, -165.0), (0, -135.0),
    (2, 0.0), (2, 45.0), (2, -22.5), (2, -67.5), (2, 157.5), (2, 112.5), (2, 180.0), (2, -135.0),
];

/// The rings' radii over the innermost one's: tables 9 and 10.
fn radii(modcod: Modcod) -> &'static [f32] {
    match (modcod.modulation(), modcod.rate().name) {
        (Modulation::Qpsk | Modulation::Psk8, _) => &[1.0],
        (Modulation::Apsk16, "2/3") => &[1.0, 3.15],
        (Modulation::Apsk16, "3/4") => &[1.0, 2.85],
        (Modulation::Apsk16, "4/5") => &[1.0, 2.75],
        (Modulation::Apsk16, "5/6") => &[1.0, 2.70],
        (Modulation::Apsk16, "8/9") => &[1.0, 2.60],
        (Modulation::Apsk16, _) => &[1.0, 2.57],
        (Modulation::Apsk32, "3/4") => &[1.0, 2.84, 5.27],
        (Modulation::Apsk32, "4/5") => &[1.0, 2.72, 4.87],
        (Modulation::Apsk32, "5/6") => &[1.0, 2.64, 4.64],
        (Modulation::Apsk32, "8/9") => &[1.0, 2.54, 4.33],
        (Modulation::Apsk32, _) => &[1.0, 2.53, 4.30],
    }
}

pub struct Constellation {
    pub modulation: Modulation,
    /// By label.
    pub points: Vec<Complex32>,
    /// Whether the interleaver's first column gives a label's lowest bit, and not its highest.
    is_reversed: bool,
}

impl Constellation {
    pub fn of(modcod: Modcod) -> Self {
        let modulation = modcod.modulation();
        let places: &[Place] = match modulation {
            Modulation::Qpsk => &QPSK,
            Modulation::Psk8 => &PSK8,
            Modulation::Apsk16 => &APSK16,
            Modulation::Apsk32 => &APSK32,
        };
        let radii = radii(modcod);
        let mut points = Vec::new();
        for &(ring, degrees) in places {
            points.push(Complex32::from_polar(radii[ring], degrees.to_radians()));
        }
        let amplitude = crate::dsp::power(&points).sqrt();
        for point in &mut points {
            *point /= amplitude;
        }
        Self {
            modulation,
            points,
            is_reversed: modulation == Modulation::Psk8 && modcod.rate().name == "3/5",
        }
    }

    /// The points on the outer ring, which says most about the carrier's phase.
    pub fn symmetry(&self) -> usize {
        4 * (self.modulation.bits() - 1)
    }

    /// Which bit of a label, from the lowest, comes from this column of the interleaver. QPSK has no interleaver.
    ///
    /// The codeword is written down the columns, and each row is a symbol.
    pub fn bit_of_column(&self, column: usize) -> usize {
        if self.is_reversed {
            column
        } else {
            self.modulation.bits() - 1 - column
        }
    }

    /// Interleaves a codeword of one bit to a byte, and writes its labels.
    pub fn label(&self, codeword: &[u8], labels: &mut [u8]) {
        if self.modulation == Modulation::Qpsk {
            for (label, [first, second]) in labels.iter_mut().zip(codeword.as_chunks().0) {
                *label = first << 1 | second;
            }
            return;
        }
        labels.fill(0);
        for (column, bits) in codeword.chunks_exact(labels.len()).enumerate() {
            let place = self.bit_of_column(column);
            for (label, bit) in labels.iter_mut().zip(bits) {
                *label |= bit << place;
            }
        }
    }
}
