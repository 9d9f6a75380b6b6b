//! Looks at a recording's first samples for signs that they are being read in the wrong format.
//!
//! Each test asks for something that no sound recording shows, so it stays silent when in doubt: on signals that fill
//! most of a byte's range, and on complex signals too weak or too wide to make neighbouring samples alike.

use crate::Complex32;
use crate::io::SampleFormat;
use crate::io::format::Number;

/// The least that is judged, in values.
const LEAST_VALUES: usize = 2048;
/// Bytes in the wrong signedness crowd the ends of the range, and leave its middle quarter all but empty.
const MIDDLE: i32 = 32;
const MOST_IN_MIDDLE: f64 = 0.06;
const LEAST_MEAN_SIZE: f64 = 88.0;
/// Real values are judged in pieces of this many, of which this share must look complex.
const PIECE: usize = 4096;
const COMPLEX_SHARE: f64 = 0.25;
/// Correlations that count as none, and as clear. A piece of noise has a deviation of 0.02.
const UNCORRELATED: f32 = 0.1;
const CORRELATED: f32 = 0.2;
/// No recorder writes floats this large, and a tenth of all bit patterns give more.
const ABSURD: f32 = 1e18;
const ABSURD_SHARE: f64 = 0.02;

/// The format with the other signedness, if the bytes are plainly in that one.
pub fn other_signedness(format: SampleFormat, bytes: &[u8]) -> Option<SampleFormat> {
    if format.width != 1 || format.is_g711() || bytes.len() < LEAST_VALUES {
        return None;
    }
    let mut total_size = 0;
    let mut in_middle = 0;
    for &byte in bytes {
        let value = if format.number == Number::Signed {
            i32::from(byte as i8)
        } else {
            i32::from(byte) - 128
        };
        total_size += u64::from(value.unsigned_abs());
        in_middle += u64::from(value.abs() < MIDDLE);
    }
    let count = bytes.len() as f64;
    if (total_size as f64) < LEAST_MEAN_SIZE * count || in_middle as f64 > MOST_IN_MIDDLE * count {
        return None;
    }
    let number = if format.number == Number::Signed {
        Number::Unsigned
    } else {
        Number::Signed
    };
    Some(SampleFormat { number, ..format })
}

/// I is unlike its own Q, but like the next I or, off centre, its Q is. No real signal treats even and odd values so.
fn piece_is_complex(pairs: &[Complex32]) -> bool {
    let mean = pairs.iter().sum::<Complex32>() / pairs.len() as f32;
    let mut power = 0.0;
    let mut within_pair = 0.0;
    let mut across_pairs = 0.0;
    let mut two_apart = 0.0;
    for window in pairs.windows(2) {
        let this = window[0] - mean;
        let next = window[1] - mean;
        power += this.norm_sqr() / 2.0;
        within_pair += this.re * this.im;
        across_pairs += this.im * next.re;
        two_apart += (this.re * next.re + this.im * next.im) / 2.0;
    }
    within_pair.abs() < UNCORRELATED * power
        && across_pairs.abs().max(two_apart) > CORRELATED * power
}

fn decode(format: SampleFormat, bytes: &[u8]) -> Vec<Complex32> {
    let mut samples = vec![Complex32::ZERO; bytes.len() / format.sample_bytes()];
    format.decode(bytes, &mut samples);
    samples
}

/// The complex format, if values that are being read as real are plainly I and Q in turn.
pub fn complex_twin(format: SampleFormat, bytes: &[u8]) -> Option<SampleFormat> {
    if format.complex || format.channels > 1 || format.width == 3 || format.is_g711() {
        return None;
    }
    let twin = SampleFormat {
        complex: true,
        ..format
    };
    let pairs = decode(twin, bytes);
    let pieces = pairs
        .chunks_exact(PIECE / 2)
        .filter(|piece| piece.iter().any(|&pair| pair != piece[0]));
    let complex = pieces
        .clone()
        .filter(|piece| piece_is_complex(piece))
        .count();
    (complex as f64 > COMPLEX_SHARE * pieces.count() as f64).then_some(twin)
}

/// Whether bytes that are being read as floats cannot be.
pub fn are_not_floats(format: SampleFormat, bytes: &[u8]) -> bool {
    if format.number != Number::Float {
        return false;
    }
    let samples = decode(format, bytes);
    let absurd = samples
        .iter()
        .filter(|sample| sample.re.is_nan() || sample.re.abs() > ABSURD)
        .count();
    samples.len() >= 64 && absurd as f64 > ABSURD_SHARE * samples.len() as f64
}
