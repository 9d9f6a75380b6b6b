//! A terminated convolutional code as a block code.

use super::{BinaryDecoder, Overruled, Verdict, check_length, decode_at_best_scale, limited};
use crate::Result;
use crate::coding::bcjr::Bcjr;
use crate::coding::convolutional::{MAX_ANTIPODAL, ShiftRegister, antipodal_trellis};
use crate::coding::{Code, Decision, Decode, DecoderOptions, Received, bits};

/// The longest block. At K=9 its BCJR decoder takes 256 MB.
const MAX_DATA_BITS: usize = 1 << 17;
/// Larger LLRs count as this, which leaves most of the BCJR decoder's range for the extrinsic part.
const MAX_INPUT: f32 = 50.0;
/// The longest tail, for K=9.
const TAIL: [u8; 8] = [0; 8];

/// A rate 1/n convolutional code whose blocks start in state 0 and end with a tail of K - 1 zeros.
///
/// The bits come from the SIMD Viterbi decoder. Extrinsic LLRs come from the BCJR algorithm, which is exact for LLRs
/// up to ±50 and much slower. The verdict is always [`Verdict::Unchecked`].
pub struct Convolutional {
    register: ShiftRegister,
    viterbi: Box<dyn Decode>,
    bcjr: Bcjr,
    data_bits: usize,
    values: Vec<f32>,
    packed: Vec<u8>,
    codeword: Vec<u8>,
}

fn encode_with_tail(register: &mut ShiftRegister, bits: &[u8], codeword: &mut [u8]) {
    let (body, tail) = codeword.split_at_mut(bits.len() * register.outputs());
    register.encode(bits, body);
    register.encode(&TAIL[..register.memory()], tail);
}

impl Convolutional {
    /// Takes octal generators, as [`ConvEncoder`](crate::coding::stream::ConvEncoder) does, and 1 to 131072 bits per block.
    pub fn new(generators: &[impl AsRef<str>], data_bits: usize) -> Result<Self> {
        require!(
            (1..=MAX_DATA_BITS).contains(&data_bits),
            "a block of {data_bits} bits is out of range; give 1 to {MAX_DATA_BITS}"
        );
        let trellis = antipodal_trellis(generators)?;
        let register = ShiftRegister::new(generators)?;
        let steps = data_bits + register.memory();
        let mut bcjr = Bcjr::new(trellis.clone());
        bcjr.reserve(steps)?;
        Ok(Self {
            viterbi: trellis.decoder(DecoderOptions::new(Decision::Soft, 0))?,
            bcjr,
            data_bits,
            values: vec![0.0; steps * register.outputs()],
            packed: vec![0; data_bits.div_ceil(8)],
            codeword: vec![0; steps * register.outputs()],
            register,
        })
    }

    /// Fills `codeword` from a block of data bits.
    pub fn encode(&mut self, bits: &[u8], codeword: &mut [u8]) -> Result<()> {
        check_length("bits", bits, self.data_bits)?;
        check_length("codeword", codeword, self.code_bits())?;
        encode_with_tail(&mut self.register, bits, codeword);
        Ok(())
    }

    fn decode_at_scale(&mut self, llrs: &[f32], scale: f32, bits: &mut [u8]) -> Overruled {
        // A positive LLR stands for 0, which 2-PAM sends as -1.
        let gain = -scale.recip();
        for (value, &llr) in self.values.iter_mut().zip(llrs) {
            *value = limited(gain * llr, MAX_ANTIPODAL);
        }
        self.viterbi.decode(&self.values, 0.0, &mut self.packed);
        bits::unpack(&self.packed, bits);
        encode_with_tail(&mut self.register, bits, &mut self.codeword);
        Overruled::new(llrs, &self.codeword, scale)
    }

    fn fill_extrinsic(&mut self, llrs: &[f32], extrinsic: &mut [f32]) {
        // In noise of unit variance, the LLR of a 2-PAM value is -2 times the value.
        for (value, &llr) in self.values.iter_mut().zip(llrs) {
            *value = -0.5 * limited(llr, MAX_INPUT);
        }
        self.bcjr
            .run(Received::new(&self.values, 1.0), &mut [], extrinsic);
        for (posterior, &llr) in extrinsic.iter_mut().zip(llrs) {
            *posterior -= limited(llr, MAX_INPUT);
        }
    }
}

impl BinaryDecoder for Convolutional {
    fn code_bits(&self) -> usize {
        self.values.len()
    }

    fn data_bits(&self) -> usize {
        self.data_bits
    }

    fn decode(
        &mut self,
        llrs: &[f32],
        bits: &mut [u8],
        extrinsic: Option<&mut [f32]>,
    ) -> Result<Verdict> {
        check_length("llrs", llrs, self.code_bits())?;
        check_length("bits", bits, self.data_bits)?;
        if let Some(extrinsic) = extrinsic {
            check_length("extrinsic", extrinsic, self.code_bits())?;
            self.fill_extrinsic(llrs, extrinsic);
        }
        decode_at_best_scale(llrs, |scale| Ok(self.decode_at_scale(llrs, scale, bits)))?;
        Ok(Verdict::Unchecked)
    }
}
