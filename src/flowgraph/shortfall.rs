//! The ways in which a run can end without a failure, and still not have done what was asked.

use crate::Error;
use crate::text::plural;
use std::fmt;

/// How a run fell short.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shortfall {
    /// The receiver never locked.
    NoLock,
    /// The run was stopped before all of its file had been sent.
    Stopped,
    /// A limit ended the run before all of its file had been sent.
    #[non_exhaustive]
    FileCutShort {
        /// The bytes that were sent.
        sent: u64,
        /// `None` for a stream.
        size: Option<u64>,
    },
    /// There is a limit on the BER, and no bits were counted.
    #[non_exhaustive]
    NoBits {
        /// The limit.
        limit: f64,
    },
    /// The BER is over its limit.
    #[non_exhaustive]
    BerTooHigh {
        /// The BER of the data as a user gets it.
        ber: f64,
        /// The limit.
        limit: f64,
        /// The frames that count as half wrong.
        frames_lost: u64,
    },
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NoLock => write!(f, "no lock"),
            Self::Stopped => write!(f, "stopped before all of the file had been sent"),
            Self::FileCutShort { sent, size } => {
                let size = size.map_or("a longer stream".into(), |size| size.to_string());
                write!(
                    f,
                    "only {sent} bytes of {size} were sent; raise or remove --bits and --duration"
                )
            }
            Self::NoBits { limit } => write!(
                f,
                "no bits were counted, so --max-ber {limit:e} cannot be met"
            ),
            Self::BerTooHigh {
                ber,
                limit,
                frames_lost,
            } => {
                write!(f, "the BER of {ber:.2e}")?;
                if frames_lost > 0 {
                    write!(
                        f,
                        ", with half the bits of {} wrong,",
                        plural(frames_lost, "lost frame")
                    )?;
                }
                write!(f, " is over --max-ber {limit:e}")
            }
        }
    }
}

impl std::error::Error for Shortfall {}

impl From<Shortfall> for Error {
    fn from(shortfall: Shortfall) -> Self {
        Self::Failed(shortfall.to_string())
    }
}
