//! What a build without radios does when asked for one.

#[cfg(not(feature = "soapy"))]
use super::{arguments::Arguments, plan::Plan, streams::Streams};
use crate::Result;

/// Fails in a build without radios.
pub fn supported() -> Result<()> {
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
) -> Result<Streams> {
    supported()?;
    Ok(Streams::default())
}

/// Lists the radios that match `filter`. Without the feature `soapy`, as in this build, it fails.
#[cfg(not(feature = "soapy"))]
pub fn attached(_filter: &Arguments) -> Result<Vec<Arguments>> {
    supported()?;
    Ok(Vec::new())
}
