//! A DVB-S2 parity-check matrix in its quasi-cyclic form, and the encoder.
//!
//! The standard's codes are irregular repeat-accumulate codes: each check sums some data bits and two neighbouring parity
//! bits, so the parity is a running sum. With the checks and the parity bits reordered, the matrix is made of 360 × 360
//! circulants but for one missing edge, and a row of circulants, a layer, can be worked on as a vector.

use super::tables::Table;
use crate::coding::bits;

/// The side of a circulant.
pub const Z: usize = 360;
/// The circulants at the end of each layer that are on parity bits.
const PARITY_CIRCULANTS: usize = 2;

/// Check `b` of a layer takes bit `(b + Z - shift) % Z` of a group.
#[derive(Clone, Copy, Debug)]
pub struct Circulant {
    pub group: usize,
    pub shift: usize,
}

/// Check `a + layers·b` of the standard is check `b` of layer `a`, and its parity bits are grouped likewise.
pub struct Matrix {
    pub length: usize,
    pub dimension: usize,
    /// Each layer's circulants; the last two are on parity bits. The very last of layer 0 has no edge at check 0.
    pub layers: Vec<Vec<Circulant>>,
}

impl Matrix {
    pub fn new(table: Table) -> Self {
        let rows = table.rows();
        let data_groups = rows.len();
        let layer_count = table.length / Z - data_groups;
        let mut layers: Vec<Vec<Circulant>> = vec![Vec::new(); layer_count];
        for (group, addresses) in rows.iter().enumerate() {
            for address in addresses {
                let shift = address / layer_count;
                layers[address % layer_count].push(Circulant { group, shift });
            }
        }
        for (index, layer) in layers.iter_mut().enumerate() {
            let previous = (index + layer_count - 1) % layer_count;
            layer.push(Circulant {
                group: data_groups + index,
                shift: 0,
            });
            layer.push(Circulant {
                group: data_groups + previous,
                shift: usize::from(index == 0),
            });
        }
        Self {
            length: table.length,
            dimension: data_groups * Z,
            layers,
        }
    }

    /// Writes the codeword for the bytes at the start of `data`, one bit per byte.
    pub fn encode(&self, data: &[u8], codeword: &mut [u8]) {
        bits::unpack(data, &mut codeword[..self.dimension]);
        self.fill_parity(codeword);
    }

    /// As [`Self::encode`], from one bit per byte. Zeros stand for any bits that are missing.
    pub fn encode_bits(&self, data: &[u8], codeword: &mut [u8]) {
        for (to, bit) in codeword.iter_mut().zip(data) {
            *to = bit & 1;
        }
        codeword[data.len()..self.dimension].fill(0);
        self.fill_parity(codeword);
    }

    fn fill_parity(&self, codeword: &mut [u8]) {
        let (message, parity) = codeword[..self.length].split_at_mut(self.dimension);
        for (index, layer) in self.layers.iter().enumerate() {
            let mut sums = [0u8; Z];
            for circulant in &layer[..layer.len() - PARITY_CIRCULANTS] {
                let group = &message[circulant.group * Z..][..Z];
                let (head, wrapped) = group.split_at(Z - circulant.shift);
                add(&mut sums, wrapped);
                add(&mut sums[circulant.shift..], head);
            }
            let places = parity[index..].iter_mut().step_by(self.layers.len());
            for (bit, sum) in places.zip(sums) {
                *bit = sum;
            }
        }
        let mut accumulator = 0;
        for bit in parity {
            accumulator ^= *bit;
            *bit = accumulator;
        }
    }
}

#[inline(always)]
fn add(sums: &mut [u8], bits: &[u8]) {
    for (sum, bit) in sums.iter_mut().zip(bits) {
        *sum ^= bit;
    }
}
