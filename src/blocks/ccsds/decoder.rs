//! The [`Decoder`] block.

use crate::Result;
use crate::blocks::StageBlock;
use crate::phy::ccsds::{CcsdsDecoder, CcsdsSettings};

/// Finds, decodes and checks CCSDS frames.
///
/// - `input`: `Complex32` symbols of about unit energy, with the carrier taken out. QPSK needs the `modulation` setting,
///   or the tags of carrier recovery
/// - `output`: [`CcsdsFrame`](crate::phy::ccsds::CcsdsFrame)s, and reports with no data for the [`Meter`](super::Meter)
///
/// ```
/// use trellink::blocks::ccsds::{Decoder, Encoder};
/// use trellink::blocks::run_alone;
/// use trellink::phy::ccsds::{CcsdsFrame, CcsdsSettings};
///
/// let mut sent = CcsdsSettings::default();
/// sent.puncture = Some("3/4".into());
/// sent.frame_bytes = Some(9);
/// let symbols = run_alone(Encoder::new(&sent)?, vec![CcsdsFrame::new(b"telemetry")?])?;
/// let items = run_alone(Decoder::new(&CcsdsSettings::default())?, symbols)?;
/// let frame = items.iter().find(|item| item.is_checked()).ok_or("no frame")?;
/// assert_eq!(frame.data(), b"telemetry");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Decoder = StageBlock<CcsdsDecoder>;

impl Decoder {
    /// It finds whatever the settings leave open, and that includes differential coding if they do not turn it on.
    pub fn new(settings: &CcsdsSettings) -> Result<Self> {
        CcsdsDecoder::new(settings).map(Self::of)
    }
}
