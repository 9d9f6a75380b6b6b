//! Bytes to symbols, or to the bits of a binary code.

use crate::coding::{Axes, Encode, Scheme, Watch};
use crate::{Complex32, Result};

/// Encodes slices, each as a frame of its own. Its buffers grow to the longest slice and are then reused.
pub struct Encoder {
    scheme: Scheme,
    inner: Box<dyn Encode>,
    watch: Watch,
    labels: Vec<u8>,
    symbols: Vec<Complex32>,
}

impl Scheme {
    /// An encoder for this scheme.
    pub fn encoder(&self) -> Encoder {
        Encoder {
            scheme: self.clone(),
            inner: self.label_encoder(0),
            watch: Watch::new(),
            labels: Vec::new(),
            symbols: Vec::new(),
        }
    }
}

impl Encoder {
    /// Lets `watch` follow and stop its work. A code with memory is stopped only between frames.
    pub fn set_watch(&mut self, watch: &Watch) {
        self.watch = watch.clone();
    }

    /// The symbols for `data`, whose length is a multiple of [`Scheme::unit_bytes`].
    pub fn encode(&mut self, data: &[u8]) -> Result<&[Complex32]> {
        self.scheme.check_length(data.len())?;
        let mut symbols = std::mem::take(&mut self.symbols);
        symbols.resize(self.scheme.symbols(data.len()), Complex32::ZERO);
        self.encode_into(data, &mut symbols)?;
        self.symbols = symbols;
        Ok(&self.symbols)
    }

    /// The same, into a slice of the length that [`Scheme::symbols`] gives.
    pub fn encode_into(&mut self, data: &[u8], symbols: &mut [Complex32]) -> Result<()> {
        let scheme = &self.scheme;
        scheme.check_symbols(data.len(), symbols.len())?;
        for piece in scheme.pieces(data.len()) {
            self.watch.report(piece.bytes.start, data.len())?;
            let labels = scheme.code().labels(piece.bytes.len());
            self.labels.resize(labels, 0);
            self.inner.encode(&data[piece.bytes], &mut self.labels);
            let room = &mut symbols[piece.symbols];
            Axes::Iq.map(scheme.constellation(), &self.labels, room);
        }
        Ok(())
    }

    /// Writes the bits of a binary code, one to a byte, for a mapping of your own. There are [`Scheme::code_bits`].
    pub fn encode_bits(&mut self, data: &[u8], bits: &mut [u8]) -> Result<()> {
        let scheme = &self.scheme;
        scheme.check_code_bits(data.len(), bits.len())?;
        for piece in scheme.pieces(data.len()) {
            self.watch.report(piece.bytes.start, data.len())?;
            let length = scheme.code().labels(piece.bytes.len());
            let room = &mut bits[2 * piece.symbols.start..][..length];
            self.inner.encode(&data[piece.bytes], room);
        }
        Ok(())
    }
}
