//! The test pattern and its meter as block types, for graphs with no frames.

use super::{BlockType, Duty, Host, Outline, Port, Site};
use crate::Result;
use crate::measure::{BitMeter, Pattern, PatternSource};

pub const SOURCE: &str = "pattern_source";
pub const METER: &str = "ber_meter";

settings! {
    struct Length {
        /// Stop after this many bits [default: never]
        bits: Option<u64> => Whole(1.0, 1e18);
    }
}

settings! {
    struct Sequence {
        /// The test pattern
        pattern: Pattern = "prbs23" => Choice(Pattern::NAMES);
    }
}

fn pattern_source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let length: Length = site.read()?;
    site.flow.information = Some(1.0);
    site.flow.endless = length.bits.is_none();
    site.source(PatternSource::of(
        site.read::<Sequence>()?.pattern,
        length.bits,
    ))
}

fn ber_meter<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    site.sink(BitMeter::of(
        site.read::<Sequence>()?.pattern,
        &site.monitor(),
    ))
}

pub fn types<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(SOURCE, "A pseudo-random test pattern")
            .gives(Port::BITS)
            .with::<Length>()
            .with::<Sequence>()
            .built_by(pattern_source),
        Outline::new(
            METER,
            "Finds the test pattern in a stream of bits, and counts the errors",
        )
        .takes(Port::BITS)
        .with::<Sequence>()
        .acting_as(Duty::Meter)
        .built_by(ber_meter),
    ]
}
