//! Radios through SoapySDR. Profiles and plans are checked in any build; only the streams need the feature `soapy`.

mod arguments;
mod gain;
mod plan;
mod profile;
#[cfg(any(test, feature = "soapy"))]
mod ring;
#[cfg(feature = "soapy")]
mod soapy;
mod streams;
mod support;

pub use arguments::Arguments;
pub(crate) use plan::{Direction, LEAD_IN, Plan, Request};
pub use profile::Profile;
#[cfg(feature = "soapy")]
pub use soapy::attached;
#[cfg(feature = "soapy")]
pub(crate) use soapy::open;
#[cfg(not(feature = "soapy"))]
pub use support::attached;
#[cfg(not(feature = "soapy"))]
pub(crate) use support::open;
pub(crate) use support::supported;
