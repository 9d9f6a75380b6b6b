//! The [`Encoder`] block.

use crate::Result;
use crate::blocks::StageBlock;
use crate::phy::ccsds::{CcsdsEncoder, CcsdsSettings};

/// Reed-Solomon, the randomiser, the marker and the K=7 code, as far as the settings have them.
///
/// - `input`: [`CcsdsFrame`](crate::phy::ccsds::CcsdsFrame)s
/// - `output`: `Complex32` symbols, with 32 bytes of filler at each end of a burst
///
/// ```
/// use trellink::blocks::{ccsds::Encoder, run_alone};
/// use trellink::phy::ccsds::{CcsdsFrame, CcsdsSettings};
///
/// let mut settings = CcsdsSettings::default();
/// settings.ccsds_code = Some("rs".into());
/// let symbols = run_alone(Encoder::new(&settings)?, vec![CcsdsFrame::new(b"telemetry")?])?;
/// assert_eq!(symbols.len(), 8 * (32 + 4 + 255 + 32));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Encoder = StageBlock<CcsdsEncoder>;

impl Encoder {
    /// What the settings leave open takes its default.
    pub fn new(settings: &CcsdsSettings) -> Result<Self> {
        CcsdsEncoder::new(settings).map(Self::of)
    }
}
