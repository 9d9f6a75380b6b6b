//! A receiver's recovered symbols, kept for a caller that asks for them.

// Only the command's callers ask.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

use crate::Complex32;

#[derive(Debug)]
pub struct SymbolLog {
    symbols: Vec<Complex32>,
    /// The most that are held at a time. Later ones are only counted.
    limit: usize,
    pub left_out: u64,
    /// The stages that have offered to write. Only the last does, which is the furthest down the receiver.
    pub writers: usize,
}

impl SymbolLog {
    pub fn new(limit: usize) -> Self {
        Self {
            symbols: Vec::new(),
            limit,
            left_out: 0,
            writers: 0,
        }
    }

    /// Adds the symbols, each times `scale`.
    pub fn add(&mut self, symbols: &[Complex32], scale: f32) {
        let mut count = symbols.len().min(self.limit - self.symbols.len());
        if self.symbols.try_reserve(count).is_err() {
            count = 0;
        }
        let kept = symbols[..count].iter();
        self.symbols.extend(kept.map(|symbol| symbol * scale));
        self.left_out += (symbols.len() - count) as u64;
    }

    /// Removes and gives those that are held.
    pub fn take(&mut self) -> Vec<Complex32> {
        let mut symbols = std::mem::take(&mut self.symbols);
        symbols.shrink_to_fit();
        symbols
    }
}
