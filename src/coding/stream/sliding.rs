//! Viterbi decoding of an endless stream, by the frame decoder over overlapping windows.
//!
//! The frame decoder assumes state 0 at both ends, which is wrong here, so a window has a margin on each side that is
//! decoded and thrown away. The stream's own start needs no margin. Its end has none, so the last bits come from the
//! floating-point decoder, which can finish in any state. Positions are counted in periods of the trellis.

use super::CodewordCounts;
use super::backlog::{Backlog, Format};
use super::node_sync::{NodeSync, Slip};
use crate::coding::viterbi::Oracle;
use crate::coding::{Code, Decision, Decode, DecoderOptions, Trellis, bits};
use crate::stage::Progress;
use crate::{Complex32, Result};
use std::ops::Range;
use std::sync::Arc;

/// Trellis steps given per window. The SIMD decoder splits them among 32 lanes, each with margins of its own.
const WINDOW_STEPS: usize = 8192;
/// A window is a multiple of this many periods, which fill those lanes evenly.
const WINDOW_GRAIN: usize = 512;
/// A margin in units of memory / (1 - rate): about four times the usual truncation depth (Moision, 2008).
const MARGIN_DEPTHS: usize = 10;
/// Short codes get the margin of this memory.
const LEAST_MEMORY: usize = 4;
/// In periods. Only a code with almost no redundancy reaches it.
const MAX_MARGIN: usize = 512;

fn margin(trellis: &Trellis) -> usize {
    let coded_bits = trellis.period_coded_bits();
    let sent_bits = trellis.period_symbols() * trellis.cells.len().ilog2() as usize;
    let redundant_bits = sent_bits.saturating_sub(coded_bits).max(1);
    let memory = (trellis.states.ilog2() as usize).max(LEAST_MEMORY);
    let margin_bits = MARGIN_DEPTHS * memory * sent_bits / redundant_bits;
    margin_bits.div_ceil(coded_bits.max(1)).clamp(1, MAX_MARGIN)
}

pub struct SlidingViterbi {
    backlog: Backlog,
    sync: NodeSync,
    decoder: Box<dyn Decode>,
    end_decoder: Oracle,
    period_values: usize,
    period_bits: usize,
    /// Whether a last Q of exactly 0 can only be the padding after an odd number of PAM values.
    may_be_padded: bool,
    window: usize,
    margin: usize,
    /// The periods at the start of the backlog that have been given already, and are now the margin.
    history: usize,
    packed: Vec<u8>,
    unpacked: Vec<u8>,
}

impl SlidingViterbi {
    pub fn new(trellis: &Arc<Trellis>, format: Format) -> Result<Self> {
        let window = (WINDOW_STEPS / trellis.sections.len()).next_multiple_of(WINDOW_GRAIN);
        let margin = margin(trellis);
        let period_values = trellis.period_values();
        let period_bits = trellis.period_bits();
        let span = window + 2 * margin;
        // The backlog rounds its size up, by at most two periods.
        let bytes = ((span + 2) * period_bits).div_ceil(8);
        let end_bytes = (2 * margin * period_bits).div_ceil(8);
        let constellation = &trellis.constellation;
        let is_pam_in_pairs =
            constellation.dimensions == 1 && matches!(format, Format::Complex { .. });
        let options = DecoderOptions::new(Decision::Soft, 0);
        let mut decoder = trellis.clone().decoder(options)?;
        Ok(Self {
            backlog: Backlog::new(format, span * period_values),
            sync: NodeSync::new(trellis, &mut *decoder, format, margin, span + 2),
            decoder,
            end_decoder: Oracle::new(
                trellis.clone(),
                DecoderOptions::new(Decision::Soft, end_bytes),
            ),
            period_values,
            period_bits,
            may_be_padded: is_pam_in_pairs && !constellation.points.contains(&Complex32::ZERO),
            window,
            margin,
            history: 0,
            packed: vec![0; bytes],
            unpacked: vec![0; 8 * bytes],
        })
    }

    pub fn probes(&self) -> CodewordCounts {
        self.sync.probes.clone()
    }

    pub fn phase_ambiguity(&self) -> usize {
        self.sync.phase_ambiguity()
    }

    pub fn max_output(&self) -> usize {
        self.unpacked.len()
    }

    /// The values that it can take now.
    pub fn room(&self) -> usize {
        self.backlog.room()
    }

    pub fn extend(&mut self, values: impl Iterator<Item = f32>) {
        self.backlog.extend(values);
    }

    /// Completes a stage's step that has taken `consumed` items: all that there were, unless it is now full.
    pub fn step(&mut self, consumed: usize, ended: bool, output: &mut [u8]) -> Option<Progress> {
        let produced = if self.backlog.room() == 0 {
            self.decode_window(output)
        } else if ended && self.backlog.len() > 0 {
            self.decode_end(output)
        } else if consumed > 0 {
            0
        } else {
            return None;
        };
        Some(Progress { consumed, produced })
    }

    fn decode_window(&mut self, output: &mut [u8]) -> usize {
        let end = self.history + self.window;
        if let Some(slip) = self.find_slip(end) {
            return self.follow(slip, output);
        }
        self.decode_up_to(end, output)
    }

    fn decode_end(&mut self, output: &mut [u8]) -> usize {
        let padding = usize::from(self.may_be_padded && self.backlog.ends_with_zero());
        let periods = (self.backlog.len() - padding).div_ceil(self.period_values);
        let end = periods.max(self.history);
        if let Some(slip) = self.find_slip(end) {
            return self.follow(slip, output);
        }
        if end > self.history + self.margin {
            return self.decode_up_to(end - self.margin, output);
        }
        let values = self
            .backlog
            .view(0..end * self.period_values, self.sync.rotation());
        let bytes = (end * self.period_bits).div_ceil(8);
        self.end_decoder
            .run(values, false, &mut self.packed[..bytes]);
        let produced = self.give(self.history..end, output);
        self.backlog.clear();
        self.history = 0;
        self.sync.search_next();
        produced
    }

    fn find_slip(&mut self, end: usize) -> Option<Slip> {
        self.sync
            .check(&mut self.backlog, &mut *self.decoder, self.history..end)
    }

    /// Gives what came before a slip, and realigns for what comes after.
    fn follow(&mut self, slip: Slip, output: &mut [u8]) -> usize {
        let produced = self.decode_up_to(slip.period, output);
        self.backlog.discard(slip.alignment.skip);
        self.sync.adopt(slip.alignment);
        produced
    }

    /// Gives the periods before `end`, and slides past them.
    fn decode_up_to(&mut self, end: usize, output: &mut [u8]) -> usize {
        let seen = (end + self.margin) * self.period_values;
        let values = self.backlog.view(0..seen, self.sync.rotation());
        let bytes = (end * self.period_bits).div_ceil(8);
        self.decoder.decode(values, 0.0, &mut self.packed[..bytes]);
        let produced = self.give(self.history..end, output);
        self.history = end.min(self.margin);
        self.backlog
            .discard((end - self.history) * self.period_values);
        produced
    }

    /// Writes the decoded bits of these periods.
    fn give(&mut self, periods: Range<usize>, output: &mut [u8]) -> usize {
        let wanted = periods.start * self.period_bits..periods.end * self.period_bits;
        bits::unpack(&self.packed[..wanted.end.div_ceil(8)], &mut self.unpacked);
        let count = wanted.len();
        output[..count].copy_from_slice(&self.unpacked[wanted]);
        count
    }
}
