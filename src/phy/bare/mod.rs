//! No frames and no code: a modem between symbols and samples, for another program to do the rest.

mod block_types;
mod format;
pub mod frequency;
mod meter;
mod recogniser;
mod source;

pub use format::Bare;
