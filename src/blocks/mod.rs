//! FutureSDR blocks. Three thin adapters turn any source, stage or sink into a block of its own.

mod adapters;
mod chain;
mod frame_source;
mod meter;
mod nothing;
mod probe;

pub use chain::{Chain, Tail};
pub use frame_source::{FramePlan, FrameSource};
pub use meter::{CcsdsSink, MeterSink, Origin};
pub use nothing::Nothing;
pub use probe::{Counted, Probed, Window};
