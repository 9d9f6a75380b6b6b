//! Whether the transmitter randomised its frames, where the user has not said.
//!
//! With a shortened code, only the right reading passes Reed-Solomon decoding. But at full length, and interleaving
//! depths of 1, 2, 4 and 8, the randomiser's sequence is itself a codeword, so both readings always pass. Then only the
//! data can tell: headers, fill and text repeat some byte values far more than chance would, and the wrong reading does
//! not. Data that look random, as compressed or encrypted data do, cannot tell, and the standard's reading is kept.

/// Deviations above chance at which bytes count as structured. Random frames pass it less than once in 10⁹.
const STRUCTURED: f64 = 9.0;
/// With fewer bytes, the count of equal pairs is too far from normal for that threshold.
const LEAST_BYTES: usize = 200;

/// Whether equal bytes are far more common than in random data.
pub fn is_structured(bytes: impl Iterator<Item = u8>) -> bool {
    let mut counts = [0u32; 256];
    let mut equal_pairs = 0;
    let mut length = 0;
    for byte in bytes {
        equal_pairs += counts[usize::from(byte)];
        counts[usize::from(byte)] += 1;
        length += 1;
    }
    if length < LEAST_BYTES {
        return false;
    }
    let by_chance = (length * (length - 1) / 2) as f64 / 256.0;
    f64::from(equal_pairs) > by_chance + STRUCTURED * by_chance.sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix;

    #[test]
    fn random_frames_are_not_structured_and_a_quarter_of_fill_is() {
        let mut random = SplitMix(1);
        let mut frame = [0; 223];
        for _ in 0..200_000 {
            random.fill(&mut frame);
            assert!(!is_structured(frame.into_iter()));
        }
        frame[170..].fill(0x55);
        assert!(is_structured(frame.into_iter()));
    }
}
