//! The command's subcommands, and their pictures.

use crate::error::OrRaise;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::path::PathBuf;
use std::time::Duration;
use trellink::cli::{self, Extras, Flag, Message, Restyling};
use trellink::io::SampleFormat;
use trellink::{Complex32, Description};

#[pyfunction]
pub fn flags(command: &str) -> PyResult<Vec<(String, String)>> {
    cli::flags(command).or_raise()
}

/// Whether a flowgraph says where a transmitter's samples go. One that cannot be read is for the run to refuse.
#[pyfunction]
pub fn has_sink(flowgraph: &str) -> bool {
    let Ok(description) = Description::open(flowgraph) else {
        return false;
    };
    description.text("radio").is_some() || description.text("output").is_some()
}

/// A format's name as SigMF has it, such as `ci16_le`; `None` if it is no format of samples.
#[pyfunction]
pub fn sample_format(name: &str) -> Option<String> {
    Some(SampleFormat::parse(name).ok()?.to_string())
}

#[pyfunction]
pub fn png<'py>(py: Python<'py>, svg: &str) -> PyResult<Bound<'py, PyBytes>> {
    let bytes = py.detach(|| cli::png(svg)).or_raise()?;
    Ok(PyBytes::new(py, &bytes))
}

/// A picture that has yet to be drawn.
#[pyclass(frozen, module = "trellink._native")]
pub struct Figure(cli::Figure);

#[pymethods]
impl Figure {
    #[staticmethod]
    fn of_symbols(symbols: PyReadonlyArray1<'_, Complex32>) -> PyResult<Self> {
        Ok(Self(cli::Figure::of_symbols(symbols.as_slice()?.to_vec())))
    }

    #[staticmethod]
    fn of_results(text: &str) -> PyResult<Self> {
        Ok(Self(cli::Figure::of_results(text).or_raise()?))
    }

    fn draw(
        &self,
        py: Python<'_>,
        axis: Option<String>,
        measure: Option<String>,
        title: Option<String>,
    ) -> PyResult<String> {
        let changes = Restyling {
            axis,
            measure,
            title,
        };
        py.detach(|| self.0.draw(&changes)).or_raise()
    }
}

/// A subcommand that has been started.
#[pyclass(frozen, module = "trellink._native")]
pub struct Call(cli::Call);

#[pymethods]
impl Call {
    #[new]
    fn new(
        command: &str,
        operands: Vec<String>,
        flags: Vec<Flag>,
        symbols: usize,
        payload: Option<PathBuf>,
    ) -> PyResult<Self> {
        let extras = Extras { symbols, payload };
        let call = cli::Call::start(command, &operands, &flags, extras);
        call.map(Self).or_raise()
    }

    fn wait(&self, py: Python<'_>, milliseconds: u64) -> bool {
        py.detach(|| self.0.wait(Duration::from_millis(milliseconds)))
    }

    fn stop(&self) {
        self.0.stop();
    }

    fn goes_on(&self) -> bool {
        self.0.goes_on()
    }

    /// Raises what the subcommand failed with, if it has.
    fn check(&self) -> PyResult<()> {
        self.0.outcome().unwrap_or(Ok(())).or_raise()
    }

    fn only_lacks_lock(&self) -> bool {
        self.0.only_lacks_lock()
    }

    fn has_real_samples(&self) -> bool {
        self.0.has_real_samples()
    }

    /// Each with its kind.
    fn take_messages(&self, py: Python<'_>) -> PyResult<Vec<(&'static str, Py<PyAny>)>> {
        let mut messages = Vec::new();
        for message in self.0.take_messages() {
            messages.push(match message {
                Message::Event(json) => ("event", json.into_py_any(py)?),
                Message::Note(text) => ("note", text.into_py_any(py)?),
                Message::Warning(text) => ("warning", text.into_py_any(py)?),
                Message::Figure(figure) => ("figure", Figure(figure).into_py_any(py)?),
            });
        }
        Ok(messages)
    }

    fn status(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.status())
    }

    fn progress(&self, py: Python<'_>) -> (Option<f64>, String) {
        py.detach(|| self.0.progress())
    }

    fn take_symbols<'py>(&self, py: Python<'py>) -> (Bound<'py, PyArray1<Complex32>>, u64) {
        let (symbols, left_out) = self.0.take_symbols();
        (symbols.into_pyarray(py), left_out)
    }
}
