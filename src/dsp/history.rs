//! The recent part of a stream, addressed by position in the whole stream.

use super::copy;

/// The wanted items are moved back to the start once this many times as many have been forgotten.
const SLACK: usize = 7;

pub struct History<T> {
    /// It never shrinks, so that it can be written by plain copies: `Vec` appends complex numbers one at a time.
    items: Vec<T>,
    /// The positions of `items[0]`, of the first item still wanted, and of the next to come.
    base: i64,
    first: i64,
    end: i64,
    lead: usize,
}

impl<T: Copy + Default> History<T> {
    /// Holds up to `span` wanted items without allocating. Position 0 has `lead` zeros before it.
    pub fn new(span: usize, lead: usize) -> Self {
        let mut items = Vec::with_capacity((SLACK + 2) * span + lead);
        items.resize(lead, T::default());
        Self {
            items,
            base: -(lead as i64),
            first: -(lead as i64),
            end: 0,
            lead,
        }
    }

    /// Starts a new stream.
    pub fn clear(&mut self) {
        self.items[..self.lead].fill(T::default());
        self.base = -(self.lead as i64);
        self.first = self.base;
        self.end = 0;
    }

    pub fn first(&self) -> i64 {
        self.first
    }

    pub fn end(&self) -> i64 {
        self.end
    }

    fn index(&self, position: i64) -> usize {
        (position - self.base) as usize
    }

    /// Adds so many items, which the caller must write.
    pub fn grow(&mut self, count: usize) -> &mut [T] {
        let start = self.index(self.end);
        if self.items.len() < start + count {
            self.items.resize(start + count, T::default());
        }
        self.end += count as i64;
        &mut self.items[start..start + count]
    }

    pub fn extend(&mut self, items: &[T]) {
        copy(items, self.grow(items.len()));
    }

    pub fn pad_to(&mut self, end: i64) {
        let count = (end - self.end).max(0) as usize;
        self.grow(count).fill(T::default());
    }

    pub fn get(&self, from: i64, length: usize) -> &[T] {
        &self.items[self.index(from)..self.index(self.end)][..length]
    }

    pub fn since_mut(&mut self, from: i64) -> &mut [T] {
        let range = self.index(from)..self.index(self.end);
        &mut self.items[range]
    }

    pub fn forget_before(&mut self, position: i64) {
        self.first = position.clamp(self.first, self.end);
        if self.first - self.base > SLACK as i64 * (self.end - self.first) {
            let wanted = self.index(self.first)..self.index(self.end);
            let (forgotten, wanted) = self.items[..wanted.end].split_at_mut(wanted.start);
            copy(wanted, &mut forgotten[..wanted.len()]);
            self.base = self.first;
        }
    }
}
