//! A scheme's encoder and decoder, on arrays.

use crate::attend::{UNBOUNDED, attend};
use crate::error::{OrRaise, locked};
use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::sync::Mutex;
use trellink::coding::Watch;
use trellink::{Complex32, Decision, Decoder, Encoder, Result};

/// A decoder is kept for the next call, unless its buffers may have grown to hold more items than this.
const MOST_ITEMS_TO_KEEP: usize = 1 << 22;
/// The same for soft output, which holds a number for each state of each step.
const MOST_SOFT_ITEMS_TO_KEEP: usize = 1 << 14;

/// The data, and the blocks of it that a sequential decoder gave up.
type Decoded<'py> = (Bound<'py, PyBytes>, u64);

#[pyclass(frozen, module = "trellink._native")]
pub struct Scheme {
    pub inner: trellink::Scheme,
    /// A decoder can take longer to build than a short frame takes to decode. A call holds it alone, so threads that
    /// share a scheme do not wait for each other.
    spare: Mutex<Option<(Decision, Decoder)>>,
}

impl Scheme {
    fn of(parsed: Result<trellink::Scheme>) -> PyResult<Self> {
        trellink::instruction_set().or_raise()?;
        Ok(Self {
            inner: parsed.or_raise()?,
            spare: Mutex::default(),
        })
    }

    fn encoder(&self, watch: &Watch) -> Encoder {
        let mut encoder = self.inner.encoder();
        encoder.set_watch(watch);
        encoder
    }

    fn decoder(&self, decision: Decision, watch: &Watch) -> Result<Decoder> {
        let spare = locked(&self.spare).take();
        let mut decoder = match spare {
            Some((kind, decoder)) if kind == decision => decoder,
            _ => self.inner.decoder(decision)?,
        };
        decoder.set_watch(watch);
        Ok(decoder)
    }

    /// `work` decodes so many `items` straight into the `length` bytes that Python is given.
    fn decode_bytes<'py>(
        &self,
        decision: Decision,
        items: usize,
        length: usize,
        show: &Bound<'py, PyAny>,
        work: impl FnOnce(&mut Decoder, &mut [u8]) -> Result<()> + Send,
    ) -> PyResult<Decoded<'py>> {
        // Noise can hold a sequential decoder on a few blocks for a minute.
        let mut load = items;
        if self.inner.is_sequential() {
            load = UNBOUNDED;
        }
        let mut timeouts = 0;
        let bytes = PyBytes::new_with(show.py(), length, |data| {
            attend(show, load, |watch| {
                let mut decoder = self.decoder(decision, watch)?;
                work(&mut decoder, data)?;
                timeouts = decoder.effort().map_or(0, |effort| effort.timeouts);
                if items <= MOST_ITEMS_TO_KEEP {
                    *locked(&self.spare) = Some((decision, decoder));
                }
                Ok(())
            })
        })?;
        Ok((bytes, timeouts))
    }
}

#[pymethods]
impl Scheme {
    #[new]
    fn new(py: Python<'_>, name: &str) -> PyResult<Self> {
        let parsed = py.detach(|| name.parse::<trellink::Scheme>());
        Self::of(parsed.map_err(|error| error.at("--scheme")))
    }

    #[staticmethod]
    fn from_toml(py: Python<'_>, text: &str) -> PyResult<Self> {
        Self::of(py.detach(|| trellink::Scheme::from_toml(text)))
    }

    #[getter]
    fn name(&self) -> &str {
        self.inner.name()
    }

    #[getter]
    fn id(&self) -> u64 {
        self.inner.id()
    }

    #[getter]
    fn bits_per_symbol(&self) -> f64 {
        self.inner.bits_per_symbol()
    }

    #[getter]
    fn unit_bytes(&self) -> usize {
        self.inner.unit_bytes()
    }

    #[getter]
    fn needs_noise_power(&self) -> bool {
        self.inner.needs_noise_power()
    }

    #[getter]
    fn points<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<Complex32>>> {
        Some(PyArray1::from_slice(py, self.inner.points()?))
    }

    #[getter]
    fn tones(&self) -> Option<usize> {
        self.inner.tones()
    }

    fn symbols(&self, bytes: usize) -> usize {
        self.inner.symbols(bytes)
    }

    fn code_bits(&self, bytes: usize) -> PyResult<usize> {
        self.inner.code_bits(bytes).or_raise()
    }

    fn encode(
        &self,
        data: PyReadonlyArray1<'_, u8>,
        mut symbols: PyReadwriteArray1<'_, Complex32>,
        show: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let data = data.as_slice()?;
        let symbols = symbols.as_slice_mut()?;
        attend(show, symbols.len(), |watch| {
            self.encoder(watch).encode_into(data, symbols)
        })
    }

    fn encode_bits(
        &self,
        data: PyReadonlyArray1<'_, u8>,
        mut bits: PyReadwriteArray1<'_, u8>,
        show: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let data = data.as_slice()?;
        let bits = bits.as_slice_mut()?;
        attend(show, bits.len(), |watch| {
            self.encoder(watch).encode_bits(data, bits)
        })
    }

    fn decode<'py>(
        &self,
        symbols: PyReadonlyArray1<'py, Complex32>,
        noise_power: f32,
        decision: &str,
        length: usize,
        show: &Bound<'py, PyAny>,
    ) -> PyResult<Decoded<'py>> {
        let symbols = symbols.as_slice()?;
        let decision = decision.parse::<Decision>();
        let decision = decision
            .map_err(|error| error.at("--decision"))
            .or_raise()?;
        self.decode_bytes(decision, symbols.len(), length, show, |decoder, data| {
            decoder.decode(symbols, noise_power, data)
        })
    }

    fn decode_from_llrs<'py>(
        &self,
        llrs: PyReadonlyArray1<'py, f32>,
        length: usize,
        show: &Bound<'py, PyAny>,
    ) -> PyResult<Decoded<'py>> {
        let llrs = llrs.as_slice()?;
        self.decode_bytes(Decision::Soft, llrs.len(), length, show, |decoder, data| {
            decoder.decode_from_llrs(llrs, data)
        })
    }

    fn decode_llrs(
        &self,
        symbols: PyReadonlyArray1<'_, Complex32>,
        noise_power: f32,
        mut llrs: PyReadwriteArray1<'_, f32>,
        show: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let symbols = symbols.as_slice()?;
        let llrs = llrs.as_slice_mut()?;
        attend(show, symbols.len(), |watch| {
            let mut decoder = self.decoder(Decision::Soft, watch)?;
            decoder.decode_llrs(symbols, noise_power, llrs)?;
            if symbols.len() <= MOST_SOFT_ITEMS_TO_KEEP {
                *locked(&self.spare) = Some((Decision::Soft, decoder));
            }
            Ok(())
        })
    }
}
