//! Puts a received file together from its pieces, and knows which are missing.

use super::transfer::Piece;
use crate::Result;
use crate::io::Output;
use std::collections::BTreeMap;

/// What a pipe's early pieces may take while they wait for a gap to be filled. Those dropped come round again.
const MAX_WAITING_BYTES: usize = 64 << 20;
const MAX_NAMED_GAPS: usize = 1000;

pub struct Reassembly {
    /// With none, the pieces are only checked off.
    output: Option<Output>,
    file: Option<u32>,
    size: Option<u64>,
    /// The ranges received, from start to end; none touch.
    ranges: BTreeMap<u64, u64>,
    /// For a pipe: how far it has been written, and the pieces beyond that.
    written: u64,
    waiting: BTreeMap<u64, Vec<u8>>,
    waiting_bytes: usize,
    /// The last piece of a file that will not be sent again has arrived.
    pub over: bool,
    foreign: bool,
}

impl Reassembly {
    pub fn new(output: Option<Output>) -> Self {
        Self {
            output,
            file: None,
            size: None,
            ranges: BTreeMap::new(),
            written: 0,
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            over: false,
            foreign: false,
        }
    }

    /// Gives up what has arrived and waits for another file, unless some has gone into a pipe.
    pub fn restart(&mut self) {
        if self.output.as_mut().is_none_or(Output::restart) {
            *self = Self::new(self.output.take());
        }
    }

    pub fn accept(&mut self, piece: Piece<'_>) -> Result<()> {
        if *self.file.get_or_insert(piece.file) != piece.file {
            self.foreign = true;
            return Ok(());
        }
        let (mut start, mut end) = (piece.offset, piece.offset + piece.data.len() as u64);
        self.size = self.size.or(piece.size);
        self.over |= !piece.repeated && self.size == Some(end);
        if self
            .ranges
            .range(..=start)
            .next_back()
            .is_some_and(|(_, &known)| known >= end)
        {
            return Ok(());
        }
        if self.output.as_ref().is_none_or(|output| output.seekable) {
            if let Some(output) = &mut self.output {
                output.write_at(start, piece.data)?;
            }
        } else if start < self.written
            || (start > self.written && self.waiting_bytes > MAX_WAITING_BYTES)
        {
            return Ok(());
        } else {
            self.waiting_bytes += piece.data.len();
            self.waiting.insert(start, piece.data.to_vec());
            self.release(!piece.repeated)?;
        }
        while let Some((&first, &last)) = self
            .ranges
            .range(..=end)
            .next_back()
            .filter(|(_, last)| **last >= start)
        {
            (start, end) = (start.min(first), end.max(last));
            self.ranges.remove(&first);
        }
        self.ranges.insert(start, end);
        Ok(())
    }

    /// Writes the waiting pieces that come next; with `skip`, across gaps too.
    fn release(&mut self, skip: bool) -> Result<()> {
        let Some(output) = &mut self.output else {
            return Ok(());
        };
        while let Some(entry) = self
            .waiting
            .first_entry()
            .filter(|entry| skip || *entry.key() <= self.written)
        {
            let (start, data) = entry.remove_entry();
            output.write(
                data.get(self.written.saturating_sub(start) as usize..)
                    .unwrap_or_default(),
            )?;
            (self.written, self.waiting_bytes) = (
                self.written.max(start + data.len() as u64),
                self.waiting_bytes - data.len(),
            );
        }
        Ok(())
    }

    pub fn is_written(&self) -> bool {
        self.output.is_some()
    }

    pub fn has_foreign_pieces(&self) -> bool {
        self.foreign
    }

    pub fn is_begun(&self) -> bool {
        self.file.is_some()
    }

    pub fn is_complete(&self) -> bool {
        self.size.is_some() && self.ranges.get(&0).copied() == self.size
    }

    /// Fails if any of a file that was begun is missing.
    pub fn close(&mut self) -> Result<()> {
        self.release(true)?;
        if let Some(output) = &mut self.output {
            output.discard_if_unused();
        }
        if self.file.is_none() || self.is_complete() {
            return Ok(());
        }
        let ends = std::iter::once(0).chain(self.ranges.values().copied());
        let starts = self
            .ranges
            .keys()
            .map(|&start| Some(start))
            .chain([self.size]);
        let gaps = ends
            .zip(starts)
            .filter(|&(from, to)| to.is_none_or(|to| from < to));
        let gaps: Vec<String> = gaps
            .map(|(from, to)| {
                to.map_or(format!("{from} to the end"), |to| {
                    format!("{from}-{}", to - 1)
                })
            })
            .collect();
        let unnamed = gaps.len().saturating_sub(MAX_NAMED_GAPS);
        let more = if unnamed > 0 {
            format!(", and {unnamed} more ranges")
        } else {
            String::new()
        };
        let only_the_end_is_missing = self.ranges.len() == 1 && self.ranges.contains_key(&0);
        let remedy = if only_the_end_is_missing {
            "The signal or the run ended before the file did; let both go on, with no --bits or --duration."
        } else {
            "Send it with tx --repeat, or use a stronger code or more signal."
        };
        Err(failed!(
            "the file is incomplete; missing bytes {}{more}. {remedy}",
            gaps[..gaps.len() - unnamed].join(", ")
        ))
    }
}
