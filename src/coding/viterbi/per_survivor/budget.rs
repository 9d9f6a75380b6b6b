//! Whether there is time for per-survivor processing. On a live signal, lost samples cost more than echoes.
//!
//! Work is counted in operations on one lane. It depends on the trellis and on the filter, and not on the
//! noise's level. The figures are fitted to the times that a range of codes take with AVX2.

use super::layers::Layer;
use super::windows::Windows;
use crate::coding::{DecoderOptions, Trellis};

/// What measuring a point takes, and then trying it on an edge.
const POINT_WORK: usize = 20;
const MEMBER_WORK: usize = 6;
/// What a node takes, and what each word of its errors adds: once, and for each edge.
const NODE_WORK: usize = 18;
const HISTORY_WORK: usize = 6;
const HISTORY_EDGE_WORK: usize = 3;
/// What gathering a symbol and tracing it back take, which is done a lane at a time.
const SYMBOL_WORK: usize = 640;
/// The most for a complex symbol, even where the signal can wait.
const MAX_WORK: f64 = 500_000.0;
/// The most for a second of a live signal. With AVX2 it takes about half of a Zen 3 core, which leaves the rest
/// of the decoder's thread for the plain decoding that comes first.
const LIVE_WORK: f64 = 4e10;
/// NEON and the portable code are given this many times less, which leaves room for a slower processor.
const NARROW_SLOWDOWN: f64 = 8.0;

pub struct Budget {
    /// For a complex symbol: the work that is always done, and what each member and each word of history add.
    least: f64,
    per_member: f64,
    per_word: f64,
    limit: f64,
}

impl Budget {
    pub fn new(
        trellis: &Trellis,
        layers: &[Layer],
        windows: &Windows,
        options: DecoderOptions,
    ) -> Self {
        let mut least = 0;
        let mut per_member = 0;
        let mut per_word = 0;
        for layer in layers {
            least += SYMBOL_WORK + trellis.constellation.points.len() * POINT_WORK;
            least += layer.nodes() * NODE_WORK;
            per_member += layer.edges.len() * MEMBER_WORK;
            per_word += layer.nodes() * HISTORY_WORK + layer.edges.len() * HISTORY_EDGE_WORK;
        }
        let mut live_work = LIVE_WORK;
        if !options.level.is_wide() {
            live_work /= NARROW_SLOWDOWN;
        }
        let periods_per_symbol = 2.0 / trellis.period_values() as f64;
        Self {
            least: least as f64 * periods_per_symbol,
            per_member: per_member as f64 * periods_per_symbol,
            per_word: per_word as f64 * periods_per_symbol,
            limit: MAX_WORK.min(live_work / (options.live_symbol_rate * windows.repetition())),
        }
    }

    /// Whether there is time for survivors that choose so many bits of a member, and hand on so many words of errors.
    pub fn allows(&self, member_bits: u32, history: usize) -> bool {
        let for_members = f64::from(1 << member_bits) * self.per_member;
        self.least + for_members + history as f64 * self.per_word <= self.limit
    }
}
