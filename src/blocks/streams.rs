//! A block's side of FutureSDR's buffers, with trellink's tags on them.

use crate::stage::{Item, Tag, Tagged, drop_tags};
use futuresdr::runtime::config;
use futuresdr::runtime::dev::prelude::{
    CpuBufferReader, CpuBufferWriter, DefaultCpuReader, DefaultCpuWriter, ItemTag,
};
use futuresdr::runtime::dev::{BufferReader, Tag as RuntimeTag};
use std::sync::{Arc, Mutex, PoisonError};
use tracing::level_filters::LevelFilter;

/// A buffer's room beyond one step: large enough to make waking a block rare, and small enough to stay in the cache.
const BUFFER_BYTES: usize = 1 << 20;
const MOST_BUFFER_ITEMS: usize = 1 << 17;
const LEAST_BUFFER_ITEMS: usize = 6;

/// How a block hands its tags to FutureSDR, which allocates a copy of each whenever a reader looks at its input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tagging {
    /// Each on its own item, so that any block can pass it on.
    Single,
    /// Those of one call together, for a graph that has only trellink's blocks.
    Bundled,
}

/// Tags in order. It rides on the item of the last, so it stays in the buffer for as long as any of them is needed.
#[derive(Clone, Debug)]
struct Bundle(Arc<[Tagged]>);

impl Bundle {
    /// Adds the tags whose items are still waiting to `tags`, after `offset` items. Its own item is at `index`.
    fn unpack(&self, index: usize, offset: usize, tags: &mut Vec<Tagged>) {
        let last = self.0.last().map_or(0, |last| last.index);
        for tagged in self.0.iter() {
            if let Some(index) = index.checked_sub(last - tagged.index) {
                tags.push(Tagged {
                    index: offset + index,
                    tag: tagged.tag,
                });
            }
        }
    }
}

/// Runs `action` under a lock that sleeps. A buffer's own lock spins, and is held while the other side is woken; if that
/// side takes over the core, it spins away a whole time slice.
fn without_spinning<R>(action: impl FnOnce() -> R) -> R {
    static BUFFERS: Mutex<()> = Mutex::new(());
    let _held = BUFFERS.lock().unwrap_or_else(PoisonError::into_inner);
    action()
}

/// Unless told not to, a FutureSDR runtime serves an open HTTP control port, and logs every library's events to standard
/// output. `FUTURESDR_LOG`, or a subscriber of the program's own, still shows them.
pub fn quieten_runtime() {
    config::set("ctrlport_enable", false);
    if config::config().log_level > LevelFilter::WARN {
        config::set("log_level", "warn");
    }
}

pub fn reader<T: Item>(needed: usize) -> DefaultCpuReader<T> {
    quieten_runtime();
    let mut reader = DefaultCpuReader::default();
    // Twice as much lets a block of FutureSDR's own write while this one reads.
    reader.set_min_items(2 * needed);
    reader
}

pub fn writer<T: Item>(needed: usize, reserve: usize) -> DefaultCpuWriter<T> {
    quieten_runtime();
    let usual = (BUFFER_BYTES / size_of::<T>().max(1)).clamp(LEAST_BUFFER_ITEMS, MOST_BUFFER_ITEMS);
    let mut writer = DefaultCpuWriter::default();
    writer.set_min_items(needed);
    writer.set_min_buffer_size_in_items(needed + reserve.max(usual));
    writer
}

/// The items that are waiting, with those of their tags that are trellink's added to `tags`, after `offset` items.
pub fn read<'a, T: Item>(
    reader: &'a mut DefaultCpuReader<T>,
    tags: &mut Vec<Tagged>,
    offset: usize,
) -> &'a [T] {
    let (items, all_tags) = without_spinning(|| reader.slice_with_tags());
    for ItemTag { index, tag } in all_tags {
        let RuntimeTag::NamedAny(_, any) = tag else {
            continue;
        };
        if *index >= items.len() {
            continue;
        }
        if let Some(&tag) = any.as_ref().downcast_ref::<Tag>() {
            let index = offset + index;
            tags.push(Tagged { index, tag });
        } else if let Some(bundle) = any.as_ref().downcast_ref::<Bundle>() {
            bundle.unpack(*index, offset, tags);
        }
    }
    items
}

pub fn consume<T: Item>(reader: &mut DefaultCpuReader<T>, count: usize) {
    without_spinning(|| reader.consume(count));
}

pub fn room<T: Item>(writer: &mut DefaultCpuWriter<T>) -> &mut [T] {
    without_spinning(|| writer.slice())
}

/// Passes on `count` items with their tags, which are in order. Tags of later items stay in `tags`.
pub fn produce<T: Item>(
    writer: &mut DefaultCpuWriter<T>,
    count: usize,
    tags: &mut Vec<Tagged>,
    tagging: Tagging,
) {
    let due = &tags[..tags.partition_point(|tagged| tagged.index < count)];
    without_spinning(|| {
        let (_, mut outgoing) = writer.slice_with_tags();
        if let (Tagging::Bundled, [_, .., last]) = (tagging, due) {
            let bundle = Box::new(Bundle(due.into()));
            outgoing.add_tag(last.index, RuntimeTag::NamedAny(String::new(), bundle));
        } else {
            for tagged in due {
                let tag = Box::new(tagged.tag);
                outgoing.add_tag(tagged.index, RuntimeTag::NamedAny(String::new(), tag));
            }
        }
        writer.produce(count);
    });
    drop_tags(tags, count);
}

/// A stage's input. FutureSDR sizes a buffer for its first reader only, so any other may never see a whole step's worth
/// in it, and must gather a copy.
#[derive(Default)]
pub struct Intake<T> {
    tags: Vec<Tagged>,
    copy: Option<Vec<T>>,
}

/// What a stage can see of its input.
pub struct Waiting<'a, T> {
    pub items: &'a [T],
    pub tags: &'a [Tagged],
    /// Whether they are all that will ever come.
    pub ended: bool,
    /// Whether more could be had at once, when some have been consumed.
    pub more: bool,
}

impl<T: Item> Intake<T> {
    /// To be called once the graph is connected.
    pub fn fit(&mut self, reader: &DefaultCpuReader<T>, needed: usize) {
        let is_first_reader = reader.max_items() != usize::MAX;
        if !is_first_reader && needed > 1 {
            self.copy = Some(Vec::with_capacity(needed + MOST_BUFFER_ITEMS));
        }
    }

    pub fn waiting<'a>(&'a mut self, reader: &'a mut DefaultCpuReader<T>) -> Waiting<'a, T> {
        let finished = reader.finished();
        let Some(copy) = &mut self.copy else {
            self.tags.clear();
            return Waiting {
                items: read(reader, &mut self.tags, 0),
                tags: &self.tags,
                ended: finished,
                more: false,
            };
        };
        let items = read(reader, &mut self.tags, copy.len());
        let count = items.len().min(copy.capacity() - copy.len());
        let more = count < items.len();
        copy.extend_from_slice(&items[..count]);
        self.tags.retain(|tagged| tagged.index < copy.len());
        consume(reader, count);
        Waiting {
            items: copy,
            tags: &self.tags,
            ended: finished && !more,
            more,
        }
    }

    pub fn consume(&mut self, reader: &mut DefaultCpuReader<T>, count: usize) {
        match &mut self.copy {
            Some(copy) => {
                copy.drain(..count);
                drop_tags(&mut self.tags, count);
            }
            None => consume(reader, count),
        }
    }
}
