//! The compact disc's cross-interleaved Reed-Solomon code, as an outer code.
//!
//! CIRC turns each frame of 24 bytes into 32: a (28,24) code C2, delays of up to 108 frames, and a (32,28) code C1. C1
//! corrects scattered errors and flags the frames of a burst, which the delays spread over C2's words as erasures. On a
//! disc the stream is endless. Here the delays wrap around each block of data, which keeps the rate at 3/4.

mod block;
mod component;
mod corrector;
#[cfg(test)]
mod tests;

use super::{Code, Constellation, Decode, DecoderOptions, Encode, Received};
use crate::Result;
use block::{Block, C1_WORD, C2_WORD, DATA, DELAY_STEP};
use corrector::Corrector;
use std::sync::Arc;

/// The fewest frames in which a C2 word's last byte is as far from its first, round the end, as from its neighbour.
const UNIT_FRAMES: usize = C2_WORD * DELAY_STEP;

/// An inner code that carries CIRC's frames.
pub struct Circ(pub Arc<dyn Code>);

impl Code for Circ {
    fn constellation(&self) -> &Constellation {
        self.0.constellation()
    }

    fn rate(&self) -> f64 {
        self.0.rate() * DATA as f64 / C1_WORD as f64
    }

    fn unit_bytes(&self) -> usize {
        UNIT_FRAMES * DATA
    }

    fn labels(&self, bytes: usize) -> usize {
        self.0.labels(bytes / DATA * C1_WORD)
    }

    fn encoder(self: Arc<Self>, bytes: usize) -> Box<dyn Encode> {
        let frames = bytes / DATA;
        Box::new(Encoder {
            inner: self.0.clone().encoder(frames * C1_WORD),
            block: Block::new(frames),
            frames: vec![[0; C1_WORD]; frames],
        })
    }

    fn decoder(self: Arc<Self>, options: DecoderOptions) -> Result<Box<dyn Decode>> {
        let frames = options.bytes / DATA;
        let inner_options = DecoderOptions {
            bytes: frames * C1_WORD,
            ..options
        };
        Ok(Box::new(Decoder {
            inner: self.0.clone().decoder(inner_options)?,
            frames: vec![[0; C1_WORD]; frames],
            block: Block::new(frames),
            corrector: Corrector::new(frames),
        }))
    }
}

struct Encoder {
    inner: Box<dyn Encode>,
    block: Block,
    frames: Vec<[u8; C1_WORD]>,
}

impl Encode for Encoder {
    fn encode(&mut self, data: &[u8], labels: &mut [u8]) {
        let (data, _) = data.as_chunks();
        self.frames.resize(data.len(), [0; C1_WORD]);
        self.block.encode(data);
        self.block.send(&mut self.frames);
        self.inner.encode(self.frames.as_flattened(), labels);
    }
}

struct Decoder {
    inner: Box<dyn Decode>,
    frames: Vec<[u8; C1_WORD]>,
    block: Block,
    corrector: Corrector,
}

impl Decode for Decoder {
    fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]) {
        let (data, _) = data.as_chunks_mut();
        self.frames.resize(data.len(), [0; C1_WORD]);
        self.inner
            .decode_frame(received, self.frames.as_flattened_mut());
        if received.is_stopped() {
            return;
        }
        self.block.receive(&self.frames);
        self.corrector.correct(&mut self.block);
        self.block.read_data(data);
    }

    fn most_likely_labels(&mut self, received: &[f32], labels: &mut [u8]) -> bool {
        self.inner.most_likely_labels(received, labels)
    }
}
