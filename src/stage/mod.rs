//! Stream processing on slices, with no runtime.
//!
//! A [`Stage`] maps a stream of one kind of item to another. It moves in steps whose bounds depend on the stream alone,
//! so its output does not depend on how the stream was cut into chunks. A stream holds what its type says and nothing
//! else: estimates and the ends of bursts travel beside it as [`Tag`]s. A [`Pipe`] runs stages on the caller's thread,
//! and [`blocks`](crate::blocks) runs the same stages in FutureSDR.
//!
//! ```
//! use trellink::coding::stream::{ConvEncoder, Unpacker};
//! use trellink::stage::{End, Pipe};
//!
//! let mut pipe = Pipe::new(Unpacker::new()).then(ConvEncoder::new(&["7", "5"])?);
//! let code_bits = pipe.push(&[0b1000_0000], End::Stream);
//! assert_eq!(code_bits[..6], [1, 1, 1, 0, 1, 1]);
//! # Ok::<(), trellink::Error>(())
//! ```

mod driver;
mod pipe;
mod pool;
mod ports;
mod tag;

pub(crate) use driver::Driver;
pub use pipe::Pipe;
pub(crate) use pipe::drop_tags;
pub(crate) use pool::Pool;
pub use ports::{End, Input, Output};
pub use tag::{CarrierEstimate, Tag, Tagged, TimingEstimate};

use crate::Result;
use bytemuck::Pod;
use std::fmt::Debug;

/// What can travel between stages: plain data.
pub trait Item: Pod + Default + Debug + Send + Sync {}
impl<T: Pod + Default + Debug + Send + Sync> Item for T {}

/// The items that one step took and gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// Items taken from the start of the input.
    pub consumed: usize,
    /// Items written at the start of the output.
    pub produced: usize,
}

impl Progress {
    /// A step that only took input.
    pub fn took(consumed: usize) -> Self {
        Self {
            consumed,
            produced: 0,
        }
    }

    /// A step that only gave output.
    pub fn gave(produced: usize) -> Self {
        Self {
            consumed: 0,
            produced,
        }
    }
}

/// A stream processor. It checks and allocates when it is built, and not while it runs.
pub trait Stage: Send + 'static {
    /// The items that it takes.
    type In: Item;
    /// The items that it gives.
    type Out: Item;

    /// The most input that a step needs to see.
    fn max_input(&self) -> usize;

    /// The most that a step writes. The output always has this much room.
    fn max_output(&self) -> usize;

    /// Takes one step, or returns `None` for want of input. What it does not consume is offered again.
    ///
    /// At the end of a burst or of the stream, a stage gives all that it still holds, and then returns `None`. Any
    /// input that is left over then is dropped.
    fn step(
        &mut self,
        input: Input<'_, Self::In>,
        output: Output<'_, Self::Out>,
    ) -> Option<Progress>;

    /// Gets ready for more input, after the end of a burst has been flushed.
    fn next_burst(&mut self) {}
}

impl<S: Stage + ?Sized> Stage for Box<S> {
    type In = S::In;
    type Out = S::Out;

    fn max_input(&self) -> usize {
        (**self).max_input()
    }

    fn max_output(&self) -> usize {
        (**self).max_output()
    }

    fn step(
        &mut self,
        input: Input<'_, Self::In>,
        output: Output<'_, Self::Out>,
    ) -> Option<Progress> {
        (**self).step(input, output)
    }

    fn next_burst(&mut self) {
        (**self).next_burst();
    }
}

/// The start of a chain.
pub trait Source: Send + 'static {
    /// The items that it gives.
    type Out: Item;

    /// The most that one read writes.
    fn max_output(&self) -> usize;

    /// The items that its buffer should hold, if it cannot wait for the stages after it.
    fn reserve(&self) -> usize {
        0
    }

    /// Writes some items, or none after a short wait. Returns `None` at the end.
    fn read(&mut self, output: &mut [Self::Out]) -> Result<Option<usize>>;

    /// Whether the last item that was read ends a burst.
    fn ends_burst(&self) -> bool {
        false
    }
}

/// The end of a chain.
pub trait Sink: Send + 'static {
    /// The items that it takes.
    type In: Item;

    /// The items that it likes to be given at a time. It must take fewer too.
    fn max_input(&self) -> usize;

    /// Takes some items, and says how many.
    fn write(&mut self, input: &[Self::In]) -> Result<usize>;

    /// Called once the last item of a burst has been taken.
    fn end_burst(&mut self) -> Result<()> {
        Ok(())
    }

    /// Called once, however the run ends.
    fn close(&mut self) -> Result<()>;
}
