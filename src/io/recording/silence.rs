//! Digital silence, with which a transmitter ends a burst on a pipe.

use crate::Complex32;
use crate::io::SampleFormat;

/// The zero samples in a row that end a burst. Even in 8 bits, a signal does not stay at zero for so long.
pub const BURST_END_SAMPLES: usize = 16;

/// The zeros at the end of `samples`, up to [`BURST_END_SAMPLES`].
pub fn trailing_zeros(samples: &[Complex32]) -> usize {
    let last = samples.iter().rev().take(BURST_END_SAMPLES);
    last.take_while(|&&sample| sample == Complex32::ZERO)
        .count()
}

/// Whether `bytes` are whole samples that end as a burst does.
pub fn ends_burst(format: SampleFormat, bytes: &[u8]) -> bool {
    let tail_bytes = BURST_END_SAMPLES * format.sample_bytes();
    if bytes.len() < tail_bytes || !bytes.len().is_multiple_of(format.sample_bytes()) {
        return false;
    }
    let mut tail = [Complex32::ZERO; BURST_END_SAMPLES];
    format.decode(&bytes[bytes.len() - tail_bytes..], &mut tail);
    trailing_zeros(&tail) == BURST_END_SAMPLES
}
