//! Radios through SoapySDR. Profiles and plans are checked in any build; only the streams need the library.

#[cfg(feature = "soapy")]
mod device;
#[cfg(feature = "soapy")]
mod hackrf;
mod plan;
mod profile;
#[cfg(feature = "soapy")]
mod receive;
#[cfg(any(test, feature = "soapy"))]
mod ring;
#[cfg(feature = "soapy")]
mod stream;
#[cfg(feature = "soapy")]
mod transmit;

#[cfg(feature = "soapy")]
pub use device::{attached, open};
pub use plan::{Direction, Plan, Request};
pub use profile::{Arguments, PROFILES, Profile};

use crate::Complex32;
use crate::stage::{Sink, Source};

/// Seconds of idle frames before the first that counts, while a radio settles.
pub const LEAD_IN: f64 = 0.1;

/// The streams of the radios that were asked for, each with its plan as the radio accepted it.
#[derive(Default)]
pub struct Streams {
    pub transmit: Option<(Box<dyn Sink<In = Complex32>>, Plan)>,
    pub receive: Option<(Box<dyn Source<Out = Complex32>>, Plan)>,
}

/// Fails in a build without radios.
pub fn supported() -> crate::Result<()> {
    require!(
        cfg!(feature = "soapy"),
        "this build has no radio support. To add it, run these in trellink's folder:\n  \
         sudo apt install libsoapysdr-dev soapysdr-module-hackrf soapysdr-module-uhd soapysdr-module-rtlsdr\n  \
         cargo install --locked --path . --features soapy"
    );
    Ok(())
}

#[cfg(not(feature = "soapy"))]
pub fn open(
    _transmit: Option<Plan>,
    _receive: Option<Plan>,
    _monitor: &crate::measure::Monitor,
) -> crate::Result<Streams> {
    supported().map(|()| Streams::default())
}

#[cfg(not(feature = "soapy"))]
pub fn attached(_filter: &Arguments) -> crate::Result<Vec<Arguments>> {
    supported().map(|()| Vec::new())
}
