//! Bytes to symbols.

use super::code::{BitRate, Encoder};
use super::training::{self, LONG_END, ONES, TURN_OFF, Training};
use crate::Complex32;
use crate::stage::{Input, Output, Progress, Stage};

/// The most bytes in a step.
const BLOCK: usize = 1024;

/// In symbols: the tone that makes echo suppressors switch over, and the 20 ms of silence before any training.
const ECHO_PROTECTION: usize = 480;
const SILENCE: usize = 48;

/// The V.17 transmitter: bytes in, and symbols of unit mean energy out.
///
/// Each burst of its input, and the stream's end, closes a burst with the turn-off sequence. The next is trained anew.
pub struct Modulator {
    rate: BitRate,
    training: Training,
    has_echo_protection: bool,
    /// Brings the data's mean energy to 1.
    scale: f32,
    /// `None` until the training has gone.
    encoder: Option<Encoder>,
    /// The bits that are too few for a symbol, the first lowest.
    held: u32,
    held_bits: usize,
    flushed: bool,
}

impl Modulator {
    /// A transmitter that starts every burst with this training.
    pub fn new(rate: BitRate, training: Training) -> Self {
        Self {
            rate,
            training,
            has_echo_protection: false,
            scale: rate.energy().sqrt().recip(),
            encoder: None,
            held: 0,
            held_bits: 0,
            flushed: false,
        }
    }

    /// The same, with 0.2 s of bare carrier before each burst, for protection against talker echo.
    pub fn with_echo_protection(mut self) -> Self {
        self.has_echo_protection = true;
        self
    }

    /// The symbol periods of a burst that carry no data.
    pub(super) fn overhead(&self) -> usize {
        self.tone_symbols() + SILENCE + self.training.overhead()
    }

    fn tone_symbols(&self) -> usize {
        if self.has_echo_protection {
            ECHO_PROTECTION
        } else {
            0
        }
    }

    fn start(&mut self, output: &mut [Complex32]) -> usize {
        let sequence = self.training.sequence();
        let tone_end = self.tone_symbols();
        let silence_end = tone_end + SILENCE;
        let known_end = silence_end + sequence.symbols.len();
        output[..tone_end].fill(training::point(0));
        output[tone_end..silence_end].fill(Complex32::ZERO);
        output[silence_end..known_end].copy_from_slice(&sequence.symbols);

        let mut encoder = Encoder::new(self.rate, sequence.scrambler, self.training.first_sum());
        for symbol in &mut output[known_end..][..ONES] {
            *symbol = self.rate.code().point(encoder.encode_ones());
        }
        self.encoder = Some(encoder);
        known_end + ONES
    }

    fn send(&mut self, mut encoder: Encoder, bytes: &[u8], output: &mut [Complex32]) -> usize {
        let bits = self.rate.bits_per_symbol();
        let mut count = 0;
        for &byte in bytes {
            self.held |= u32::from(byte) << self.held_bits;
            self.held_bits += 8;
            while self.held_bits >= bits {
                output[count] = self.rate.code().point(encoder.encode(self.held));
                count += 1;
                self.held >>= bits;
                self.held_bits -= bits;
            }
        }
        self.encoder = Some(encoder);
        count
    }

    fn turn_off(&mut self, mut encoder: Encoder, output: &mut [Complex32]) -> usize {
        let code = self.rate.code();
        output[0] = code.point(encoder.encode(self.held | u32::MAX << self.held_bits));
        for symbol in &mut output[1..TURN_OFF] {
            *symbol = code.point(encoder.encode_ones());
        }
        self.encoder = None;
        self.held = 0;
        self.held_bits = 0;
        self.flushed = true;
        TURN_OFF
    }
}

impl Stage for Modulator {
    type In = u8;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        // A block of bytes gives fewer.
        ECHO_PROTECTION + SILENCE + LONG_END + ONES
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, Complex32>) -> Option<Progress> {
        let bytes = &input.items[..input.items.len().min(BLOCK)];
        if self.flushed || (bytes.is_empty() && !input.is_last()) {
            return None;
        }
        let progress = match self.encoder {
            None => Progress::gave(self.start(output.items)),
            Some(encoder) if bytes.is_empty() => {
                Progress::gave(self.turn_off(encoder, output.items))
            }
            Some(encoder) => Progress {
                consumed: bytes.len(),
                produced: self.send(encoder, bytes, output.items),
            },
        };
        for symbol in &mut output.items[..progress.produced] {
            *symbol *= self.scale;
        }
        Some(progress)
    }

    fn next_burst(&mut self) {
        self.flushed = false;
    }
}
