//! Follows a writer that fills a ring of buffers in turn, never waits, and does not say where it is.
//!
//! Each word is blanked as it is read, so the contents show what has been written since.

use crate::Complex32;
use std::sync::atomic::{AtomicU64, Ordering, fence};

/// Signed 8-bit I and Q pairs in a word.
pub const WORD_SAMPLES: usize = 4;
/// Leaps across most of the range at every sample, as no filtered signal does.
const BLANK: u64 = 0x7d86_8379_7b85_8276;

#[derive(Debug, PartialEq)]
pub enum Reading {
    Samples,
    NotYet,
    /// The writer came round before the reader did. What the ring held is dropped.
    Overflow,
}

#[derive(Default)]
pub struct Ring<'a> {
    /// Three or more, of one length.
    slots: Vec<&'a [AtomicU64]>,
    /// `None` until the writer has been seen.
    next: Option<usize>,
}

fn is_written(word: &AtomicU64) -> bool {
    word.load(Ordering::Acquire) != BLANK
}

impl<'a> Ring<'a> {
    pub fn new(slots: Vec<&'a [AtomicU64]>) -> Self {
        Self { slots, next: None }
    }

    /// Forgets the samples, and where the writer is.
    pub fn clear(&mut self) {
        // The second pass drops what arrived during the first, which might have left a hole behind it.
        for first_pass in [true, false] {
            for slot in 0..self.slots.len() {
                if first_pass || self.is_begun(slot) {
                    for word in self.slots[slot] {
                        word.store(BLANK, Ordering::Relaxed);
                    }
                }
            }
        }
        self.next = None;
    }

    /// Judged by the middle word, since `memcpy` may store its ends a second time.
    fn is_begun(&self, slot: usize) -> bool {
        let words = self.slots[slot % self.slots.len()];
        is_written(&words[words.len() / 2])
    }

    fn is_previous_begun(&self, slot: usize) -> bool {
        self.is_begun(slot + self.slots.len() - 1)
    }

    /// Takes the oldest full slot. `output` is one slot long.
    pub fn read(&mut self, output: &mut [Complex32]) -> Reading {
        let slots = 0..self.slots.len();
        let oldest = || {
            slots
                .clone()
                .find(|&slot| self.is_begun(slot) && !self.is_previous_begun(slot))
        };
        let Some(slot) = self.next.or_else(oldest) else {
            return if slots.clone().all(|slot| self.is_begun(slot)) {
                self.overflow()
            } else {
                Reading::NotYet
            };
        };
        // A copy may land in any order, so every word counts, unless the writer has moved on.
        if !self.is_begun(slot + 1) && !self.slots[slot].iter().all(is_written) {
            return Reading::NotYet;
        }
        for (samples, word) in output.chunks_exact_mut(WORD_SAMPLES).zip(self.slots[slot]) {
            let values = word
                .load(Ordering::Relaxed)
                .to_ne_bytes()
                .map(|byte| f32::from(byte as i8) * (1.0 / 127.0));
            word.store(BLANK, Ordering::Relaxed);
            for (sample, pair) in samples.iter_mut().zip(values.chunks_exact(2)) {
                *sample = Complex32::new(pair[0], pair[1]);
            }
        }
        // To reach this slot again, the writer must first have refilled the one before it.
        fence(Ordering::SeqCst);
        if self.is_previous_begun(slot) {
            return self.overflow();
        }
        self.next = Some((slot + 1) % self.slots.len());
        Reading::Samples
    }

    fn overflow(&mut self) -> Reading {
        self.clear();
        Reading::Overflow
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const SLOTS: usize = 5;
    const WORDS: usize = 3;

    fn memory() -> [[AtomicU64; WORDS]; SLOTS] {
        Default::default()
    }

    fn cleared(memory: &[[AtomicU64; WORDS]]) -> Ring<'_> {
        let mut ring = Ring::new(memory.iter().map(|slot| &slot[..]).collect());
        ring.clear();
        ring
    }

    #[test]
    fn a_slot_is_read_once_all_of_it_has_landed() {
        let (memory, mut output) = (memory(), [Complex32::default(); WORDS * WORD_SAMPLES]);
        let mut ring = cleared(&memory);
        for (word, bytes) in [
            (0, [127, -127, 0, 0, 0, 0, 0, 127i8]),
            (1, [0; 8]),
            (2, [0; 8]),
        ] {
            assert_eq!(ring.read(&mut output), Reading::NotYet);
            memory[0][word].store(
                u64::from_ne_bytes(bytes.map(|byte| byte as u8)),
                Ordering::Relaxed,
            );
        }
        assert_eq!(ring.read(&mut output), Reading::Samples);
        assert_eq!(
            [output[0], output[3], output[4]],
            [(1.0, -1.0), (0.0, 1.0), (0.0, 0.0)].map(|(i, q)| Complex32::new(i, q))
        );
        assert_eq!(ring.read(&mut output), Reading::NotYet);
    }

    #[test]
    fn samples_that_look_blank_only_delay_their_slot() {
        let (memory, mut output) = (memory(), [Complex32::default(); WORDS * WORD_SAMPLES]);
        let mut ring = cleared(&memory);
        memory[0][1].store(0, Ordering::Relaxed);
        assert_eq!(ring.read(&mut output), Reading::NotYet);
        memory[1][1].store(0, Ordering::Relaxed);
        assert_eq!(ring.read(&mut output), Reading::Samples);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn transfers_come_in_order_or_an_overflow_is_reported(turns in prop::collection::vec((0..8, 0..8), 0..18)) {
            let (memory, mut output) = (memory(), [Complex32::default(); WORDS * WORD_SAMPLES]);
            let (mut ring, mut written, mut taken) = (cleared(&memory), 0usize, 0);
            for (writes, reads) in turns {
                for _ in 0..writes {
                    for word in &memory[written % SLOTS] {
                        word.store(u64::from_ne_bytes([written as u8; 8]), Ordering::Relaxed);
                    }
                    written += 1;
                }
                for _ in 0..reads {
                    let reading = ring.read(&mut output);
                    match written - taken {
                        0 => prop_assert_eq!(reading, Reading::NotYet),
                        1..SLOTS => {
                            prop_assert_eq!(reading, Reading::Samples);
                            prop_assert!(output.iter().all(|sample| (sample.re * 127.0).round() == taken as f32));
                            taken += 1;
                        }
                        _ => {
                            prop_assert_eq!(reading, Reading::Overflow);
                            taken = written;
                        }
                    }
                }
            }
        }
    }
}
