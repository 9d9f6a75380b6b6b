//! A DVB-S2 parity-check matrix in its quasi-cyclic form.

use ldpc_toolbox::codes::dvbs2;

/// The side of a circulant.
pub const Z: usize = 360;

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
    pub fn new(code: dvbs2::Code) -> Self {
        let h = code.h();
        let (length, dimension) = (h.num_cols(), h.num_cols() - h.num_rows());
        let (count, data_groups) = (h.num_rows() / Z, dimension / Z);
        let mut layers: Vec<Vec<Circulant>> = vec![Vec::new(); count];
        for group in 0..data_groups {
            h.iter_col(group * Z).for_each(|row| layers[row % count].push(Circulant { group, shift: row / count }));
        }
        for (index, layer) in layers.iter_mut().enumerate() {
            layer.push(Circulant { group: data_groups + index, shift: 0 });
            layer.push(Circulant { group: data_groups + (index + count - 1) % count, shift: usize::from(index == 0) });
        }
        Self { length, dimension, layers }
    }

    /// Writes the codeword for `data`, one bit per byte.
    pub fn encode(&self, data: &[u8], codeword: &mut [u8]) {
        let (message, parity) = codeword[..self.length].split_at_mut(self.dimension);
        for (bits, byte) in message.as_chunks_mut::<8>().0.iter_mut().zip(data) {
            *bits = std::array::from_fn(|i| byte >> (7 - i) & 1);
        }
        for (index, layer) in self.layers.iter().enumerate() {
            let mut sums = [0u8; Z];
            for circulant in &layer[..layer.len() - 2] {
                let (head, wrapped) = message[circulant.group * Z..][..Z].split_at(Z - circulant.shift);
                sums.iter_mut().zip(wrapped).for_each(|(sum, bit)| *sum ^= bit);
                sums[circulant.shift..].iter_mut().zip(head).for_each(|(sum, bit)| *sum ^= bit);
            }
            parity[index..].iter_mut().step_by(self.layers.len()).zip(sums).for_each(|(bit, sum)| *bit = sum);
        }
        let mut running = 0;
        for bit in parity {
            running ^= *bit;
            *bit = running;
        }
    }
}
