//! Steps a stage through buffers of input and output, and through the ends of bursts.
//!
//! The input is cut at each [`Tag::BurstEnd`]. The stage is stepped until it has given all it holds, and the tag then
//! goes on its last item. A tag can only go on an item that has not left yet, so if the output fills up in the middle
//! of a flush, one item is held back.
//!
//! A stage whose items are with other threads may suspend itself. It has then not given all it holds, so neither a
//! burst nor the stream ends until it has been woken and run again.

use super::{End, Input, Output, Stage, Tag, Tagged};
use std::task::Waker;

/// What one call to [`Driver::run`] did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub consumed: usize,
    pub produced: usize,
    /// It stopped for want of room, and not for want of input.
    pub output_full: bool,
}

/// How a stage waits for other threads without holding up its own.
#[derive(Debug, Default)]
pub(super) struct Suspension {
    /// `None` where the thread has nothing else to do.
    waker: Option<Waker>,
    is_suspended: bool,
}

impl Suspension {
    /// Gives what will have the stage run again. With `None`, it is not suspended, and must wait where it is.
    pub(super) fn suspend(&mut self) -> Option<Waker> {
        self.is_suspended = self.waker.is_some();
        self.waker.clone()
    }
}

#[derive(Debug, Default)]
pub struct Driver {
    suspension: Suspension,
    /// A burst's last item has been consumed, and the stage has yet to give all it holds.
    flushing: bool,
    /// Items at the start of the output that were written but not counted as produced: none or one.
    held_back: usize,
    /// Nothing has been consumed since a burst ended, so the end of the stream has nothing to flush.
    between_bursts: bool,
}

impl Driver {
    /// One that lets its stage suspend itself, and whose owner runs it again when `waker` is woken.
    pub fn woken_by(waker: Waker) -> Self {
        let mut driver = Self::default();
        driver.suspension.waker = Some(waker);
        driver
    }

    /// Whether the last run stopped to wait for other threads.
    pub fn is_suspended(&self) -> bool {
        self.suspension.is_suspended
    }

    /// The room that `run` needs to make progress.
    pub fn room(stage: &(impl Stage + ?Sized)) -> usize {
        stage.max_output() + 1
    }

    /// `tags` are in order. Those that it adds to `new_tags` count from the start of `output`.
    pub fn run<S: Stage + ?Sized>(
        &mut self,
        stage: &mut S,
        (items, tags): (&[S::In], &[Tagged]),
        ended: bool,
        (output, new_tags): (&mut [S::Out], &mut Vec<Tagged>),
    ) -> Work {
        self.suspension.is_suspended = false;
        let mut consumed = 0;
        let mut produced = std::mem::take(&mut self.held_back);
        let mut limit = self.burst_limit(tags, consumed, items.len());
        let mut burst_start = 0;
        while output.len() - produced >= stage.max_output() {
            if self.between_bursts && consumed == items.len() {
                return Work {
                    consumed,
                    produced,
                    output_full: false,
                };
            }
            self.between_bursts = false;
            let passed = tags.partition_point(|tagged| tagged.index < consumed);
            let input = Input {
                items: &items[consumed..limit.unwrap_or(items.len())],
                end: match (limit, ended) {
                    (Some(_), _) => End::Burst,
                    (None, true) => End::Stream,
                    (None, false) => End::Open,
                },
                tags: &tags[passed..],
                offset: consumed,
            };
            let room = Output {
                items: &mut output[produced..],
                tags: new_tags,
                offset: produced,
                suspension: &mut self.suspension,
            };
            if let Some(progress) = stage.step(input, room) {
                consumed += progress.consumed;
                produced += progress.produced;
                self.flushing = limit == Some(consumed);
                continue;
            }
            let burst_end = match limit {
                Some(burst_end) if !self.is_suspended() => burst_end,
                _ => {
                    return Work {
                        consumed,
                        produced,
                        output_full: false,
                    };
                }
            };
            if produced > burst_start {
                new_tags.push(Tagged {
                    index: produced - 1,
                    tag: Tag::BurstEnd,
                });
            }
            stage.next_burst();
            self.flushing = false;
            self.between_bursts = true;
            consumed = burst_end;
            burst_start = produced;
            limit = self.burst_limit(tags, consumed, items.len());
        }
        if limit.is_some() && produced > burst_start {
            self.held_back = 1;
        }
        Work {
            consumed,
            produced: produced - self.held_back,
            output_full: true,
        }
    }

    /// The index just past the present burst's last item, if that is known.
    fn burst_limit(&self, tags: &[Tagged], consumed: usize, length: usize) -> Option<usize> {
        if self.flushing {
            return Some(consumed);
        }
        for tagged in tags {
            if tagged.tag == Tag::BurstEnd && (consumed..length).contains(&tagged.index) {
                return Some(tagged.index + 1);
            }
        }
        None
    }
}
