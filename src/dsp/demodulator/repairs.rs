//! What is done to a stretch of samples before its transform.

use crate::Complex32;
use crate::dsp::power;

/// A piece's ends are limited to this many times its own power.
const GUARD_LIMIT: f32 = 4.0;

/// Limits the first and the last so many samples to the level of the others, which a stronger burst may border on.
pub fn limit_ends(samples: &mut [Complex32], [head, tail]: [usize; 2]) {
    if head + tail == 0 || head + tail >= samples.len() {
        return;
    }
    let (first, rest) = samples.split_at_mut(head);
    let (middle, last) = rest.split_at_mut(rest.len() - tail);
    let limit = GUARD_LIMIT * power(middle);
    for sample in first.iter_mut().chain(last) {
        if sample.norm_sqr() > limit {
            *sample *= (limit / sample.norm_sqr()).sqrt();
        }
    }
}

/// Returns the mean.
pub fn remove_mean(samples: &mut [Complex32]) -> Complex32 {
    const LANES: usize = 8;
    let (vectors, rest) = samples.as_chunks::<LANES>();
    let mut sums = [Complex32::ZERO; LANES];
    for vector in vectors {
        for lane in 0..LANES {
            sums[lane] += vector[lane];
        }
    }
    let mean = sums.iter().chain(rest).sum::<Complex32>() / samples.len() as f32;
    for sample in samples {
        *sample -= mean;
    }
    mean
}
