//! Adds up a bit meter's findings until they are moved into the run's statistics.

use super::edges::Edges;
use crate::measure::availability::Availability;
use crate::measure::count::ErrorCount;
use crate::measure::prbs::Prbs;
use crate::measure::statistics::Statistics;

/// The errors' variance is measured on batches, and on frames of batches for the sake of longer bursts.
const BATCH_BITS: u64 = 1024;
const BATCHES_PER_FRAME: u32 = 16;
/// The errors in a burst until some have been seen: a Viterbi decoder's, at a constraint length of 7.
const ASSUMED_BURST: f64 = 7.0;

#[derive(Debug, Default)]
pub struct Counter {
    pub edges: Edges,
    batch_bits: u64,
    batch_errors: u64,
    frame_batches: u32,
    frame_errors: u64,
    /// These have yet to be published.
    count: ErrorCount,
    uncounted_bits: u64,
    lost_bits: u64,
    losses: u64,
    /// The bits so far, counted or not, and where the last counted one ended.
    position: u64,
    counted_until: Option<u64>,
    /// In all: the bits counted, and those from the first of them to the last.
    pub counted: u64,
    pub span: u64,
    /// With a bit rate there are seconds to judge.
    pub bit_rate: Option<f64>,
    availability: Availability,
    published: Availability,
}

impl Counter {
    /// Compares `bits` with the pattern, which moves on past them. They are overwritten.
    pub fn compare(&mut self, bits: &mut [u8], prbs: &mut Prbs) {
        for bit in bits.iter_mut() {
            *bit ^= prbs.next_bit();
        }
        self.edges.add(bits);
        let spoilt = self.edges.drop_spoilt_head(false);
        self.pass_over(spoilt);
        self.count_held(self.edges.safe());
    }

    /// Takes word of a break in the pattern, and of so many bits in it that have nothing to be compared with.
    pub fn leave_out(&mut self, bits: usize) {
        let head = self.edges.drop_spoilt_head(true);
        self.pass_over(head);
        let tail = self.edges.drop_spoilt_tail();
        self.count_held(self.edges.held.len());
        self.pass_over(tail + bits);
    }

    /// The same for a slip, which leaves no bits out by itself.
    pub fn add_loss(&mut self) {
        self.leave_out(0);
        self.losses += 1;
    }

    /// The bits before the first that was counted.
    pub fn before_first(&self) -> u64 {
        self.counted_until.unwrap_or(self.position) - self.span
    }

    /// Counts the oldest of the held bits.
    fn count_held(&mut self, bits: usize) {
        if bits == 0 {
            return;
        }
        let mut held = std::mem::take(&mut self.edges.held);
        let mut rest = &held[..bits];
        while !rest.is_empty() {
            let room = (BATCH_BITS - self.batch_bits) as usize;
            let (errors, later) = rest.split_at(room.min(rest.len()));
            rest = later;
            self.batch_errors += errors.iter().map(|&error| u64::from(error)).sum::<u64>();
            self.batch_bits += errors.len() as u64;
            if self.batch_bits == BATCH_BITS {
                self.end_batch();
            }
        }
        if let Some(bit_rate) = self.bit_rate {
            self.add_seconds(&held[..bits], bit_rate);
        }
        held.drain(..bits);
        self.edges.held = held;

        let from = self.counted_until.unwrap_or(self.position);
        self.position += bits as u64;
        self.counted += bits as u64;
        self.span += self.position - from;
        self.counted_until = Some(self.position);
    }

    fn add_seconds(&mut self, errors: &[u8], bit_rate: f64) {
        let start = self.position as f64 / bit_rate;
        if let Some(until) = self.counted_until
            && until < self.position
        {
            self.lost_bits += self.position - until;
            self.availability.add_loss(start);
        }
        let length = errors.len() as f64;
        let errors_in = |share: std::ops::Range<f64>| {
            let first = (share.start * length).round() as usize;
            let end = (share.end * length).round() as usize;
            errors[first..end]
                .iter()
                .map(|&error| u64::from(error))
                .sum()
        };
        self.availability.add_frame(
            start..start + length / bit_rate,
            errors.len() as u64,
            errors_in,
        );
    }

    fn pass_over(&mut self, bits: usize) {
        if bits == 0 {
            return;
        }
        self.uncounted_bits += bits as u64;
        self.position += bits as u64;
        if let Some(bit_rate) = self.bit_rate {
            self.availability
                .add_unlocked(self.position as f64 / bit_rate);
        }
    }

    fn end_batch(&mut self) {
        self.count
            .add_batch(self.batch_bits, self.batch_errors, ASSUMED_BURST);
        self.frame_errors += self.batch_errors;
        self.frame_batches += 1;
        self.batch_bits = 0;
        self.batch_errors = 0;
        if self.frame_batches == BATCHES_PER_FRAME {
            self.end_frame();
        }
    }

    fn end_frame(&mut self) {
        self.count.end_frame(self.frame_errors);
        self.frame_batches = 0;
        self.frame_errors = 0;
    }

    /// Takes in the last batch and frame, however short.
    pub fn finish(&mut self) {
        let spoilt = self.edges.drop_spoilt_head(true);
        self.pass_over(spoilt);
        self.count_held(self.edges.held.len());
        if self.batch_bits > 0 {
            self.end_batch();
        }
        if self.frame_batches > 0 {
            self.end_frame();
        }
    }

    /// Adds what is new, so that a reset of the statistics holds.
    pub fn publish(&mut self, statistics: &mut Statistics) {
        statistics.errors.merge(&self.count);
        statistics.payload_bits += self.count.bits;
        let sync = statistics.pattern_sync.get_or_insert_default();
        sync.uncounted_bits += self.uncounted_bits;
        sync.losses += self.losses;
        statistics.lost_bits += self.lost_bits;
        if self.bit_rate.is_some() {
            let was_reset = statistics.availability != self.published;
            if was_reset {
                self.availability = Availability::default();
            }
            statistics.availability = self.availability;
            self.published = self.availability;
        }
        self.count = ErrorCount::default();
        self.uncounted_bits = 0;
        self.lost_bits = 0;
        self.losses = 0;
    }
}
