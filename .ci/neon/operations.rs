//! The vector operations and the filters, with their own unit tests.

#![cfg(test)]
// Most of what these modules offer is for the rest of trellink.
#![allow(unused)]

#[macro_use]
#[path = "../../src/macros.rs"]
mod macros;
#[macro_use]
#[path = "../../src/simd/mod.rs"]
mod simd;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/testing.rs"]
mod testing;

#[path = "../../src/dsp"]
mod dsp {
    mod copy;
    mod filter;
    mod mixer;
    mod resampler;

    use crate::Complex32;
    use copy::copy;

    // The real `dsp/mod.rs` would bring every other stage with these.
    fn floats(values: &[Complex32]) -> &[f32] {
        bytemuck::cast_slice(values)
    }

    fn floats_mut(values: &mut [Complex32]) -> &mut [f32] {
        bytemuck::cast_slice_mut(values)
    }

    fn wrap(turns: f64) -> f64 {
        turns - turns.round_ties_even()
    }
}

use error::{Error, Result};
use num_complex::Complex32;
