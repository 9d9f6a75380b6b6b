//! The recent part of a stream, addressed by position in the whole stream.

pub struct History<T> {
    items: Vec<T>,
    /// The positions of `items[0]`, and of the first item still wanted.
    base: i64,
    first: i64,
    lead: usize,
}

impl<T: Copy + Default> History<T> {
    /// Holds up to `span` wanted items without allocating. Position 0 has `lead` zeros before it.
    pub fn new(span: usize, lead: usize) -> Self {
        let mut items = Vec::with_capacity(5 * span + lead);
        items.resize(lead, T::default());
        Self {
            items,
            base: -(lead as i64),
            first: -(lead as i64),
            lead,
        }
    }

    /// Starts a new stream.
    pub fn clear(&mut self) {
        self.items.clear();
        self.items.resize(self.lead, T::default());
        self.base = -(self.lead as i64);
        self.first = self.base;
    }

    pub fn first(&self) -> i64 {
        self.first
    }

    pub fn end(&self) -> i64 {
        self.base + self.items.len() as i64
    }

    pub fn extend(&mut self, items: &[T]) {
        self.items.extend_from_slice(items);
    }

    pub fn pad_to(&mut self, end: i64) {
        self.items
            .resize((end.max(self.end()) - self.base) as usize, T::default());
    }

    pub fn get(&self, from: i64, length: usize) -> &[T] {
        &self.items[(from - self.base) as usize..][..length]
    }

    pub fn since_mut(&mut self, from: i64) -> &mut [T] {
        &mut self.items[(from - self.base) as usize..]
    }

    pub fn forget_before(&mut self, position: i64) {
        self.first = position.clamp(self.first, self.end());
        if self.first - self.base > 3 * (self.end() - self.first) {
            self.items.drain(..(self.first - self.base) as usize);
            self.base = self.first;
        }
    }
}
