//! A trellis scheme's encoder and decoder for endless streams.

use crate::attend::{attend, push_all};
use crate::error::{OrRaise, locked};
use crate::scheme::Scheme;
use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use std::sync::Mutex;
use trellink::Complex32;
use trellink::coding::Axes;
use trellink::coding::stream::{TcmEncoder, ViterbiDecoder};
use trellink::stage::{End, Item, Pipe};

/// With `last`, the stream ends after this input.
fn push<'py, I: Item + Element, O: Item + Element>(
    pipe: &Mutex<Pipe<I, O>>,
    input: &PyReadonlyArray1<'py, I>,
    is_last: bool,
    show: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyArray1<O>>> {
    let input = input.as_slice()?;
    let end = if is_last { End::Stream } else { End::Open };
    let output = attend(show, input.len(), |watch| {
        push_all(&mut locked(pipe), input, end, watch)
    })?;
    Ok(output.into_pyarray(show.py()))
}

pub fn parse_axes(name: &str) -> PyResult<Axes> {
    let axes = name.parse::<Axes>();
    axes.map_err(|error| error.at("--axes")).or_raise()
}

#[pyclass(frozen, module = "trellink._native")]
pub struct StreamEncoder(Mutex<Pipe<u8, Complex32>>);

#[pymethods]
impl StreamEncoder {
    #[new]
    fn new(scheme: &Scheme, axes: &str) -> PyResult<Self> {
        let encoder = TcmEncoder::new(&scheme.inner, parse_axes(axes)?).or_raise()?;
        Ok(Self(Mutex::new(Pipe::new(encoder))))
    }

    fn push<'py>(
        &self,
        bits: PyReadonlyArray1<'py, u8>,
        is_last: bool,
        show: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyArray1<Complex32>>> {
        push(&self.0, &bits, is_last, show)
    }
}

#[pyclass(frozen, module = "trellink._native")]
pub struct StreamDecoder {
    pipe: Mutex<Pipe<Complex32, u8>>,
    #[pyo3(get)]
    phase_ambiguity: usize,
}

#[pymethods]
impl StreamDecoder {
    #[new]
    fn new(scheme: &Scheme, axes: &str) -> PyResult<Self> {
        let decoder = ViterbiDecoder::new(&scheme.inner, parse_axes(axes)?).or_raise()?;
        Ok(Self {
            phase_ambiguity: decoder.phase_ambiguity(),
            pipe: Mutex::new(Pipe::new(decoder)),
        })
    }

    fn push<'py>(
        &self,
        symbols: PyReadonlyArray1<'py, Complex32>,
        is_last: bool,
        show: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        push(&self.pipe, &symbols, is_last, show)
    }
}
