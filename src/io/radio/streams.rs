//! The ends that open radios give a flowgraph.

use super::plan::Plan;
use crate::Complex32;
use crate::stage::{Sink, Source};

/// The streams of the radios that were asked for, each with its plan as the radio accepted it.
#[derive(Default)]
pub struct Streams {
    pub transmit: Option<(Box<dyn Sink<In = Complex32>>, Plan)>,
    pub receive: Option<(Box<dyn Source<Out = Complex32>>, Plan)>,
}
