//! Decodes DVB-S2 frames on several threads, by speculation.
//!
//! A frame's carrier recovery depends on whether the frames before it decoded. So this stage recovers each carrier in
//! turn on the assumption that they all did, at the first attempt, and leaves demapping and the codes to a [`Pool`].
//! If a frame then fails, the decoder goes back to what it knew before that frame, and decodes it and those after it
//! again, by itself. The results are therefore always those of one thread.
//!
//! A wrong assumption wastes the work on every frame that followed it. So the stage runs ahead only by a share of the
//! frames that have decoded in a row, and a signal that often fails is decoded on one thread.

use super::decoder::{Checking, Memory, Outcome};
use super::fec::{Fec, Payload};
use super::frames::FrameInfo;
use super::mode::HEADER;
use super::{BasebandFrame, Decoder, PhysicalFrame};
use crate::Complex32;
use crate::stage::{Input, Output, Pool, Progress, Stage};

/// It runs one frame further ahead for every so many that have decoded in a row, which bounds the share that is wasted.
const STREAK_PER_FRAME_AHEAD: usize = 4;

struct Task {
    /// The frame and what the decoder knew before it, in case it must be decoded again.
    frame: Box<PhysicalFrame>,
    memory: Memory,
    outcome: Outcome,
    payload: Payload,
    decoded: Box<BasebandFrame>,
}

impl Task {
    fn new() -> Self {
        Self {
            frame: bytemuck::zeroed_box(),
            memory: Memory::default(),
            outcome: Outcome::Dropped,
            payload: Payload::new(),
            decoded: bytemuck::zeroed_box(),
        }
    }

    /// Copies the part of the frame that is in use.
    fn keep(&mut self, frame: &PhysicalFrame) {
        let length = frame.mode().map_or(0, |mode| mode.symbols() + HEADER);
        self.frame.info = frame.info;
        self.frame.symbols[..length].copy_from_slice(&frame.symbols[..length]);
    }

    /// Does what the decoder left out.
    fn check(&mut self, fec: &mut Fec) {
        let BasebandFrame { info, bytes } = &mut *self.decoded;
        let word = &mut bytes[..self.payload.mode.bch_bytes()];
        info.flags &= !FrameInfo::GOOD;
        fec.decode(&self.payload, word, info);
    }

    fn is_refuted(&self) -> bool {
        self.outcome == Outcome::Assumed && !self.decoded.info.has(FrameInfo::GOOD)
    }
}

/// A [`Decoder`] that hands its codes to other threads.
pub struct ParallelDecoder {
    decoder: Decoder,
    pool: Option<Pool<Task>>,
    /// Whether the outstanding tasks rest on an assumption that was wrong.
    is_redoing: bool,
}

impl ParallelDecoder {
    pub fn new(decoder: Decoder, threads: usize) -> Self {
        let level = decoder.level();
        let new_worker = move || {
            let mut fec = Fec::new(level);
            move |task: &mut Task| task.check(&mut fec)
        };
        Self {
            decoder,
            pool: Pool::start(threads, Task::new, new_worker),
            is_redoing: false,
        }
    }

    /// The last frame's payload, with the carrier taken out.
    pub fn recent(&self) -> &[Complex32] {
        &self.decoder.payload().symbols
    }

    pub fn has_new_payload(&self) -> bool {
        self.decoder.has_new_payload
    }
}

impl Stage for ParallelDecoder {
    type In = PhysicalFrame;
    type Out = BasebandFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, PhysicalFrame>,
        output: Output<'_, BasebandFrame>,
    ) -> Option<Progress> {
        let decoder = &mut self.decoder;
        let Some(pool) = &mut self.pool else {
            return decoder.step(input, output);
        };
        if let Some(task) = pool.collect() {
            if task.is_refuted() && !self.is_redoing {
                decoder.recall(task.memory);
                self.is_redoing = true;
            }
            let mut outcome = task.outcome;
            if self.is_redoing {
                outcome = decoder.take(&task.frame, Checking::Now, &mut output.items[0]);
            } else {
                output.items[0] = *task.decoded;
            }
            return Some(Progress::gave(outcome.frames()));
        }

        let outstanding = pool.outstanding();
        let most_ahead = decoder.streak() / STREAK_PER_FRAME_AHEAD;
        if outstanding == 0 {
            self.is_redoing = false;
            if most_ahead <= 1 {
                return decoder.step(input, output);
            }
        }
        if self.is_redoing || outstanding >= most_ahead {
            return pool.wait(output);
        }
        let Some(frame) = input.items.first() else {
            return pool.wait(output);
        };
        let Some(mut task) = pool.spare() else {
            return pool.wait(output);
        };
        task.keep(frame);
        task.memory = decoder.memory();
        task.outcome = decoder.take(frame, Checking::Later, &mut task.decoded);
        if task.outcome == Outcome::Assumed {
            task.payload.copy_from(decoder.payload());
            pool.submit(task);
        } else {
            pool.submit_done(task);
        }
        Some(Progress::took(1))
    }

    fn next_burst(&mut self) {
        self.decoder.next_burst();
    }
}
