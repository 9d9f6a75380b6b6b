//! Spreads the frames of a slow decoder over several threads.
//!
//! Each frame is judged by its own header and by what frame sync measured. One that is quick to decode is decoded here,
//! where it lies. A slow one is copied to a [`Pool`], whose threads start when the first comes and each have a
//! [`FrameDecoder`] of their own. The frames leave in order, and are the same for any number of threads.
//!
//! That needs a frame's result to owe nothing to the frames before it, and a decoder remembers three things. What it has
//! learnt of the carrier's wander is forgotten before each frame, on one thread too. The count that picks the frames for
//! the raw BER is kept here, and travels with the frame. A sequential decoder on a live signal saves work from one frame
//! for the next, so it stays on one thread, where its budget keeps it in time.

use super::spread::copy_frame;
use super::{DataFrame, FrameDecoder, FrameInfo, SymbolFrame};
use crate::coding::{DecoderOptions, Scheme, Structure, Trellis};
use crate::stage::{Input, Output, Pool, Progress, Stage};

/// The branches per complex symbol from which a Viterbi decoder is slow. There it takes about 20 ns a symbol with AVX2,
/// which is more than any other block of the receiver.
const SLOW_BRANCHES: usize = 512;

fn branches_per_symbol(trellis: &Trellis) -> usize {
    let sections = trellis.sections.iter();
    let branches: usize = sections.map(|section| section.branches.len()).sum();
    2 * branches / trellis.period_values()
}

struct Task {
    frame: Box<SymbolFrame>,
    /// The frames that were decoded before it, on any thread.
    count: u32,
    decoded: Box<DataFrame>,
    is_decoded: bool,
}

impl Task {
    fn new() -> Self {
        Self {
            frame: bytemuck::zeroed_box(),
            count: 0,
            decoded: bytemuck::zeroed_box(),
            is_decoded: false,
        }
    }

    /// Returns false if the frame is to be dropped.
    fn unload(&self, output: &mut DataFrame) -> bool {
        if !self.is_decoded {
            return false;
        }
        let raw_labels = self.decoded.raw_labels();
        output.head = self.decoded.head;
        output.data_mut().copy_from_slice(self.decoded.data());
        output.raw_labels[..raw_labels.len()].copy_from_slice(raw_labels);
        true
    }
}

/// A [`FrameDecoder`] that hands its slow frames to other threads.
pub struct ParallelDecoder {
    decoder: FrameDecoder,
    scheme: Option<Scheme>,
    options: DecoderOptions,
    threads: usize,
    pool: Option<Pool<Task>>,
}

impl ParallelDecoder {
    pub fn new(scheme: Option<&Scheme>, options: DecoderOptions, threads: usize) -> Self {
        Self {
            decoder: FrameDecoder::with_options(scheme, options),
            scheme: scheme.cloned(),
            options,
            threads,
            pool: None,
        }
    }

    fn is_for_workers(&mut self, frame: &SymbolFrame) -> bool {
        let Some((scheme, rounds)) = self.decoder.preview(frame) else {
            return false;
        };
        let trellis = match scheme.structure() {
            Structure::Trellis(trellis) => trellis,
            Structure::Sequential(_) => return self.options.live_symbol_rate == 0.0,
            _ => return true,
        };
        let is_whitened = rounds > 0 && frame.head.info.has(FrameInfo::EQUALISED);
        let is_floating_point = self.options.traceback.is_some();
        if is_whitened || is_floating_point || scheme.has_outer_code() {
            return true;
        }
        (rounds + 1) * branches_per_symbol(trellis) >= SLOW_BRANCHES
    }

    fn start_pool(&mut self) {
        let scheme = self.scheme.clone();
        let options = self.options;
        let new_worker = move || {
            let mut decoder = FrameDecoder::with_options(scheme.as_ref(), options);
            move |task: &mut Task| {
                decoder.forget_carrier();
                decoder.count_from(task.count);
                task.is_decoded = decoder.decode(&task.frame, &[], &mut task.decoded);
            }
        };
        self.pool = Pool::start(self.threads, Task::new, new_worker);
        if self.pool.is_none() {
            self.threads = 1;
        }
    }
}

impl Stage for ParallelDecoder {
    type In = SymbolFrame;
    type Out = DataFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, SymbolFrame>,
        output: Output<'_, DataFrame>,
    ) -> Option<Progress> {
        if let Some(task) = self.pool.as_mut().and_then(Pool::collect) {
            let is_given = task.unload(&mut output.items[0]);
            return Some(Progress::gave(is_given.into()));
        }
        let Some(frame) = input.items.first() else {
            return self.pool.as_ref()?.wait(output);
        };
        self.decoder.forget_carrier();
        let is_for_workers = self.threads > 1 && self.is_for_workers(frame);
        if is_for_workers && self.pool.is_none() {
            self.start_pool();
        }
        let pool = match &mut self.pool {
            Some(pool) if is_for_workers || pool.outstanding() > 0 => pool,
            _ => return self.decoder.step(input, output),
        };
        let Some(mut task) = pool.spare() else {
            return pool.wait(output);
        };
        if is_for_workers {
            copy_frame(frame, &mut task.frame);
            task.count = self.decoder.count_one();
            pool.submit(task);
        } else {
            task.is_decoded = self.decoder.decode(frame, &[], &mut task.decoded);
            pool.submit_done(task);
        }
        Some(Progress::took(1))
    }
}

#[cfg(test)]
mod tests;
