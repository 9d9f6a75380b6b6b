//! Tells from their contents which slots of a driver's ring have been refilled.

/// A buffer's first samples, by which it is known.
pub type Mark = [[i8; 2]; 512];

/// A mark with few changes from sample to sample could recur by chance.
fn is_lively(mark: &Mark) -> bool {
    mark.windows(2).filter(|pair| pair[0] != pair[1]).count() >= 32
}

pub struct Ring {
    slots: Vec<Option<Mark>>,
    /// Whether the last slot to be read was unchanged.
    repeating: bool,
}

impl Ring {
    pub fn new(slots: usize) -> Self {
        Self { slots: vec![None; slots], repeating: false }
    }

    /// What a slot held when it was last read, if new samples can be expected to differ from it. Silence and looped test
    /// signals cannot: they repeat within a mark, from slot to slot, or for more slots running than the driver skips.
    pub fn spent(&self, slot: usize) -> Option<&Mark> {
        let unique = |mark: &Mark| self.slots.iter().flatten().filter(|&other| other == mark).count() == 1;
        self.slots.get(slot)?.as_ref().filter(|mark| !self.repeating && is_lively(mark) && unique(mark))
    }

    /// Notes what a slot holds now, and says whether it should have changed and has not.
    pub fn is_stale(&mut self, slot: usize, mark: Mark) -> bool {
        let stale = self.spent(slot) == Some(&mark);
        self.repeating = self.slots.get_mut(slot).is_some_and(|old| old.replace(mark) == Some(mark));
        stale
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each number stands for a buffer, and 0 for a silent one.
    fn stale(buffers: &[i8]) -> Vec<usize> {
        let mut ring = Ring::new(3);
        let mark = |buffer: i8| std::array::from_fn(|index| [buffer * (index % 2) as i8, 5]);
        (0..buffers.len()).filter(|&index| ring.is_stale(index % 3, mark(buffers[index]))).collect()
    }

    #[test]
    fn a_skipped_slot_is_stale_and_silence_or_a_loop_is_not() {
        assert_eq!(stale(&[1, 2, 3, 4, 2, 6, 7, 2, 9, 7]), [4, 7, 9]);
        assert!(stale(&[0, 0, 0, 1, 2, 0, 0, 0, 0, 3, 0]).is_empty());
        assert!(stale(&[9, 9, 9, 9, 9, 1, 9, 9, 9]).is_empty());
        assert!(stale(&[1, 2, 3, 1, 2, 3, 1, 2, 3]).len() <= 1);
    }
}
