//! Steps a stage through buffers of input and output, and through the ends of bursts.
//!
//! The input is cut at each [`Tag::BurstEnd`]. The stage is stepped until it has given all it holds, and the tag then
//! goes on its last item. A tag can only go on an item that has not left yet, so if the output fills up in the middle
//! of a flush, one item is held back.

use super::{End, Input, Output, Stage, Tag, Tagged};

/// What one call to [`Driver::run`] did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub consumed: usize,
    pub produced: usize,
    /// It stopped for want of room, and not for want of input.
    pub output_full: bool,
}

#[derive(Debug, Default)]
pub struct Driver {
    /// A burst's last item has been consumed, and the stage has yet to give all it holds.
    flushing: bool,
    /// Items at the start of the output that were written but not counted as produced: none or one.
    held_back: usize,
    /// Nothing has been consumed since a burst ended, so the end of the stream has nothing to flush.
    between_bursts: bool,
}

impl Driver {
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
            };
            if let Some(progress) = stage.step(input, room) {
                consumed += progress.consumed;
                produced += progress.produced;
                self.flushing = limit == Some(consumed);
                continue;
            }
            let Some(burst_end) = limit else {
                return Work {
                    consumed,
                    produced,
                    output_full: false,
                };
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
