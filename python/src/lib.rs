//! `trellink._native`: the compiled half of the Python package.
//!
//! The Python half, in `../package`, has the public names and their documentation. It brings each array to the type and
//! the layout that is declared here, and makes those that are to be filled. Nothing here holds the interpreter's lock
//! while it computes or waits.

mod attend;
mod call;
mod channel;
mod error;
mod files;
mod scheme;
mod soft;
mod streams;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;
    use std::ffi::OsString;

    #[pymodule_export]
    use super::call::{Call, Figure, flags, has_sink, png, sample_format};
    #[pymodule_export]
    use super::channel::{hertz, impair};
    #[pymodule_export]
    use super::files::{Feed, Input, Output};
    #[pymodule_export]
    use super::scheme::Scheme;
    #[pymodule_export]
    use super::soft::{BinaryCode, Constellation};
    #[pymodule_export]
    use super::streams::{StreamDecoder, StreamEncoder};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const ENVIRONMENT: [(&str, &str); 2] = trellink::cli::ENVIRONMENT;

    #[pymodule_export]
    const HAS_RADIOS: bool = cfg!(feature = "soapy");

    #[pymodule_init]
    fn init(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        trellink::cli::load_runtime_settings();
        Ok(())
    }

    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| trellink::cli::main(arguments))
    }

    #[pyfunction]
    fn silence_transmitters(py: Python<'_>) {
        py.detach(trellink::io::radio::silence_transmitters);
    }
}
