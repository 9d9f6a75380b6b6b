//! The layered decoder's soft output.

use super::{LIMIT, Layered, SCALE};
use crate::coding::ldpc::matrix::Z;

impl Layered {
    /// The largest LLR that the decoder takes in. Larger ones count as this.
    pub const MAX_INPUT: f32 = LIMIT as f32 / SCALE;

    /// The a-posteriori LLRs of the last codeword, in the standard's order: of its data, and of its parity if there is room.
    pub fn posteriors(&self, llrs: &mut [f32]) {
        let to_llr = |belief: u16| f32::from(belief as i16) / SCALE;
        let (data_groups, parity_groups) = self.posteriors.split_at(self.matrix.dimension / Z);
        let (data, parity) = llrs.split_at_mut(self.matrix.dimension);
        for (llrs, group) in data.chunks_exact_mut(Z).zip(data_groups) {
            for (llr, &belief) in llrs.iter_mut().zip(group) {
                *llr = to_llr(belief);
            }
        }
        for (place, llrs) in parity.chunks_exact_mut(parity_groups.len()).enumerate() {
            for (llr, group) in llrs.iter_mut().zip(parity_groups) {
                *llr = to_llr(group[place]);
            }
        }
    }
}
