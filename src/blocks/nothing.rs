//! An empty source and a bottomless sink, which stand in for a file or a radio in a graph that is only drawn.

use crate::stage::{Sink, Source};
use crate::{Complex32, Result};

pub struct Nothing;

impl Source for Nothing {
    type Out = Complex32;

    fn max_output(&self) -> usize {
        1
    }

    fn read(&mut self, _: &mut [Complex32]) -> Result<Option<usize>> {
        Ok(None)
    }
}

impl Sink for Nothing {
    type In = Complex32;

    fn max_input(&self) -> usize {
        1
    }

    fn write(&mut self, input: &[Complex32]) -> Result<usize> {
        Ok(input.len())
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}
