//! The five code rates.

use super::FRAME_BITS;
use crate::phy::ccsds::line::{InnerCode, Line};
use crate::phy::transport::PACKET_BITS;
use crate::text::choose;
use crate::{Error, Result};
use std::str::FromStr;

/// The rate of the inner code. It is parsed from a MODCOD's name, such as `qpsk:3/4`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodeRate {
    /// 1/2.
    #[default]
    Half,
    /// 2/3.
    TwoThirds,
    /// 3/4.
    ThreeQuarters,
    /// 5/6.
    FiveSixths,
    /// 7/8.
    SevenEighths,
}

impl CodeRate {
    pub(super) const ALL: [Self; 5] = [
        Self::Half,
        Self::TwoThirds,
        Self::ThreeQuarters,
        Self::FiveSixths,
        Self::SevenEighths,
    ];

    /// Its value of `--modcod`.
    pub fn modcod(self) -> &'static str {
        match self {
            Self::Half => "qpsk:1/2",
            Self::TwoThirds => "qpsk:2/3",
            Self::ThreeQuarters => "qpsk:3/4",
            Self::FiveSixths => "qpsk:5/6",
            Self::SevenEighths => "qpsk:7/8",
        }
    }

    /// The generators and the puncturing patterns are those of CCSDS.
    pub(super) fn code(self) -> InnerCode {
        match self {
            Self::Half => InnerCode::Half,
            Self::TwoThirds => InnerCode::TwoThirds,
            Self::ThreeQuarters => InnerCode::ThreeQuarters,
            Self::FiveSixths => InnerCode::FiveSixths,
            Self::SevenEighths => InnerCode::SevenEighths,
        }
    }

    pub(super) fn line(self) -> Line {
        Line {
            code: self.code(),
            differential: false,
            precoding: None,
        }
    }

    /// The symbols that a packet takes, which puncturing may make a fraction.
    pub(super) fn packet_symbols(self) -> f64 {
        FRAME_BITS as f64 / (2.0 * self.code().rate())
    }

    /// The transport stream's bits in each symbol.
    pub fn bits_per_symbol(self) -> f64 {
        PACKET_BITS as f64 / self.packet_symbols()
    }
}

impl FromStr for CodeRate {
    type Err = Error;

    fn from_str(modcod: &str) -> Result<Self> {
        choose(modcod, &Self::ALL.map(|rate| (rate.modcod(), rate)))
    }
}
