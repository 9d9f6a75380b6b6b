//! Parts that compose through LLRs, on slices.
//!
//! An LLR is ln P(0)/P(1), so positive for 0, and 0 for an erasure. Bits are `u8`, one to a byte. A [`Demapper`] turns
//! symbols into LLRs, and a [`BinaryDecoder`] turns LLRs into bits. Each can give the other extrinsic LLRs, which leave
//! out what it was told of the same bit, so the two can take turns. The LLRs of a repeated codeword simply add.
//!
//! ```
//! use trellink::coding::Axes;
//! use trellink::coding::soft::{BinaryDecoder, Convolutional, Demapper};
//! use trellink::coding::stream::Mapper;
//! use trellink::stage::{End, Pipe};
//!
//! let data = [1, 0, 1, 1, 0, 0];
//! let mut code = Convolutional::new(&["7", "5"], data.len())?;
//! let mut codeword = vec![0; code.code_bits()];
//! code.encode(&data, &mut codeword)?;
//! let mut mapper = Pipe::new(Mapper::new("qam16", Axes::Iq)?);
//! let symbols = mapper.push(&codeword, End::Stream);
//!
//! let mut demapper = Demapper::new("qam16", Axes::Iq)?;
//! let mut llrs = vec![0.0; code.code_bits()];
//! let mut priors = vec![0.0; code.code_bits()];
//! let mut decoded = [0; 6];
//! for _ in 0..3 {
//!     demapper.demap(symbols, 0.2, Some(&priors), &mut llrs)?;
//!     code.decode(&llrs, &mut decoded, Some(&mut priors))?;
//! }
//! assert_eq!(decoded, data);
//! # Ok::<(), trellink::Error>(())
//! ```

mod convolutional;
mod demapper;
mod ldpc;
mod rescale;
mod size;
#[cfg(test)]
mod tests;

pub use convolutional::Convolutional;
pub use demapper::Demapper;
pub use ldpc::Ldpc;
pub(crate) use rescale::{Overruled, decode_at_best_scale};
pub(crate) use size::typical_size;

use crate::Result;

/// What a decoder knows of its own result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// It reached a codeword that passes every check.
    Passed,
    /// It did not. The bits are its best guess.
    Failed,
    /// It always reaches a codeword, so it cannot tell.
    Unchecked,
}

/// The decoder of a binary block code. It allocates when it is built, and not while it decodes.
pub trait BinaryDecoder: Send {
    /// The bits in a codeword.
    fn code_bits(&self) -> usize;

    /// The data bits that a codeword carries.
    fn data_bits(&self) -> usize;

    /// Fills `bits` with the data, from an LLR for each bit of a codeword.
    ///
    /// `extrinsic`, if given, gets what the rest of the codeword says of each of its bits. It is an error for a slice to
    /// have the wrong length.
    fn decode(
        &mut self,
        llrs: &[f32],
        bits: &mut [u8],
        extrinsic: Option<&mut [f32]>,
    ) -> Result<Verdict>;
}

fn check_length<T>(name: &str, slice: &[T], expected: usize) -> Result<()> {
    require!(
        slice.len() == expected,
        "{name} has {} items; give {expected}",
        slice.len()
    );
    Ok(())
}

pub(crate) fn check_noise_power(noise_power: f32) -> Result<()> {
    require!(
        noise_power >= 0.0,
        "the noise power is {noise_power}; give zero or more"
    );
    Ok(())
}

/// An LLR as a decoder takes it in: no larger than `limit`, and an erasure if it is NaN.
pub(crate) fn limited(llr: f32, limit: f32) -> f32 {
    if llr.is_nan() {
        0.0
    } else {
        llr.clamp(-limit, limit)
    }
}
