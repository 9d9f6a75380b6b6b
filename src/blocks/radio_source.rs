//! The [`RadioSource`] block.

use super::RadioPort;
use super::SourceBlock;
use crate::io::radio::{self, Direction};
use crate::measure::Monitor;
use crate::{Complex32, Result};

/// Tells the sources that read radios from others.
pub enum FromRadio {}

/// Receives from a radio, in a build with the feature `soapy`. It runs until the monitor is stopped or the next block ends.
///
/// - `output`: `Complex32` samples
///
/// ```
/// use trellink::blocks::{RadioPort, RadioSource};
///
/// // The settings are checked against the profile before any device is touched.
/// let port = RadioPort::new("rtlsdr", 5.8e9, 2.048e6);
/// let refusal = RadioSource::new(&port, &trellink::Monitor::new()).err().ok_or("accepted")?;
/// assert!(refusal.to_string().contains("not possible on rtlsdr"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type RadioSource = SourceBlock<Complex32, FromRadio>;

impl RadioSource {
    /// Opens the radio. Its overflows and clipping are counted in the monitor's statistics.
    pub fn new(port: &RadioPort, monitor: &Monitor) -> Result<Self> {
        let plan = port.plan(Direction::Receive)?;
        let streams = radio::open(None, Some(plan), monitor)?;
        let (source, _) = streams
            .receive
            .ok_or_else(|| failed!("the radio gave no stream"))?;
        Ok(Self::of(source, monitor))
    }
}
