//! The decoder on every code, over BPSK in Gaussian noise.

use super::*;
use crate::random::{Gaussian, SplitMix};
use crate::simd::Level;

/// One codeword and what the channel made of it.
struct Frame {
    data: Vec<u8>,
    codeword: Vec<u8>,
    llrs: Vec<f32>,
}

impl Frame {
    /// `esn0_db` is that of QPSK, where a symbol carries two of the bits.
    fn new(matrix: &Matrix, esn0_db: f32, seed: u64) -> Self {
        let mut random = SplitMix(seed);
        let mut data = vec![0; matrix.dimension / 8];
        random.fill(&mut data);
        let mut codeword = vec![0; matrix.length];
        matrix.encode(&data, &mut codeword);
        // A true LLR has a variance of twice its mean.
        let mean = 2.0 * 10f32.powf(esn0_db / 10.0);
        let mut llrs: Vec<f32> = codeword
            .iter()
            .map(|&bit| if bit == 0 { mean } else { -mean })
            .collect();
        Gaussian::new(&mut random).add(&mut llrs, (2.0 * mean).sqrt());
        Self {
            data,
            codeword,
            llrs,
        }
    }

    /// How many of these LLRs have the wrong sign.
    fn errors(&self, llrs: &[f32]) -> usize {
        let pairs = llrs.iter().zip(&self.codeword);
        pairs
            .filter(|&(&llr, &bit)| u8::from(llr < 0.0) != bit)
            .count()
    }
}

fn matrix(rate: &str) -> Arc<Matrix> {
    Arc::new(named_matrix(rate).unwrap())
}

#[test]
fn every_code_corrects_its_errors_and_counts_them() {
    for (rate, _) in CODES {
        let matrix = matrix(rate);
        let frame = Frame::new(&matrix, 7.5, 1);
        let mut decoder = Layered::new(matrix.clone(), Level::best());
        let mut data = vec![0; frame.data.len()];
        assert!(decoder.decode(&frame.llrs, &mut data).is_codeword, "{rate}");
        assert!(data == frame.data, "{rate}");
        assert_eq!(
            decoder.corrected_bits(),
            frame.errors(&frame.llrs),
            "{rate}"
        );
        let mut posteriors = vec![0.0; matrix.length];
        decoder.posteriors(&mut posteriors);
        assert_eq!(frame.errors(&posteriors), 0, "{rate}");
    }
}

#[test]
fn released_codes_keep_their_numbers() {
    let names: Vec<&str> = CODES.iter().map(|code| code.0).collect();
    assert_eq!(
        names.join(" "),
        "1/2 2/3 3/4 5/6 1/2-short 2/3-short 3/4-short 5/6-short \
         1/4 1/3 2/5 3/5 4/5 8/9 9/10 \
         1/4-short 1/3-short 2/5-short 3/5-short 4/5-short 8/9-short"
    );
}
