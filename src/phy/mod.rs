//! Air formats. Each is a folder with one implementation of the air format trait, and one line in this module's list.

mod bare;
pub(crate) mod baseband;
pub mod ccsds;
pub mod dvbs;
pub mod dvbs2;
mod format;
mod metering;
pub(crate) mod modem;
pub mod native;
pub mod ofdm;
pub mod prbs;
mod schedule;
pub mod transport;
pub mod v17;

pub use ccsds::CcsdsSettings;
pub(crate) use format::{
    About, AirFormat, Audio, Choices, Family, FrameModem, Guess, Receiver, Swept, Transmitter,
};
pub(crate) use metering::{Metering, Origin};
pub use modem::{ModemSettings, Modulation};
pub(crate) use schedule::Sending;

use crate::blueprint::Host;

/// Every air format. The first is the default.
pub(crate) fn families<H: Host>() -> Vec<Family<H>> {
    vec![
        Family::of::<native::Native>(),
        Family::of::<ofdm::Ofdm>(),
        Family::of::<dvbs2::Dvbs2>(),
        Family::of::<ccsds::Ccsds>(),
        // A search must try this before the next: its long training is PRBS-23 on four points.
        Family::of::<v17::V17>(),
        Family::of::<prbs::Prbs>(),
        Family::of::<dvbs::Dvbs>(),
        Family::of::<bare::Bare>(),
    ]
}
