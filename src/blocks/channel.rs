//! The [`Channel`] block.

use super::StageBlock;
use crate::Result;
use crate::channel::{self, ChannelSettings, Signal};

/// The simulated channel: noise, offsets, echoes, fading and front-end faults.
///
/// - `input`: `Complex32` samples or symbols
/// - `output`: `Complex32` samples or symbols
///
/// ```
/// use trellink::Complex32;
/// use trellink::blocks::{Channel, run_alone};
/// use trellink::channel::{ChannelSettings, Signal};
///
/// let mut settings = ChannelSettings::default();
/// settings.ebn0 = Some(4.0);
/// settings.phase = Some(0.0);
/// let channel = Channel::new(&settings, &Signal::of_symbols(1.0), 1)?;
///
/// // BPSK has a BER of 0.0125 at 4 dB.
/// let received = run_alone(channel, vec![Complex32::ONE; 100_000])?;
/// let errors = received.iter().filter(|symbol| symbol.re < 0.0).count();
/// assert!((1100..1400).contains(&errors));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Channel = StageBlock<channel::Channel>;

impl Channel {
    /// A channel that does this to that signal. Equal seeds give equal output.
    pub fn new(settings: &ChannelSettings, signal: &Signal, seed: u64) -> Result<Self> {
        channel::Channel::new(settings, signal, seed).map(Self::of)
    }
}
