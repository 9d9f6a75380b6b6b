//! The telephone network's logarithmic bytes, of ITU-T G.711: a sign, a segment of three bits, and a step of four.
//!
//! Each segment's steps are twice the size of the last's. Values come out with 16-bit full scale at ±1.

const FULL_SCALE: f32 = 32768.0;

/// Whether the sign bit is set, the segment, and the step.
fn fields(byte: u8) -> (bool, i32, i32) {
    let bits = i32::from(byte);
    (bits & 0x80 != 0, bits >> 4 & 7, bits & 15)
}

pub fn mu_law(byte: u8) -> f32 {
    /// It makes the segments start at powers of two.
    const BIAS: i32 = 132;
    let (is_negative, segment, step) = fields(!byte);
    let size = ((8 * step + BIAS) << segment) - BIAS;
    let value = if is_negative { -size } else { size };
    value as f32 / FULL_SCALE
}

pub fn a_law(byte: u8) -> f32 {
    /// Every other bit is inverted on the line.
    const INVERTED: u8 = 0x55;
    let (is_positive, segment, step) = fields(byte ^ INVERTED);
    let middle = 16 * step + 8;
    // The first two segments have steps of one size.
    let size = match segment {
        0 => middle,
        _ => (256 + middle) << (segment - 1),
    };
    let value = if is_positive { size } else { -size };
    value as f32 / FULL_SCALE
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_and_greatest_bytes_have_the_standards_values() {
        for (byte, value) in [(0xff, 0.0), (0xfe, 8.0), (0x80, 32124.0), (0, -32124.0)] {
            assert_eq!(mu_law(byte) * FULL_SCALE, value);
        }
        for (byte, value) in [(0xd5, 8.0), (0x55, -8.0), (0xaa, 32256.0), (0x2a, -32256.0)] {
            assert_eq!(a_law(byte) * FULL_SCALE, value);
        }
    }
}
