//! What a build without radios does when asked for one.

use crate::Result;
#[cfg(not(feature = "soapy"))]
pub use absent::{attached, describe, open, silence_run, silence_transmitters};

/// Fails in a build without radios.
pub fn supported() -> Result<()> {
    require!(
        cfg!(feature = "soapy"),
        "this build has no radio support. To add it, run these in trellink's folder:\n  \
         sudo apt install libsoapysdr-dev soapysdr-module-hackrf soapysdr-module-uhd soapysdr-module-rtlsdr uhd-host\n  \
         sudo uhd_images_downloader    # for a USRP\n  \
         cargo install --locked --path . --features soapy\n  \
         pip install ./python --config-settings build-args=--features=soapy    # or this, for Python and its command"
    );
    Ok(())
}

#[cfg(not(feature = "soapy"))]
mod absent {
    use super::supported;
    use crate::Result;
    use crate::io::radio::{arguments::Arguments, plan::Plan, streams::Streams};
    use crate::measure::Monitor;

    pub fn open(_transmit: Option<Plan>, _receive: Option<Plan>, _: &Monitor) -> Result<Streams> {
        supported()?;
        Ok(Streams::default())
    }

    /// Lists the radios that match `filter`. Without the feature `soapy`, as in this build, it fails.
    pub fn attached(_filter: &Arguments) -> Result<Vec<Arguments>> {
        supported()?;
        Ok(Vec::new())
    }

    /// Asks a radio for its profile. Without the feature `soapy`, as in this build, it fails.
    pub fn describe(_filter: &Arguments) -> Result<String> {
        supported()?;
        Ok(String::new())
    }

    /// Turns off every transmitter. Without the feature `soapy`, as in this build, there are none.
    pub fn silence_transmitters() {}

    pub fn silence_run(_: &Monitor) {}
}
