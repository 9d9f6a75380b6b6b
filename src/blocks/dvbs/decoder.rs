//! The [`Decoder`] block.

use crate::Result;
use crate::blocks::StageBlock;
use crate::phy::dvbs::{CodeRate, DvbsDecoder};

/// Finds the code rate, rotation and frames of DVB-S, and decodes its packets.
///
/// - `input`: `Complex32` symbols of QPSK, with the carrier taken out
/// - `output`: [`DvbsPacket`](crate::phy::dvbs::DvbsPacket)s. Those with no `data` are for the [`Meter`](super::Meter)
///
/// ```
/// use trellink::blocks::{dvbs, run_alone};
/// use trellink::phy::dvbs::{CodeRate, DvbsPacket};
///
/// let packet = [0x47; 188];
/// let encoder = dvbs::Encoder::new(CodeRate::SevenEighths);
/// let symbols = run_alone(encoder, vec![DvbsPacket::new(&packet)?])?;
/// let items = run_alone(dvbs::Decoder::new(None)?, symbols)?;
/// assert_eq!(items.iter().find_map(DvbsPacket::data), Some(&packet));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Decoder = StageBlock<DvbsDecoder>;

impl Decoder {
    /// With `only`, it passes over signals of the other rates.
    pub fn new(only: Option<CodeRate>) -> Result<Self> {
        DvbsDecoder::new(only).map(Self::of)
    }
}
