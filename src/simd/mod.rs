//! Vectors on AVX-512, AVX2, NEON or plain arrays, chosen at run time.
//!
//! A kernel is written once over [`Simd`], [`Words`], [`Bytes`] or [`SignedBytes`], and `dispatch!` compiles it for
//! each [`Level`]. [`Portable`] is its scalar twin: every operation is a loop over lanes. All levels see the same
//! lanes, so integer kernels agree bit for bit. The exception is the per-survivor decoder, which has a window for each
//! word of a register, so that its rare errors differ. Floating-point kernels may differ in their last bits, since the twin
//! does not fuse products.

#[macro_use]
mod level;
pub mod math;
mod portable;
mod transpose;
mod vector;

#[cfg(any(target_arch = "aarch64", target_arch = "x86_64"))]
mod intrinsics;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use level::{Level, instruction_set};
pub use portable::Portable;
pub use transpose::{COLUMN_ROWS, Column, TILE_ROWS, Tile, Transpose, to_word};
pub use vector::{ByteRow, Bytes, LANES, Line, Row, SignedBytes, Simd, WORDS, Words};

#[cfg(test)]
mod tests;
