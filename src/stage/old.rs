//! How stream processors are called, with no runtime in sight.
//!
//! A stage moves in steps whose bounds depend on the stream alone, which makes its output independent of how the
//! stream was cut into chunks. Side information travels in the stream itself, as a header before each packet.

use bytemuck::Pod;

use super::{Item, Progress};

pub trait Stage: Send + 'static {
    type In: Item;
    type Out: Item;

    /// The most input that a step needs to see.
    fn max_input(&self) -> usize;
    /// The most that a step writes; `output` always has this much room.
    fn max_output(&self) -> usize;
    /// Takes one step, or returns `None` for want of input. Unconsumed input must be offered again.
    /// `ended` says that `input` is all that is left, so `None` then means finished.
    fn step(
        &mut self,
        input: &[Self::In],
        output: &mut [Self::Out],
        ended: bool,
    ) -> Option<Progress>;
}

/// Packets: a length, a header, then the body, each padded to whole cache lines.
pub mod packet {
    use super::Pod;

    const HEADER_BYTES: usize = 128;

    /// Where the body starts.
    pub const fn body<T>() -> usize {
        HEADER_BYTES / size_of::<T>()
    }

    /// The room that a packet with `length` items in its body takes.
    pub const fn size<T>(length: usize) -> usize {
        body::<T>() + length.next_multiple_of(64 / size_of::<T>())
    }

    /// The header, body and size of the first packet, once it is all there.
    pub fn read<H: Pod, T: Pod>(input: &[T]) -> Option<(H, &[T], usize)> {
        let bytes: &[u8] = bytemuck::cast_slice(input.get(..body::<T>())?);
        let length = bytemuck::pod_read_unaligned::<u32>(&bytes[..4]) as usize;
        let whole = input.get(..size::<T>(length))?;
        let header = bytemuck::pod_read_unaligned(&bytes[4..4 + size_of::<H>()]);
        Some((header, &whole[body::<T>()..][..length], whole.len()))
    }

    /// The header and body of each whole packet.
    pub fn all<H: Pod, T: Pod>(mut input: &[T]) -> impl Iterator<Item = (H, &[T])> {
        std::iter::from_fn(move || {
            let (header, body, size) = read(input)?;
            input = &input[size..];
            Some((header, body))
        })
    }

    /// Completes a packet whose body has been written, and returns its size.
    pub fn seal<H: Pod, T: Pod>(output: &mut [T], header: &H, length: usize) -> usize {
        const { assert!(size_of::<H>() + 4 <= HEADER_BYTES) };
        output[body::<T>() + length..size::<T>(length)].fill(T::zeroed());
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut output[..body::<T>()]);
        bytes.fill(0);
        bytes[..4].copy_from_slice(&(length as u32).to_ne_bytes());
        bytes[4..4 + size_of::<H>()].copy_from_slice(bytemuck::bytes_of(header));
        size::<T>(length)
    }
}

/// The next `size` items, or at the end of the stream once whatever is left, marked as the last block.
pub fn block<'a, T>(
    input: &'a [T],
    size: usize,
    ended: bool,
    flushed: &mut bool,
) -> Option<(&'a [T], bool)> {
    match input.get(..size) {
        Some(whole) => Some((whole, false)),
        None => (ended && !std::mem::replace(flushed, true)).then_some((input, true)),
    }
}

/// Stages run one after another on the caller's thread, with no runtime.
pub struct Pipe<I, O>(Box<dyn Push<I, O>>);

trait Push<I, O> {
    fn push(&mut self, input: &[I], ended: bool) -> &[O];
}

struct Buffered<S: Stage> {
    stage: S,
    pending: Vec<S::In>,
    output: Vec<S::Out>,
}

impl<S: Stage> Push<S::In, S::Out> for Buffered<S> {
    fn push(&mut self, input: &[S::In], ended: bool) -> &[S::Out] {
        self.pending.extend_from_slice(input);
        let (mut consumed, mut produced) = (0, 0);
        loop {
            self.output.resize(
                self.output.len().max(produced + self.stage.max_output()),
                S::Out::default(),
            );
            let Some(progress) = self.stage.step(
                &self.pending[consumed..],
                &mut self.output[produced..],
                ended,
            ) else {
                break;
            };
            (consumed, produced) = (consumed + progress.consumed, produced + progress.produced);
        }
        self.pending.drain(..consumed);
        &self.output[..produced]
    }
}

impl<I, M, O> Push<I, O> for (Pipe<I, M>, Pipe<M, O>) {
    fn push(&mut self, input: &[I], ended: bool) -> &[O] {
        self.1.0.push(self.0.0.push(input, ended), ended)
    }
}

impl<I: Item, O: Item> Pipe<I, O> {
    pub fn new(stage: impl Stage<In = I, Out = O>) -> Self {
        Self(Box::new(Buffered {
            stage,
            pending: Vec::new(),
            output: Vec::new(),
        }))
    }

    pub fn then<S: Stage<In = O>>(self, stage: S) -> Pipe<I, S::Out> {
        Pipe(Box::new((self, Pipe::new(stage))))
    }

    /// What this much more input brings out.
    pub fn push(&mut self, input: &[I], ended: bool) -> &[O] {
        self.0.push(input, ended)
    }
}
