//! The [`RadioSink`] block.

use super::RadioPort;
use super::SinkBlock;
use crate::io::radio::{self, Direction};
use crate::measure::Monitor;
use crate::{Complex32, Result};

/// Tells the sinks that feed radios from others.
pub enum ToRadio {}

/// Transmits on a radio, in a build with the feature `soapy`. The transmitter is turned off when the graph ends.
///
/// - `input`: `Complex32` samples within ±1
///
/// ```
/// use trellink::blocks::{RadioPort, RadioSink};
///
/// // The settings are checked against the profile before any device is touched.
/// let mut port = RadioPort::new("hackrf", 915e6, 8e6);
/// port.gain = Some("VGA=90".into());
/// let refusal = RadioSink::new(&port, &trellink::Monitor::new()).err().ok_or("accepted")?;
/// assert!(refusal.to_string().contains("VGA cannot be 90 dB"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type RadioSink = SinkBlock<Complex32, ToRadio>;

impl RadioSink {
    /// Opens the radio. Its underflows are counted in the monitor's statistics.
    pub fn new(port: &RadioPort, monitor: &Monitor) -> Result<Self> {
        let plan = port.plan(Direction::Transmit)?;
        let streams = radio::open(Some(plan), None, monitor)?;
        let (sink, _) = streams
            .transmit
            .ok_or_else(|| failed!("the radio gave no stream"))?;
        Ok(Self::of(sink, monitor))
    }
}
