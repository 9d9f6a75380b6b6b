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

/// The addresses of the short rate 3/4 code (ETSI EN 302 307, table C.7). ldpc-toolbox 0.12 gives this one code 15120
/// checks where it has 4320, which hides most of its table.
fn short_three_quarters() -> Vec<Vec<usize>> {
    #[rustfmt::skip]
    const PAIRS: [[usize; 2]; 32] = [
        [2681, 2135], [3107, 4027], [2637, 3373], [3830, 3449], [4129, 2060], [4184, 2742], [3946, 1070], [2239, 984],
        [1458, 3031], [3003, 1328], [1137, 1716], [132, 3725], [1817, 638], [1774, 3447], [3632, 1257], [542, 3694],
        [1015, 1945], [1948, 412], [995, 2238], [4141, 1907], [2480, 3079], [3021, 1088], [713, 1379], [997, 3903],
        [2323, 3361], [1110, 986], [2532, 142], [1690, 2405], [1298, 1881], [615, 174], [1648, 3112], [1415, 2808],
    ];
    let first = vec![
        3, 3198, 478, 4207, 1481, 1009, 2616, 1924, 3437, 554, 683, 1801,
    ];
    std::iter::once(first)
        .chain(
            PAIRS
                .iter()
                .zip(4..)
                .map(|(&[a, b], layer)| vec![layer % 12, a, b]),
        )
        .collect()
}

impl Matrix {
    pub fn new(code: dvbs2::Code) -> Self {
        let h = code.h();
        // The checks on the first bit of each group.
        let addresses: Vec<Vec<usize>> = match code {
            dvbs2::Code::R3_4short => short_three_quarters(),
            _ => (0..h.num_cols() - h.num_rows())
                .step_by(Z)
                .map(|bit| h.iter_col(bit).copied().collect())
                .collect(),
        };
        let (length, data_groups) = (h.num_cols(), addresses.len());
        let (dimension, count) = (data_groups * Z, length / Z - data_groups);
        let mut layers: Vec<Vec<Circulant>> = vec![Vec::new(); count];
        for (group, rows) in addresses.iter().enumerate() {
            rows.iter().for_each(|row| {
                layers[row % count].push(Circulant {
                    group,
                    shift: row / count,
                })
            });
        }
        for (index, layer) in layers.iter_mut().enumerate() {
            layer.push(Circulant {
                group: data_groups + index,
                shift: 0,
            });
            layer.push(Circulant {
                group: data_groups + (index + count - 1) % count,
                shift: usize::from(index == 0),
            });
        }
        Self {
            length,
            dimension,
            layers,
        }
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
                let (head, wrapped) =
                    message[circulant.group * Z..][..Z].split_at(Z - circulant.shift);
                sums.iter_mut()
                    .zip(wrapped)
                    .for_each(|(sum, bit)| *sum ^= bit);
                sums[circulant.shift..]
                    .iter_mut()
                    .zip(head)
                    .for_each(|(sum, bit)| *sum ^= bit);
            }
            parity[index..]
                .iter_mut()
                .step_by(self.layers.len())
                .zip(sums)
                .for_each(|(bit, sum)| *bit = sum);
        }
        let mut running = 0;
        for bit in parity {
            running ^= *bit;
            *bit = running;
        }
    }
}
