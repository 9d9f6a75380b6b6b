//! Files and pipes of plain items: bits, bytes or LLRs, as they lie in memory.

use super::bit_file::is_separator;
use super::{Input, Output};
use crate::Result;
use crate::measure::Monitor;
use crate::stage::{Item, Sink, Source};
use std::marker::PhantomData;
use std::path::Path;

/// Items per read or write.
const BLOCK: usize = 16_384;

pub struct ItemReader<T> {
    input: Input,
    /// The bytes of an item that a read has cut in two.
    partial: Vec<u8>,
    /// Whether each byte should be one bit.
    holds_bits: bool,
    monitor: Monitor,
    item: PhantomData<T>,
}

impl<T: Item> ItemReader<T> {
    pub fn open(path: &Path, monitor: &Monitor) -> Result<Self> {
        Ok(Self {
            input: Input::open(path)?,
            partial: Vec::with_capacity(size_of::<T>()),
            holds_bits: false,
            monitor: monitor.clone(),
            item: PhantomData,
        })
    }

    /// Makes it warn of a byte that is neither 0 nor 1.
    pub fn of_bits(mut self) -> Self {
        self.holds_bits = true;
        self
    }
}

impl<T: Item> Source for ItemReader<T> {
    type Out = T;

    fn max_output(&self) -> usize {
        BLOCK
    }

    fn read(&mut self, output: &mut [T]) -> Result<Option<usize>> {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut output[..BLOCK]);
        let held = self.partial.len();
        bytes[..held].copy_from_slice(&self.partial);
        let Some(count) = self.input.read(&mut bytes[held..], true)? else {
            if held > 0 {
                self.monitor.warn(format!(
                    "{} ends within an item, so it is truncated or holds something else.",
                    self.input.name
                ));
            }
            return Ok(None);
        };
        let bytes = &bytes[..held + count];
        if self.holds_bits && bytes.iter().any(|&byte| byte > 1) {
            self.holds_bits = false;
            self.monitor.warn(format!(
                "{} has bytes other than 0 and 1, of which only the low bit is used; for packed bits, give --format packed, or in a graph read it as bytes and unpack them.", self.input.name
            ));
        }
        let items = bytes.len() / size_of::<T>();
        self.partial.clear();
        self.partial
            .extend_from_slice(&bytes[items * size_of::<T>()..]);
        Ok(Some(items))
    }
}

/// Reads bits that are written as the characters 0 and 1.
pub struct DigitReader {
    input: Input,
    bytes_read: u64,
}

impl DigitReader {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self {
            input: Input::open(path)?,
            bytes_read: 0,
        })
    }
}

impl Source for DigitReader {
    type Out = u8;

    fn max_output(&self) -> usize {
        BLOCK
    }

    fn read(&mut self, output: &mut [u8]) -> Result<Option<usize>> {
        let Some(count) = self.input.read(&mut output[..BLOCK], true)? else {
            return Ok(None);
        };
        let mut bits = 0;
        for index in 0..count {
            let byte = output[index];
            self.bytes_read += 1;
            if matches!(byte, b'0' | b'1') {
                output[bits] = byte - b'0';
                bits += 1;
            } else if !is_separator(byte) {
                return Err(failed!(
                    "byte {} of {} is '{}', which is no bit; leave only 0, 1, spaces, commas and line ends",
                    self.bytes_read,
                    self.input.name,
                    byte.escape_ascii()
                ));
            }
        }
        Ok(Some(bits))
    }
}

pub struct ItemWriter<T> {
    output: Output,
    item: PhantomData<T>,
}

impl<T: Item> ItemWriter<T> {
    pub fn open(path: &Path, monitor: &Monitor) -> Result<Self> {
        Ok(Self {
            output: Output::open(path)?.watched_by(monitor),
            item: PhantomData,
        })
    }

    pub fn is_on_disk(&self) -> bool {
        self.output.seekable
    }
}

impl<T: Item> Sink for ItemWriter<T> {
    type In = T;

    fn max_input(&self) -> usize {
        BLOCK
    }

    fn write(&mut self, input: &[T]) -> Result<usize> {
        if !input.is_empty() {
            self.output.write(bytemuck::cast_slice(input))?;
        }
        Ok(input.len())
    }

    /// An empty stream leaves an empty file, and not an earlier run's.
    fn close(&mut self) -> Result<()> {
        self.output.write(&[])
    }
}
