//! The 48-bit number that stands for a scheme in frame headers and results files.
//!
//! From the top it holds the family (4 bits), the constellation (4), a flag for natural labels, a flag for an outer
//! code, a flag that makes it CIRC, and the family's parameters (37). docs/reference/air-format.md fixes all of it.

use super::families::PUNCTURES;
use super::spec::{Family, Spec};
use super::{
    Labelling, Shape, block, ldpc, long_viterbi, majority, polar, sequential, shaped, turbo,
};

const FAMILY_SHIFT: u32 = 44;
const SHAPE_SHIFT: u32 = 40;
const SHAPE_MASK: u64 = 15;
const NATURAL: u64 = 1 << 39;
pub const OUTER: u64 = 1 << 38;
pub const CIRC: u64 = 1 << 37;
const PARAMETERS: u64 = CIRC - 1;

const UNCODED: u64 = 0;
const CONV: u64 = 1;
const TCM: u64 = 2;
const PRAGMATIC: u64 = 3;
const V32: u64 = 4;
const WEI: u64 = 5;
const BLOCK: u64 = 6;
const LATTICE: u64 = 7;
const MLC: u64 = 8;
const LDPC: u64 = 9;
const PUNCTURED: u64 = 10;
const FSK: u64 = 11;
const TURBO: u64 = 12;
const POLAR: u64 = 13;
/// Families with few parameters share this number, and are told apart by the top of the parameters.
const SHARED: u64 = 14;
const CUSTOM: u64 = 15;

const MEMBER_SHIFT: u32 = 32;
const SHAPED: u64 = 0;
const LONG: u64 = 1;
const SEQUENTIAL: u64 = 2;
const MAJORITY: u64 = 3;

/// Added to the ratio of a Leech lattice code.
const LEECH: usize = 256;
/// Wei's code of this many states has the parameter 0.
const FEWEST_WEI_STATES: usize = 16;
/// In the turbo, polar and sequential families, so many low bits say how to decode, and leave the signal as it is.
pub const DECODER_BITS: u32 = 12;

/// Generators are packed from the low end. The puncturing pattern's row goes above a pair of them.
const GENERATOR_BITS: usize = 9;
const MAX_GENERATORS: usize = 4;

/// The number of a scheme that only its description can identify.
pub fn of_description(description: &str) -> u64 {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
    CUSTOM << FAMILY_SHIFT | u64::from(crc.checksum(description.as_bytes()))
}

/// Whether generators are too long for a [`Trellis`](super::Trellis), and for a field of the header.
pub fn are_long(generators: &[u32]) -> bool {
    generators.iter().any(|taps| taps >> GENERATOR_BITS != 0)
}

fn shared(member: u64, parameters: u64) -> (u64, u64) {
    (SHARED, member << MEMBER_SHIFT | parameters)
}

/// Whether the number came from [`of_description`].
pub fn is_checksum(id: u64) -> bool {
    id >> FAMILY_SHIFT == CUSTOM
}

pub fn has_decoder_settings(id: u64) -> bool {
    match id >> FAMILY_SHIFT {
        TURBO | POLAR => true,
        SHARED => (id & PARAMETERS) >> MEMBER_SHIFT == SEQUENTIAL,
        _ => false,
    }
}

/// The number without the decoder's settings.
pub fn of_signal(id: u64) -> u64 {
    if has_decoder_settings(id) {
        id >> DECODER_BITS << DECODER_BITS
    } else {
        id
    }
}

pub fn of_spec(spec: &Spec) -> u64 {
    let (family, parameters) = match &spec.family {
        Family::Uncoded => (UNCODED, 0),
        Family::Conv { generators, .. } if are_long(generators) => {
            let mut named = long_viterbi::NAMED.iter();
            match named.position(|known| known == generators) {
                Some(row) => shared(LONG, row as u64),
                None => return of_description(&spec.to_string()),
            }
        }
        Family::Conv { generators, .. } if generators.len() > MAX_GENERATORS => {
            return of_description(&spec.to_string());
        }
        Family::Conv {
            generators,
            puncture,
        } => {
            let mut packed = *puncture as u64;
            for &generator in generators.iter().rev() {
                packed = packed << GENERATOR_BITS | u64::from(generator);
            }
            (if *puncture == 0 { CONV } else { PUNCTURED }, packed)
        }
        Family::Tcm { states } => (TCM, *states as u64),
        Family::Pragmatic => (PRAGMATIC, 0),
        Family::V32 => (V32, 0),
        Family::Wei {
            states: FEWEST_WEI_STATES,
        } => (WEI, 0),
        Family::Wei { states } => (WEI, *states as u64),
        Family::Block { index } => (BLOCK, *index as u64),
        Family::Lattice { ratio } => (LATTICE, *ratio as u64),
        Family::Mlc => (MLC, 0),
        Family::Fsk { tones } => (FSK, *tones as u64),
        Family::Ldpc { index } => (LDPC, *index as u64),
        Family::Leech { ratio } => (LATTICE, (LEECH + ratio) as u64),
        Family::Shaped(parameters) => shared(SHAPED, parameters.number()),
        Family::Turbo(parameters) => (TURBO, parameters.number()),
        Family::Polar(parameters) => (POLAR, parameters.number()),
        Family::Sequential(parameters) => shared(SEQUENTIAL, parameters.number()),
        Family::Majority(parameters) => shared(MAJORITY, parameters.number()),
    };
    let shape = Shape::ALL.iter().position(|&shape| shape == spec.shape);
    let natural = if spec.labelling == Labelling::Natural {
        NATURAL
    } else {
        0
    };
    family << FAMILY_SHIFT | (shape.unwrap_or(0) as u64) << SHAPE_SHIFT | natural | parameters
}

/// The name that has this number, whatever its flags for an outer code say.
pub fn to_spec(id: u64) -> Option<Spec> {
    let candidate = Spec {
        family: family(id >> FAMILY_SHIFT, id & PARAMETERS)?,
        shape: *Shape::ALL.get((id >> SHAPE_SHIFT & SHAPE_MASK) as usize)?,
        labelling: if id & NATURAL == 0 {
            Labelling::Gray
        } else {
            Labelling::Natural
        },
    };
    // Only what a name could have produced is a scheme.
    let spec = Spec::parse(&candidate.to_string()).ok()?;
    if of_spec(&spec) != id & !(OUTER | CIRC) {
        return None;
    }
    Some(spec)
}

fn family(number: u64, parameters: u64) -> Option<Family> {
    let value = usize::try_from(parameters).ok();
    Some(match number {
        UNCODED => Family::Uncoded,
        CONV => Family::Conv {
            generators: generators(parameters, MAX_GENERATORS),
            puncture: 0,
        },
        TCM => Family::Tcm { states: value? },
        PRAGMATIC => Family::Pragmatic,
        V32 => Family::V32,
        WEI => Family::Wei {
            states: value?.max(FEWEST_WEI_STATES),
        },
        BLOCK if value? < block::NAMES.len() => Family::Block { index: value? },
        LATTICE if value? > LEECH => Family::Leech {
            ratio: value? - LEECH,
        },
        LATTICE => Family::Lattice { ratio: value? },
        MLC => Family::Mlc,
        FSK => Family::Fsk { tones: value? },
        LDPC if value? < ldpc::CODES.len() => Family::Ldpc { index: value? },
        PUNCTURED => {
            let puncture = (parameters >> (2 * GENERATOR_BITS)) as usize;
            PUNCTURES.get(puncture)?;
            Family::Conv {
                generators: generators(parameters, 2),
                puncture,
            }
        }
        TURBO => Family::Turbo(turbo::Parameters::from_number(parameters)?),
        POLAR => Family::Polar(polar::Parameters::from_number(parameters)?),
        SHARED => shared_family(parameters >> MEMBER_SHIFT, parameters % (1 << MEMBER_SHIFT))?,
        _ => return None,
    })
}

fn shared_family(member: u64, parameters: u64) -> Option<Family> {
    Some(match member {
        SHAPED => Family::Shaped(shaped::Parameters::from_number(parameters)?),
        LONG => Family::Conv {
            generators: long_viterbi::NAMED.get(parameters as usize)?.to_vec(),
            puncture: 0,
        },
        SEQUENTIAL => Family::Sequential(sequential::Parameters::from_number(parameters)?),
        MAJORITY => Family::Majority(majority::Parameters::from_number(parameters)?),
        _ => return None,
    })
}

/// Up to `most` generators, which end at the first zero.
fn generators(parameters: u64, most: usize) -> Vec<u32> {
    let field =
        |index| (parameters >> (GENERATOR_BITS * index)) as u32 & ((1 << GENERATOR_BITS) - 1);
    (0..most).map(field).take_while(|&taps| taps != 0).collect()
}
