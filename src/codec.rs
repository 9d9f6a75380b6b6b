//! The library's encoder and decoder: slices of bytes to complex symbols of unit mean energy, and back.

use crate::coding::Axes;
use crate::coding::{Decision, Decode, DecoderOptions, Encode, Scheme};
use crate::dsp::{floats, floats_mut};
use crate::{Complex32, Result};

/// Encodes slices, each as a frame of its own. Its buffers grow to the longest slice and are then reused.
pub struct Encoder {
    scheme: Scheme,
    inner: Box<dyn Encode>,
    labels: Vec<u8>,
    symbols: Vec<Complex32>,
}

/// Decodes what an [`Encoder`] of the same scheme has encoded.
pub struct Decoder {
    scheme: Scheme,
    inner: Box<dyn Decode>,
    values: Vec<f32>,
}

impl Scheme {
    /// The complex symbols that carry `bytes`, with the code's tail. PAM takes I and Q in turn.
    pub fn symbols(&self, bytes: usize) -> usize {
        Axes::Iq.payload_symbols(self, bytes)
    }

    /// An encoder for this scheme.
    pub fn encoder(&self) -> Encoder {
        Encoder {
            scheme: self.clone(),
            inner: self.label_encoder(0),
            labels: Vec::new(),
            symbols: Vec::new(),
        }
    }

    /// A decoder for this scheme, on the fastest instruction set that the processor has.
    pub fn decoder(&self, decision: Decision) -> Result<Decoder> {
        Ok(Decoder {
            scheme: self.clone(),
            inner: self.value_decoder(DecoderOptions::new(decision, 0))?,
            values: Vec::new(),
        })
    }

    fn check_length(&self, bytes: usize) -> Result<()> {
        let unit = self.unit_bytes();
        require!(
            bytes.is_multiple_of(unit),
            "{} takes whole multiples of {unit} bytes, not {bytes}; pad the data",
            self.name()
        );
        Ok(())
    }
}

impl Encoder {
    /// The symbols for `data`, whose length is a multiple of [`Scheme::unit_bytes`].
    pub fn encode(&mut self, data: &[u8]) -> Result<&[Complex32]> {
        self.scheme.check_length(data.len())?;
        self.labels.resize(self.scheme.code().labels(data.len()), 0);
        self.inner.encode(data, &mut self.labels);
        self.symbols.clear();
        self.symbols
            .resize(self.scheme.symbols(data.len()), Complex32::ZERO);
        self.scheme.constellation().map_scaled(
            &self.labels,
            Axes::Iq.scale(&self.scheme),
            floats_mut(&mut self.symbols),
        );
        Ok(&self.symbols)
    }
}

impl Decoder {
    /// Fills `data` from its symbols, which must be at the encoder's scale and phase.
    ///
    /// `noise_power` is the complex noise's variance, N0 for unit Es. Only the LDPC and multilevel codes use it.
    pub fn decode(
        &mut self,
        symbols: &[Complex32],
        noise_power: f32,
        data: &mut [u8],
    ) -> Result<()> {
        let (scheme, expected) = (&self.scheme, self.scheme.symbols(data.len()));
        scheme.check_length(data.len())?;
        require!(
            symbols.len() == expected,
            "{} bytes of {} take {expected} symbols, not {}; see Scheme::symbols",
            data.len(),
            scheme.name(),
            symbols.len()
        );
        require!(
            noise_power >= 0.0,
            "the noise power is {noise_power}; give zero or more"
        );
        let gain = Axes::Iq.scale(scheme).recip();
        self.values.clear();
        self.values.extend(
            floats(symbols)[..scheme.values(data.len())]
                .iter()
                .map(|value| value * gain),
        );
        self.inner
            .decode(&self.values, noise_power * gain * gain / 2.0, data);
        Ok(())
    }
}
