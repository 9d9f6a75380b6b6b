//! The test pattern and its meter as block types, for graphs with no frames.

use super::{BlockType, Duty, Host, Outline, Port, Site};
use crate::Result;
use crate::measure::{BitMeter, PatternSource};

pub const SOURCE: &str = "pattern_source";
pub const METER: &str = "ber_meter";

settings! {
    struct Length {
        /// Stop after this many bits [default: never]
        bits: Option<u64> => Whole(1.0, 1e18);
    }
}

fn pattern_source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let length: Length = site.read()?;
    site.flow.information = Some(1.0);
    site.flow.endless = length.bits.is_none();
    site.source(PatternSource::new(length.bits))
}

fn ber_meter<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    site.sink(BitMeter::new(&site.monitor()))
}

pub fn types<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(SOURCE, "The test pattern PRBS-23")
            .gives(Port::BITS)
            .with::<Length>()
            .built_by(pattern_source),
        Outline::new(
            METER,
            "Finds PRBS-23 in a stream of bits, and counts the errors",
        )
        .takes(Port::BITS)
        .acting_as(Duty::Meter)
        .built_by(ber_meter),
    ]
}
