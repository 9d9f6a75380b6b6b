//! The search for the attached sync marker, in its encoded form and before any decoding.
//!
//! Each value of a received pair is correlated with each generator's part of the encoded marker. Which parts match, and
//! with what signs, gives the pairing, the generators' order, the inversion and the polarity for that one frame. The
//! marker is only 52 known values long, so a match proves nothing: it says where decoding is worth a try.

use super::{Inner, MARKER};
use crate::simd::Level;

/// The marker's first six bits are encoded together with whatever came before them.
pub const UNKNOWN_BITS: usize = 6;
const KNOWN_BITS: usize = 8 * MARKER.len() - UNKNOWN_BITS;
/// Positions searched at a time.
pub const CHUNK: usize = 256;
/// The values that searching a chunk looks at.
pub const SPAN: usize = CHUNK + 16 * MARKER.len();

/// How the received pairs relate to the outputs of 171 and 133.
#[derive(Clone, Copy, Default)]
pub struct Variant {
    /// Whether 133 comes first.
    swapped: bool,
    /// The polarity of each generator's output.
    signs: [f32; 2],
}

impl Variant {
    /// A received pair as the outputs of 171 and 133.
    pub fn undo(&self, [first, second]: [f32; 2]) -> [f32; 2] {
        if self.swapped {
            [second * self.signs[0], first * self.signs[1]]
        } else {
            [first * self.signs[0], second * self.signs[1]]
        }
    }
}

pub struct MarkerSearch {
    /// The outputs of 171 and 133 for the marker's known bits.
    encoded: Vec<[f32; 2]>,
    /// For each position: the two generators' correlations with the pairs as they come, and with the pairs swapped.
    direct: [[f32; CHUNK]; 2],
    swapped: [[f32; CHUNK]; 2],
    /// For each position, the energy of the values that were correlated.
    energy: [f32; CHUNK],
}

impl MarkerSearch {
    pub fn new(differential: bool) -> Self {
        Self {
            encoded: Inner::default()
                .encode(&MARKER, differential)
                .skip(UNKNOWN_BITS)
                .collect(),
            direct: [[0.0; CHUNK]; 2],
            swapped: [[0.0; CHUNK]; 2],
            energy: [0.0; CHUNK],
        }
    }

    /// Correlates at each of the first [`CHUNK`] positions of [`SPAN`] values.
    pub fn correlate(&mut self, values: &[f32]) {
        let mut direct = [[0.0; CHUNK]; 2];
        let mut swapped = [[0.0; CHUNK]; 2];
        let mut energy = [0.0; CHUNK];
        dispatch!(Level::best(), |_| {
            for (k, [first, second]) in self.encoded.iter().enumerate() {
                let even = &values[2 * (UNKNOWN_BITS + k)..][..CHUNK];
                let odd = &values[2 * (UNKNOWN_BITS + k) + 1..][..CHUNK];
                for i in 0..CHUNK {
                    direct[0][i] += even[i] * first;
                    direct[1][i] += odd[i] * second;
                    swapped[0][i] += odd[i] * first;
                    swapped[1][i] += even[i] * second;
                    energy[i] += even[i] * even[i] + odd[i] * odd[i];
                }
            }
        });
        self.direct = direct;
        self.swapped = swapped;
        self.energy = energy;
    }

    /// The best variant at a position of the chunk, and its normalised correlation, from 0 to 1.
    pub fn best_at(&self, index: usize) -> (Variant, f32) {
        let strength = |sums: &[[f32; CHUNK]; 2]| sums[0][index].abs() + sums[1][index].abs();
        let swapped = strength(&self.swapped) > strength(&self.direct);
        let sums = if swapped { &self.swapped } else { &self.direct };
        let variant = Variant {
            swapped,
            signs: [sums[0][index].signum(), sums[1][index].signum()],
        };
        let greatest = (2.0 * KNOWN_BITS as f32 * self.energy[index]).sqrt();
        (variant, strength(sums) / greatest.max(f32::MIN_POSITIVE))
    }
}
