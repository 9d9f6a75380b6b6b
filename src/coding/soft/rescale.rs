//! Finds the scale for LLRs whose sizes range more widely than a decoder's integer metrics, as they do in slow fading.
//!
//! At the [typical size](super::typical_size) the weak LLRs may round to nothing, though all the errors are among them.
//! The LLRs whose signs the decoder has overruled show where the decisions are close: true ones have a size of about 2,
//! at any SNR. If those are far below the scale, the block is decoded again at theirs. The result stands only if it
//! overrules less in sum, which is to say that it is the more likely codeword. One scale still serves the whole block, so
//! its LLRs must all be in one unit.

use super::{limited, typical_size};
use crate::Result;
use crate::coding::convolutional::CERTAIN_LLR;
use crate::simd::LANES;

/// The scale that suits a decoder, in sizes of an overruled LLR.
const SCALE_PER_OVERRULED: f32 = 2.5;
/// A scale that is too large by less than this factor does no harm.
const HARMLESS_EXCESS: f32 = 3.0;
const MOST_RESCALINGS: usize = 3;
/// An overruled LLR over this share of the scale was not lost by rounding, and says nothing of the weak ones.
const WEAK_SHARE: f32 = 0.5;
/// Sums of so many stay exact enough in single precision.
const RUN: usize = 1024;

/// Sums over the sizes of the LLRs that have the other sign than a codeword's bits.
#[derive(Default)]
pub struct Overruled {
    /// The most likely codeword has the least.
    all: f64,
    weak: f64,
    weak_squares: f64,
}

impl Overruled {
    /// `scale` is that at which the codeword was found.
    pub fn new(llrs: &[f32], codeword: &[u8], scale: f32) -> Self {
        let mut overruled = Self::default();
        for (llrs, bits) in llrs.chunks(RUN).zip(codeword.chunks(RUN)) {
            overruled.add_run(llrs, bits, WEAK_SHARE * scale);
        }
        overruled
    }

    /// The sizes are found first, and each lane has its own sums, so that the compiler can use vectors.
    fn add_run(&mut self, llrs: &[f32], bits: &[u8], most_weak: f32) {
        let mut sizes = [0_f32; RUN];
        for ((size, &llr), &bit) in sizes.iter_mut().zip(llrs).zip(bits) {
            let against = if bit == 0 { -llr } else { llr };
            *size = limited(against, CERTAIN_LLR).max(0.0);
        }
        let mut all = [0_f32; LANES];
        let mut weak = [0_f32; LANES];
        let mut weak_squares = [0_f32; LANES];
        for chunk in sizes.as_chunks::<LANES>().0 {
            for (lane, &size) in chunk.iter().enumerate() {
                let weak_size = if size < most_weak { size } else { 0.0 };
                all[lane] += size;
                weak[lane] += weak_size;
                weak_squares[lane] += weak_size * weak_size;
            }
        }
        self.all += f64::from(all.iter().sum::<f32>());
        self.weak += f64::from(weak.iter().sum::<f32>());
        self.weak_squares += f64::from(weak_squares.iter().sum::<f32>());
    }

    /// The weak ones' mean size, if there are any. Each is weighted by its size, so the many of a deep fade count for little.
    fn size(&self) -> Option<f32> {
        if self.weak_squares == 0.0 {
            return None;
        }
        Some((self.weak_squares / self.weak) as f32)
    }
}

/// `decode` decodes the `llrs` over the scale that it is given. Its last result is the best.
pub fn decode_at_best_scale(
    llrs: &[f32],
    mut decode: impl FnMut(f32) -> Result<Overruled>,
) -> Result<()> {
    let mut scale = typical_size(llrs);
    let mut overruled = decode(scale)?;
    for _ in 0..MOST_RESCALINGS {
        let Some(size) = overruled.size() else {
            break;
        };
        let finer_scale = SCALE_PER_OVERRULED * size;
        if scale < HARMLESS_EXCESS * finer_scale {
            break;
        }
        let finer = decode(finer_scale)?;
        if finer.all > overruled.all {
            decode(scale)?;
            break;
        }
        scale = finer_scale;
        overruled = finer;
    }
    Ok(())
}
