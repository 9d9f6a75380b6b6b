//! Symbols, or the LLRs of a binary code, to bytes or to their LLRs.

use super::Encoder;
use crate::coding::bcjr::Bcjr;
use crate::coding::convolutional::MAX_ANTIPODAL;
use crate::coding::soft::{
    Overruled, check_noise_power, decode_at_best_scale, limited, typical_size,
};
use crate::coding::{Axes, Decision, Decode, DecoderOptions, Effort};
use crate::coding::{Received, Scheme, Structure, Watch};
use crate::{Complex32, Result};

/// The most that an LLR counts for, in typical sizes, in a decoder that works on LLRs itself.
const MOST_TYPICAL_SIZES: f32 = 16.0;

/// Decodes what an [`Encoder`] of the same scheme has encoded, to bytes or to LLRs.
pub struct Decoder {
    scheme: Scheme,
    decision: Decision,
    inner: Box<dyn Decode>,
    /// From the symbols' scale to the constellation's, and the part of that which `inner` does not apply itself.
    gain: f32,
    gain_left: f32,
    /// A trellis's soft-output decoder, which is built when it is first needed.
    bcjr: Option<Bcjr>,
    /// Likewise the encoder, and its bits, that a result is checked against its LLRs with.
    reencoder: Option<Encoder>,
    codeword: Vec<u8>,
    watch: Watch,
    values: Vec<f32>,
    /// The hard decisions that come with an iterative decoder's soft output.
    unit: Vec<u8>,
}

impl Scheme {
    /// A decoder for this scheme, on the fastest instruction set that the processor has.
    pub fn decoder(&self, decision: Decision) -> Result<Decoder> {
        let mut inner = self.value_decoder(DecoderOptions::new(decision, 0))?;
        let gain = Axes::Iq.scale(self).recip();
        let gain_left = if inner.absorb_gain(gain) { 1.0 } else { gain };
        Ok(Decoder {
            scheme: self.clone(),
            decision,
            inner,
            gain,
            gain_left,
            bcjr: None,
            reencoder: None,
            codeword: Vec::new(),
            watch: Watch::new(),
            values: Vec::new(),
            unit: Vec::new(),
        })
    }
}

/// `values` times `gain`. They are copied into `room` only if that changes them.
fn scaled<'a>(values: &'a [f32], gain: f32, room: &'a mut Vec<f32>) -> &'a [f32] {
    if gain == 1.0 {
        return values;
    }
    room.clear();
    room.extend(values.iter().map(|value| value * gain));
    room
}

impl Decoder {
    /// Lets `watch` follow and stop its work.
    pub fn set_watch(&mut self, watch: &Watch) {
        self.watch = watch.clone();
    }

    /// Fills `data` from its symbols, which must be at the encoder's scale and phase.
    ///
    /// `noise_power` is the complex noise's variance, N0 for unit Es. Trellis, block and lattice codes do without it.
    pub fn decode(
        &mut self,
        symbols: &[Complex32],
        noise_power: f32,
        data: &mut [u8],
    ) -> Result<()> {
        self.scheme.check_symbols(data.len(), symbols.len())?;
        let variance = self.variance(noise_power)?;
        let values = bytemuck::cast_slice(symbols);
        self.decode_pieces(values, variance, data, scaled)
    }

    /// Fills `data` from an LLR, ln P(0)/P(1), for each bit that [`Encoder::encode_bits`] wrote.
    ///
    /// Zero and NaN are erasures, and an infinity, or any very large LLR, is a known bit. Their scale matters only to
    /// a code that [needs the noise power](Scheme::needs_noise_power). There an LLR counts for at most 16 times their
    /// typical size. The other codes decode again, at a finer scale, where the weak LLRs were lost beside the strong.
    ///
    /// ```
    /// use trellink::{Decision, Scheme};
    ///
    /// let scheme: Scheme = "conv:171,133:pam2".parse()?;
    /// let mut bits = vec![0; scheme.code_bits(2)?];
    /// scheme.encoder().encode_bits(b"ok", &mut bits)?;
    /// let mut llrs: Vec<f32> = bits.iter().map(|&bit| 3.0 - 6.0 * f32::from(bit)).collect();
    /// llrs[5] = -llrs[5];
    ///
    /// let mut data = [0; 2];
    /// scheme.decoder(Decision::Soft)?.decode_from_llrs(&llrs, &mut data)?;
    /// assert_eq!(&data, b"ok");
    /// # Ok::<(), trellink::Error>(())
    /// ```
    pub fn decode_from_llrs(&mut self, llrs: &[f32], data: &mut [u8]) -> Result<()> {
        self.scheme.check_code_bits(data.len(), llrs.len())?;
        if self.scheme.needs_noise_power() {
            return self.decode_at_size(llrs, typical_size(llrs), data);
        }
        self.codeword.resize(llrs.len(), 0);
        decode_at_best_scale(llrs, |size| {
            self.decode_at_size(llrs, size, data)?;
            let encoder = self.reencoder.get_or_insert_with(|| self.scheme.encoder());
            encoder.encode_bits(data, &mut self.codeword)?;
            Ok(Overruled::new(llrs, &self.codeword, size))
        })
    }

    /// An LLR of this `size` becomes a value on a point of 2-PAM.
    fn decode_at_size(&mut self, llrs: &[f32], size: f32, data: &mut [u8]) -> Result<()> {
        // A value y of 2-PAM, in noise of variance v, has the LLR 2 y p / v, where p is the point for 0. So these
        // values have the same LLRs, and the size that the decoders expect.
        let variance = 2.0 / size;
        let mut most = MAX_ANTIPODAL * size;
        if self.scheme.needs_noise_power() {
            most = MOST_TYPICAL_SIZES * size;
        }
        let symbol_per_llr = self.scheme.constellation().points[0].re / size / self.gain;
        self.decode_pieces(llrs, variance, data, |llrs, gain, room| {
            room.clear();
            for &llr in llrs {
                room.push(limited(llr, most) * symbol_per_llr * gain);
            }
            room
        })
    }

    /// `convert` takes a piece's input, multiplies it by a gain, and gives the values, for which it has some room.
    fn decode_pieces(
        &mut self,
        input: &[f32],
        variance: f32,
        data: &mut [u8],
        convert: impl for<'a> Fn(&'a [f32], f32, &'a mut Vec<f32>) -> &'a [f32],
    ) -> Result<()> {
        let bytes = data.len();
        for piece in self.scheme.pieces(bytes) {
            self.watch.report(piece.bytes.start, bytes)?;
            let length = self.scheme.values(piece.bytes.len());
            let input = &input[2 * piece.symbols.start..][..length];
            let values = convert(input, self.gain_left, &mut self.values);
            let mut received = Received::new(values, variance);
            if piece.bytes.len() == bytes {
                received = received.with_watch(&self.watch);
            }
            self.inner.decode_frame(received, &mut data[piece.bytes]);
        }
        self.watch.report(1, 1)
    }

    /// The work and the timeouts of the last [`Self::decode`]; `None` unless the scheme is decoded sequentially.
    pub fn effort(&self) -> Option<Effort> {
        self.inner.effort().if_any()
    }

    /// As [`Self::decode`], but gives each data bit's a-posteriori LLR, ln P(0)/P(1): eight for a byte, its high bit first.
    ///
    /// It needs [`Decision::Soft`], the true `noise_power`, and an uncoded, trellis, LDPC, multilevel or turbo scheme with no
    /// outer code. Trellis codes go through the BCJR algorithm, which is much slower than `decode`, saturates at ±200,
    /// and takes frames of up to 2^26 states times steps. A multilevel code's LLRs take the levels below as right.
    ///
    /// ```
    /// use trellink::{Decision, Scheme};
    ///
    /// let scheme: Scheme = "tcm:8:psk8".parse()?;
    /// let symbols = scheme.encoder().encode(&[0x80])?.to_vec();
    /// let mut llrs = [0.0; 8];
    /// scheme.decoder(Decision::Soft)?.decode_llrs(&symbols, 0.2, &mut llrs)?;
    /// assert!(llrs[0] < -10.0 && llrs[1] > 10.0);
    /// # Ok::<(), trellink::Error>(())
    /// ```
    pub fn decode_llrs(
        &mut self,
        symbols: &[Complex32],
        noise_power: f32,
        llrs: &mut [f32],
    ) -> Result<()> {
        require!(
            self.decision == Decision::Soft,
            "{} decisions give no soft output; build the decoder with Decision::Soft",
            self.decision
        );
        require!(
            llrs.len().is_multiple_of(8),
            "{} LLRs are not those of whole bytes; give 8 for each",
            llrs.len()
        );
        let bytes = llrs.len() / 8;
        self.scheme.check_symbols(bytes, symbols.len())?;
        let variance = self.variance(noise_power)?;
        let values: &[f32] = &bytemuck::cast_slice(symbols)[..self.scheme.values(bytes)];
        match self.scheme.structure() {
            Structure::Trellis(trellis) if !self.scheme.has_outer_code() => {
                let bcjr = self.bcjr.get_or_insert_with(|| Bcjr::new(trellis.clone()));
                bcjr.reserve(trellis.periods(bytes))?;
                let values = scaled(values, self.gain, &mut self.values);
                let received = Received::new(values, variance).with_watch(&self.watch);
                bcjr.run(received, llrs, &mut []);
            }
            Structure::Ldpc(_) | Structure::Turbo(_) => {
                self.decode_unit_llrs(values, variance, llrs)?;
            }
            _ => {
                return Err(invalid!(
                    "{} has no soft output; use decode, or an uncoded, trellis, LDPC or turbo scheme with no outer code",
                    self.scheme.name()
                ));
            }
        }
        self.watch.report(1, 1)
    }

    fn decode_unit_llrs(&mut self, values: &[f32], variance: f32, llrs: &mut [f32]) -> Result<()> {
        let unit_bytes = self.scheme.unit_bytes();
        self.unit.resize(unit_bytes, 0);
        let units = values.chunks_exact(self.scheme.values(unit_bytes));
        let unit_count = units.len();
        for (index, (values, llrs)) in units.zip(llrs.chunks_exact_mut(8 * unit_bytes)).enumerate()
        {
            self.watch.report(index, unit_count)?;
            let values = scaled(values, self.gain_left, &mut self.values);
            self.inner
                .decode_unit_llrs(values, variance, &mut self.unit, llrs);
        }
        Ok(())
    }

    /// Of each value, at the constellation's scale.
    fn variance(&self, noise_power: f32) -> Result<f32> {
        check_noise_power(noise_power)?;
        Ok(noise_power * self.gain * self.gain / 2.0)
    }
}
