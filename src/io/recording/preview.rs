//! Looks at a recording's samples before they are read, so that a search loses none of them.

use super::{Recording, silence};
use crate::measure::Monitor;
use crate::{Complex32, Result};
use std::ops::Range;

/// The most that is held, in samples and in bytes.
const MOST_SAMPLES: usize = 1 << 24;
const MOST_BYTES: usize = 1 << 28;

impl Recording {
    pub(crate) fn most_held(&self) -> usize {
        MOST_SAMPLES.min(MOST_BYTES / self.format.sample_bytes())
    }

    /// Holds the next `count` samples, or fewer at the end of a burst or of the recording. Returns how many.
    pub(crate) fn hold(&mut self, count: usize) -> usize {
        let format = self.format;
        let ends_burst = |bytes: &[u8]| silence::ends_burst(format, bytes);
        let bytes = self
            .samples
            .peek_burst(count * format.sample_bytes(), ends_burst);
        bytes.len() / format.sample_bytes()
    }

    /// Whether there are more samples than this still to read. On a pipe it waits to see.
    pub(crate) fn has_more_than(&mut self, count: usize) -> bool {
        let bytes = (count + 1) * self.format.sample_bytes();
        self.samples.peek(bytes).len() == bytes
    }

    /// Replaces `output` by some of the samples that are held.
    pub(crate) fn copy_held(&mut self, range: Range<usize>, output: &mut Vec<Complex32>) {
        let size = self.format.sample_bytes();
        output.resize(range.len(), Complex32::ZERO);
        let bytes = self.samples.peek(range.end * size);
        self.format.decode(&bytes[range.start * size..], output);
        for sample in output {
            *sample *= self.gain;
        }
    }

    /// Reports any damage that looking has met, as reading would.
    pub(crate) fn check_held(&mut self, monitor: &Monitor) -> Result<()> {
        match self.samples.take_failure() {
            Some(error) => self.report_damage(&error, monitor),
            None => Ok(()),
        }
    }

    /// Gives up the oldest of the samples that are held.
    pub(crate) fn pass_over(&mut self, count: usize) {
        self.samples.forget(count * self.format.sample_bytes());
    }
}
