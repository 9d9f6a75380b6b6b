//! Adds up a bit meter's findings until they are moved into the run's statistics.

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
    batch_bits: u64,
    batch_errors: u64,
    frame_batches: u32,
    frame_errors: u64,
    /// These have yet to be published.
    count: ErrorCount,
    pub uncounted_bits: u64,
    pub losses: u64,
}

impl Counter {
    /// Compares `bits` with the pattern, which moves on past them.
    pub fn compare(&mut self, bits: &[u8], prbs: &mut Prbs) {
        for &bit in bits {
            self.batch_errors += u64::from(bit != prbs.next_bit());
            self.batch_bits += 1;
            if self.batch_bits == BATCH_BITS {
                self.end_batch();
            }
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
        self.count = ErrorCount::default();
        self.uncounted_bits = 0;
        self.losses = 0;
    }
}
