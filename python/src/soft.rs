//! The parts that compose through LLRs: a constellation's mapper and demapper, and binary block codes.

use crate::attend::{attend, push_all};
use crate::error::{OrRaise, locked};
use crate::streams::parse_axes;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use std::sync::Mutex;
use trellink::coding::Axes;
use trellink::coding::soft::{BinaryDecoder, Convolutional, Demapper, Ldpc, Verdict};
use trellink::coding::stream::Mapper;
use trellink::stage::{End, Pipe};
use trellink::{Complex32, Result};

/// The symbols that are demapped between two looks at the watch.
const CHUNK_SYMBOLS: usize = 1 << 14;

#[pyclass(frozen, module = "trellink._native")]
pub struct Constellation {
    name: String,
    axes: Axes,
    #[pyo3(get)]
    bits_per_symbol: usize,
}

#[pymethods]
impl Constellation {
    #[new]
    fn new(name: String, axes: &str) -> PyResult<Self> {
        let axes = parse_axes(axes)?;
        let bits_per_symbol = Demapper::new(&name, axes).or_raise()?.bits_per_symbol();
        Ok(Self {
            name,
            axes,
            bits_per_symbol,
        })
    }

    fn map<'py>(
        &self,
        bits: PyReadonlyArray1<'py, u8>,
        show: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyArray1<Complex32>>> {
        let bits = bits.as_slice()?;
        let symbols = attend(show, bits.len(), |watch| {
            let mut mapper = Pipe::new(Mapper::new(&self.name, self.axes)?);
            push_all(&mut mapper, bits, End::Stream, watch)
        })?;
        Ok(symbols.into_pyarray(show.py()))
    }

    /// `priors`, if there are any, are as many as `llrs`.
    fn demap(
        &self,
        symbols: PyReadonlyArray1<'_, Complex32>,
        noise_power: f32,
        priors: Option<PyReadonlyArray1<'_, f32>>,
        mut llrs: PyReadwriteArray1<'_, f32>,
        show: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let symbols = symbols.as_slice()?;
        let llrs = llrs.as_slice_mut()?;
        let chunk_bits = CHUNK_SYMBOLS * self.bits_per_symbol;
        let mut all_priors: &[f32] = &[];
        if let Some(priors) = &priors {
            all_priors = priors.as_slice()?;
        }
        attend(show, symbols.len(), |watch| {
            let mut demapper = Demapper::new(&self.name, self.axes)?;
            let mut priors = all_priors.chunks(chunk_bits);
            let chunks = symbols
                .chunks(CHUNK_SYMBOLS)
                .zip(llrs.chunks_mut(chunk_bits));
            for (index, (chunk, llrs)) in chunks.enumerate() {
                watch.report(index * CHUNK_SYMBOLS, symbols.len())?;
                demapper.demap(chunk, noise_power, priors.next(), llrs)?;
            }
            Ok(())
        })
    }
}

enum Code {
    Convolutional(Box<Convolutional>),
    Ldpc(Box<Ldpc>),
}

impl Code {
    fn encode(&mut self, bits: &[u8], codeword: &mut [u8]) -> Result<()> {
        match self {
            Self::Convolutional(code) => code.encode(bits, codeword),
            Self::Ldpc(code) => code.encode(bits, codeword),
        }
    }

    fn decoder(&mut self) -> &mut dyn BinaryDecoder {
        match self {
            Self::Convolutional(code) => &mut **code,
            Self::Ldpc(code) => &mut **code,
        }
    }
}

/// Its blocks are short enough that nobody need watch one.
#[pyclass(frozen, module = "trellink._native")]
pub struct BinaryCode {
    code: Mutex<Code>,
    #[pyo3(get)]
    data_bits: usize,
    #[pyo3(get)]
    code_bits: usize,
}

impl BinaryCode {
    fn of(mut code: Code) -> Self {
        Self {
            data_bits: code.decoder().data_bits(),
            code_bits: code.decoder().code_bits(),
            code: Mutex::new(code),
        }
    }
}

#[pymethods]
impl BinaryCode {
    #[staticmethod]
    fn convolutional(generators: Vec<String>, data_bits: usize) -> PyResult<Self> {
        let code = Convolutional::new(&generators, data_bits).or_raise()?;
        Ok(Self::of(Code::Convolutional(Box::new(code))))
    }

    #[staticmethod]
    fn ldpc(rate: &str) -> PyResult<Self> {
        Ok(Self::of(Code::Ldpc(Box::new(Ldpc::new(rate).or_raise()?))))
    }

    fn encode(
        &self,
        py: Python<'_>,
        bits: PyReadonlyArray1<'_, u8>,
        mut codeword: PyReadwriteArray1<'_, u8>,
    ) -> PyResult<()> {
        let bits = bits.as_slice()?;
        let codeword = codeword.as_slice_mut()?;
        py.detach(|| locked(&self.code).encode(bits, codeword))
            .or_raise()
    }

    /// Returns whether the result passes every check, if the code can tell.
    fn decode(
        &self,
        py: Python<'_>,
        llrs: PyReadonlyArray1<'_, f32>,
        mut bits: PyReadwriteArray1<'_, u8>,
        mut extrinsic: Option<PyReadwriteArray1<'_, f32>>,
    ) -> PyResult<Option<bool>> {
        let llrs = llrs.as_slice()?;
        let bits = bits.as_slice_mut()?;
        let mut room = None;
        if let Some(extrinsic) = &mut extrinsic {
            room = Some(extrinsic.as_slice_mut()?);
        }
        let verdict = py.detach(|| locked(&self.code).decoder().decode(llrs, bits, room));
        Ok(match verdict.or_raise()? {
            Verdict::Passed => Some(true),
            Verdict::Failed => Some(false),
            _ => None,
        })
    }
}
