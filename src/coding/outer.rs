//! RS(255,223) as an outer code. Interleaving shares the inner decoder's bursts of errors among the codewords.

use super::reed_solomon::{Basis, DATA, ReedSolomon, WORD};
use super::{Code, Constellation, Decode, DecoderOptions, Encode, Received};
use crate::Result;
use std::sync::Arc;

/// An inner code whose frames are blocks of RS codewords, interleaved as deeply as the frame is long.
pub struct Concatenated(pub Arc<dyn Code>);

/// The bytes that the inner code carries for this much data.
fn with_parity(bytes: usize) -> usize {
    bytes / DATA * WORD
}

/// The codewords that are interleaved in a frame.
fn depth(data: &[u8]) -> usize {
    data.len() / DATA
}

/// The encoder or the decoder.
struct Outer<T> {
    inner: T,
    code: ReedSolomon,
    block: Vec<u8>,
}

impl<T> Outer<T> {
    fn new(inner: T, bytes: usize) -> Box<Self> {
        Box::new(Self {
            inner,
            code: ReedSolomon::new(Basis::Conventional),
            block: vec![0; bytes],
        })
    }
}

impl Code for Concatenated {
    fn constellation(&self) -> &Constellation {
        self.0.constellation()
    }

    fn rate(&self) -> f64 {
        self.0.rate() * DATA as f64 / WORD as f64
    }

    fn unit_bytes(&self) -> usize {
        DATA
    }

    fn labels(&self, bytes: usize) -> usize {
        self.0.labels(with_parity(bytes))
    }

    fn encoder(self: Arc<Self>, bytes: usize) -> Box<dyn Encode> {
        let bytes = with_parity(bytes);
        Outer::new(self.0.clone().encoder(bytes), bytes)
    }

    fn decoder(self: Arc<Self>, options: DecoderOptions) -> Result<Box<dyn Decode>> {
        let bytes = with_parity(options.bytes);
        let inner = self
            .0
            .clone()
            .decoder(DecoderOptions { bytes, ..options })?;
        Ok(Outer::new(inner, bytes))
    }
}

impl Encode for Outer<Box<dyn Encode>> {
    fn encode(&mut self, data: &[u8], labels: &mut [u8]) {
        self.block.resize(with_parity(data.len()), 0);
        self.block[..data.len()].copy_from_slice(data);
        self.code.encode(&mut self.block, depth(data));
        self.inner.encode(&self.block, labels);
    }
}

impl Decode for Outer<Box<dyn Decode>> {
    fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]) {
        self.block.resize(with_parity(data.len()), 0);
        self.inner.decode_frame(received, &mut self.block);
        if received.is_stopped() {
            return;
        }
        self.code.decode(&mut self.block, depth(data));
        data.copy_from_slice(&self.block[..data.len()]);
    }

    fn most_likely_labels(&mut self, received: &[f32], labels: &mut [u8]) -> bool {
        self.inner.most_likely_labels(received, labels)
    }
}
