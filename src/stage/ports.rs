//! A stage's view of its input and of its output, for one step.

use super::driver::Suspension;
use super::{Tag, Tagged};

/// What comes after the items in hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// More may follow at any time.
    Open,
    /// They are the last of a burst. More may follow, but much later.
    Burst,
    /// Nothing follows.
    Stream,
}

/// The items that are waiting, up to the end of the present burst.
#[derive(Clone, Copy, Debug)]
pub struct Input<'a, T> {
    /// The items.
    pub items: &'a [T],
    /// What comes after them.
    pub end: End,
    /// In order, and counted from `offset` items before the first.
    pub(super) tags: &'a [Tagged],
    pub(super) offset: usize,
}

impl<'a, T> Input<'a, T> {
    /// Whether these are the last items of a burst or of the stream.
    pub fn is_last(&self) -> bool {
        self.end != End::Open
    }

    /// The items' tags, in order.
    pub fn tags(&self) -> impl Iterator<Item = Tagged> + use<'a, T> {
        let offset = self.offset;
        let length = self.items.len();
        let shifted = self.tags.iter().map(move |tagged| Tagged {
            index: tagged.index - offset,
            tag: tagged.tag,
        });
        shifted.take_while(move |tagged| tagged.index < length)
    }

    /// The next `size` items. At an end it gives, once, whatever is left, even nothing, and sets `flushed`.
    pub fn block(&self, size: usize, flushed: &mut bool) -> Option<&'a [T]> {
        if self.items.len() >= size {
            return Some(&self.items[..size]);
        }
        if !self.is_last() || *flushed {
            return None;
        }
        *flushed = true;
        Some(self.items)
    }
}

/// Room for a step's output.
#[derive(Debug)]
pub struct Output<'a, T> {
    /// The room.
    pub items: &'a mut [T],
    /// Counted from `offset` items before the first.
    pub(super) tags: &'a mut Vec<Tagged>,
    pub(super) offset: usize,
    pub(super) suspension: &'a mut Suspension,
}

impl<T> Output<'_, T> {
    /// The same room, to lend to a stage within this one.
    pub(crate) fn reborrow(&mut self) -> Output<'_, T> {
        Output {
            items: self.items,
            tags: self.tags,
            offset: self.offset,
            suspension: self.suspension,
        }
    }

    /// Tags an item that this step writes. Tags must be given in the order of their items.
    pub fn tag(&mut self, index: usize, tag: Tag) {
        let index = self.offset + index;
        self.tags.push(Tagged { index, tag });
    }
}
