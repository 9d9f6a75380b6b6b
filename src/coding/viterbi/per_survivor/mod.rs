//! Viterbi decoding in coloured noise, by per-survivor processing.
//!
//! Each survivor keeps its own last few errors, and predicts the next noise value from them (Raheli, Polydoros and
//! Tzou, IEEE Transactions on Communications 43, 1995). A branch costs only the part of its error that was not
//! predicted. After an MMSE equaliser, this comes close to a joint trellis of code and echoes, with only the code's
//! states.
//!
//! A point's error e is the same for every survivor, and a survivor's prediction q is the same for every point. So of
//! the cost |e + q|² = |e|² + 2 e·q + |q|², only the middle term is worked out for each branch. With I and Q as the two
//! bytes of a word, that is one instruction for as many overlapped windows of the frame as a register has words.
//!
//! The time taken depends on the trellis and on the filter, and not on the noise's level. Errors are resolved to a
//! fourteenth of the noise's deviation, which costs under 0.01 dB while prediction gains less than about 5 dB.

mod budget;
mod candidates;
mod layers;
mod members;
mod paths;
mod predictor;
mod select;
mod survivors;
#[cfg(test)]
mod tests;
mod windows;

use crate::coding::bits::BitWriter;
use crate::coding::{DecoderOptions, Trellis, Whitening};
use crate::simd::{Level, Row, Words};
use budget::Budget;
use candidates::{Candidates, keep_nearest};
use layers::Layer;
use paths::PathMemory;
use predictor::{LaneFilters, Shape};
use std::sync::Arc;
use survivors::Survivors;
use windows::{LaneWindows, Windows};

/// Noise is harmless where even the nearest points are this many deviations apart.
const HARMLESS_DEVIATIONS: f32 = 12.0;
/// The periods for which a lane keeps its filter. A piece of the frame has many times as many.
const FILTER_PERIODS: usize = 64;

/// How much has to be searched in one frame.
#[derive(Clone, Copy)]
struct Search {
    shape: Shape,
    /// The bits of a member's number that each survivor chooses for itself: all or none.
    member_bits: u32,
    /// The cells whose member is chosen once for all survivors: none or all.
    shared_cells: usize,
}

pub struct PerSurvivor {
    trellis: Arc<Trellis>,
    /// One for each symbol of a period.
    layers: Vec<Layer>,
    budget: Budget,
    /// The noise, relative to the signal, below which prediction is not worth its time.
    harmless_noise: f32,
    shared_gain_limit: f32,
    windows: Windows,
    candidates: Candidates,
    paths: PathMemory,
    survivors: Survivors,
    /// The information bits of each step of the frame.
    words: Vec<u16>,
    level: Level,
}

impl PerSurvivor {
    /// `None` for a trellis that is too large, or too slow for a live signal with even the shortest filter.
    pub fn new(trellis: Arc<Trellis>, options: DecoderOptions) -> Option<Self> {
        let lanes = dispatch!(options.level, |s| width(s));
        let layers = layers::split(&trellis)?;
        let windows = Windows::new(&trellis, lanes, options.bytes);
        let budget = Budget::new(&trellis, &layers, &windows, options);
        let shared_gain_limit = members::shared_gain_limit(&trellis);
        if !budget.allows(0, 0) {
            return None;
        }
        let constellation = &trellis.constellation;
        let spacing = constellation.least_distance_squared() * constellation.dimensions as f32;
        Some(Self {
            budget,
            harmless_noise: spacing / (HARMLESS_DEVIATIONS * HARMLESS_DEVIATIONS),
            shared_gain_limit,
            candidates: Candidates::new(&trellis),
            paths: PathMemory::new(&layers),
            survivors: Survivors::new(&layers, trellis.cells.len(), lanes, windows.most_periods()),
            words: vec![0; trellis.periods(options.bytes) * trellis.sections.len()],
            level: options.level,
            windows,
            layers,
            trellis,
        })
    }

    fn search(&self, pieces: &[Whitening]) -> Search {
        let mut search = Search {
            shape: Shape::of(pieces, self.trellis.constellation.dimensions),
            member_bits: self.trellis.member_bits(),
            shared_cells: 0,
        };
        if members::can_share(pieces, self.shared_gain_limit) {
            search.member_bits = 0;
            search.shared_cells = self.trellis.cells.len();
        }
        search
    }

    /// Whether the noise is strong enough to be worth the time, and there is time for filters this long.
    pub fn accepts(&self, pieces: &[Whitening]) -> bool {
        if pieces.is_empty() {
            return false;
        }
        let search = self.search(pieces);
        Whitening::mean(pieces, |piece| piece.bias) > self.harmless_noise
            && self.budget.allows(search.member_bits, search.shape.history)
    }

    /// Writes the data on the best path. Each of `pieces` is for an equal share of the frame.
    pub fn decode(&mut self, received: &[f32], pieces: &[Whitening], data: &mut [u8]) {
        let periods = self.trellis.periods(data.len());
        let search = self.search(pieces);
        let scale = self.candidates.prepare(&self.trellis, pieces);
        self.windows
            .load(self.level, received, pieces, scale, periods);
        self.words.clear();
        self.words.resize(periods * self.trellis.sections.len(), 0);
        for batch in self.windows.batches(periods) {
            self.windows.gather(batch);
            let ends = dispatch!(self.level, |s| self.forward(s, pieces, search, batch));
            self.survivors
                .trace_back(&self.layers, search, batch, ends, &mut self.words);
        }
        write_data(&self.trellis, &self.words, data);
    }

    /// Runs a batch of windows, and returns the state in which each is best ended.
    #[inline(always)]
    fn forward<S: Words>(
        &mut self,
        s: S,
        pieces: &[Whitening],
        search: Search,
        batch: LaneWindows,
    ) -> Row {
        let states = self.trellis.states;
        let dimensions = self.trellis.constellation.dimensions;
        let mut paths = self
            .paths
            .start(s, states, search.shape, 1 << search.member_bits);
        let mut decisions = self.survivors.decisions::<S>();
        let mut symbols = self.windows.gathered::<S>().chunks_exact(dimensions);
        let mut filters = LaneFilters::new(pieces, search.shape);
        // A window starts on I, so this is the same in every lane.
        let mut parity = 0;
        for period in 0..batch.periods() {
            if period % FILTER_PERIODS == 0 {
                filters.move_to(batch, period + FILTER_PERIODS / 2);
            }
            for (layer, symbol) in self.layers.iter().zip(&mut symbols) {
                parity = (parity + dimensions) % 2;
                let (taken, rest) = decisions.split_at_mut(layer.nodes());
                let (shared, rest) = rest.split_at_mut(search.shared_cells);
                let mut candidates = self.candidates.measure(s, symbol);
                if !shared.is_empty() {
                    candidates = keep_nearest(s, candidates, shared);
                }
                paths.advance(layer, candidates, &filters.by_parity[parity], taken);
                decisions = rest;
            }
        }
        paths.best_states(states)
    }
}

fn width<S: Words>(_: S) -> usize {
    S::WIDTH
}

/// Packs each step's word, with any differential coding undone.
fn write_data(trellis: &Trellis, words: &[u16], data: &mut [u8]) {
    let mut writer = BitWriter::new(data);
    let mut previous = 0;
    for period in words.chunks_exact(trellis.sections.len()) {
        for (&word, section) in period.iter().zip(&trellis.sections) {
            let word = trellis.difference(word.into(), &mut previous);
            writer.write(word, section.bits());
        }
    }
}
