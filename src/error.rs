//! The one error type. Its two kinds are the command's two failing exit codes.

/// Why something could not be built or did not finish. The message names the value and the remedy.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument, name or description is wrong; nothing was run.
    #[error("{0}")]
    Invalid(String),
    /// Something failed while running.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// Says where the fault was found: a flag, a key or a file.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Invalid(message) => Self::Invalid(format!("{place}: {message}")),
            Self::Failed(message) => Self::Failed(format!("{place}: {message}")),
        }
    }
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
