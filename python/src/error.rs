//! trellink's errors as Python's exceptions.

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::{PyErr, PyResult};
use std::sync::{Mutex, MutexGuard, PoisonError};
use trellink::Error;
use trellink::text::printable;

/// What makes the command exit with 2 is a `ValueError`, and any other failure a `RuntimeError`.
pub fn exception(error: Error) -> PyErr {
    let message = printable(&error.to_string());
    match error {
        Error::Invalid(_) => PyValueError::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for trellink::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(exception)
    }
}

/// A panic has been raised as an exception already, and is no reason to refuse every later call.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
