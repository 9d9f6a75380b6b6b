//! The library's encoder and decoder: slices of bytes to complex symbols of unit mean energy, and back.
//!
//! A long frame of a code with no memory is worked through in pieces, which stay in the cache and between which a
//! [`Watch`](crate::coding::Watch) can stop the work. The result is the same as for the whole.

mod decoder;
mod encoder;
#[cfg(test)]
mod tests;

pub use decoder::Decoder;
pub use encoder::Encoder;

use crate::Result;
use crate::coding::{Axes, Scheme, Structure};
use std::ops::Range;

/// The least data in a piece.
const PIECE_BYTES: usize = 2048;

impl Scheme {
    /// The complex symbols that carry `bytes`, with the code's tail. PAM takes I and Q in turn.
    pub fn symbols(&self, bytes: usize) -> usize {
        Axes::Iq.payload_symbols(self, bytes)
    }

    /// The code bits that carry `bytes`, with the tail. It fails unless the scheme is on `pam2`, where each is sent alone.
    pub fn code_bits(&self, bytes: usize) -> Result<usize> {
        let is_binary = self.points().is_some_and(|points| points.len() == 2);
        require!(
            is_binary && self.constellation().dimensions == 1,
            "{} is not a bare binary code, so it has no code bits of its own; name the code on pam2, as in conv:171,133:pam2",
            self.name()
        );
        Ok(self.code().labels(bytes))
    }

    /// Whether [`Decoder::decode`] must be told the noise power. The others only seek the nearest codeword.
    pub fn needs_noise_power(&self) -> bool {
        matches!(
            self.structure(),
            Structure::Ldpc(_)
                | Structure::Majority(_)
                | Structure::Polar(_)
                | Structure::Sequential(_)
                | Structure::Shaped(_)
                | Structure::Turbo(_)
        )
    }

    /// The size of the pieces that a frame of `bytes` is worked through in. The last may be shorter.
    fn piece_bytes(&self, bytes: usize) -> usize {
        match self.structure().separable_bytes() {
            Some(least) => PIECE_BYTES.next_multiple_of(least),
            None => bytes.max(1),
        }
    }

    /// The pieces of a frame of `bytes`. An empty frame has one, since it may still have a tail.
    fn pieces(&self, bytes: usize) -> impl Iterator<Item = Piece> {
        let piece_bytes = self.piece_bytes(bytes);
        let piece_symbols = self.symbols(piece_bytes);
        let count = bytes.div_ceil(piece_bytes).max(1);
        (0..count).map(move |index| {
            let first_byte = index * piece_bytes;
            let length = piece_bytes.min(bytes - first_byte);
            let first_symbol = index * piece_symbols;
            Piece {
                bytes: first_byte..first_byte + length,
                symbols: first_symbol..first_symbol + self.symbols(length),
            }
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

    fn check_symbols(&self, bytes: usize, symbols: usize) -> Result<()> {
        self.check_length(bytes)?;
        let expected = self.symbols(bytes);
        require!(
            symbols == expected,
            "{bytes} bytes of {} take {expected} symbols, not {symbols}; see Scheme::symbols",
            self.name()
        );
        Ok(())
    }

    fn check_code_bits(&self, bytes: usize, bits: usize) -> Result<()> {
        self.check_length(bytes)?;
        let expected = self.code_bits(bytes)?;
        require!(
            bits == expected,
            "{bytes} bytes of {} take {expected} code bits, not {bits}; see Scheme::code_bits",
            self.name()
        );
        Ok(())
    }
}

/// Where a piece lies in a frame.
struct Piece {
    bytes: Range<usize>,
    symbols: Range<usize>,
}
