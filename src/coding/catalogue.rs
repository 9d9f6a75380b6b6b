//! Scheme names, and the 48-bit numbers that stand for them in frame headers.

use super::{Shape, block, families::PUNCTURES, ldpc};
use crate::{Result, text};

const FAMILIES: [&str; 10] = [
    "uncoded",
    "conv",
    "tcm",
    "pragmatic",
    "v32",
    "wei",
    "block",
    "lattice",
    "mlc",
    "ldpc",
];
const EXAMPLES: [&str; 10] = [
    "uncoded:pam2",
    "conv:7,5:pam4",
    "tcm:8:psk8",
    "pragmatic:psk8",
    "v32:qam32",
    "wei:16:qam32",
    "block:golay23:pam2",
    "lattice:e8:2",
    "mlc:psk8",
    "ldpc:1/2:pam4",
];
const PUNCTURED: u64 = 10;
const CUSTOM: u64 = 15;
/// The header's flag for the outer code.
pub const OUTER: u64 = 1 << 38;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Family {
    Uncoded,
    Conv {
        generators: Vec<u32>,
        puncture: usize,
    },
    Tcm {
        states: usize,
    },
    Pragmatic,
    V32,
    Wei,
    Block {
        index: usize,
    },
    Lattice {
        ratio: usize,
    },
    Mlc,
    Ldpc {
        index: usize,
    },
}

/// A name, taken apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spec {
    pub family: Family,
    pub shape: Shape,
    pub natural: bool,
}

pub fn octal(digits: &str) -> Result<u32> {
    let digits = digits.trim();
    let plain = !digits.is_empty() && digits.bytes().all(|digit| matches!(digit, b'0'..=b'7'));
    require!(
        plain,
        "the polynomial {} is not octal; use the digits 0 to 7, as in 171",
        text::quoted(digits)
    );
    u32::from_str_radix(digits, 8).map_err(|_| {
        invalid!(
            "the polynomial {} is too long; the limit is 777 (K=9)",
            text::quoted(digits)
        )
    })
}

fn position<'a>(word: &str, names: impl IntoIterator<Item = &'a str>) -> Result<usize> {
    text::choose(
        word,
        &names.into_iter().zip(0..).collect::<Vec<(&str, usize)>>(),
    )
}

/// The number of a scheme that only its description can identify.
pub fn custom_id(description: &str) -> u64 {
    CUSTOM << 44
        | u64::from(crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(description.as_bytes()))
}

impl Spec {
    pub fn parse(name: &str) -> Result<Self> {
        let name = name.to_lowercase();
        let parts: Vec<&str> = name.split(':').map(str::trim).collect();
        let index = FAMILIES
            .iter()
            .position(|family| *family == parts[0].replace('.', ""))
            .ok_or_else(|| {
                let near = [
                    text::suggest(&name, catalogue()),
                    text::suggest(parts[0], FAMILIES),
                ]
                .into_iter()
                .find(|near| !near.is_empty());
                invalid!(
                    "{} is not a family; {}`trellink schemes` lists the names",
                    text::quoted(parts[0]),
                    near.unwrap_or_default()
                )
            })?;
        let example = EXAMPLES[index];
        require!(
            parts.len() == example.split(':').count(),
            "write it like {example}"
        );
        let (parameter, last) = (parts[1], parts[parts.len() - 1]);
        let family = match FAMILIES[index] {
            "uncoded" => Family::Uncoded,
            "conv" => {
                let (generators, rate) = parameter.split_once('@').unwrap_or((parameter, "1/2"));
                let generators = generators
                    .split(',')
                    .map(octal)
                    .collect::<Result<Vec<u32>>>()?;
                require!(
                    generators.len() >= 2,
                    "give at least two generators, as in {example}"
                );
                Family::Conv {
                    generators,
                    puncture: position(rate, PUNCTURES.map(|(rate, _)| rate))?,
                }
            }
            "tcm" => Family::Tcm {
                states: parameter.parse().map_err(|_| {
                    invalid!(
                        "{} is not a number of states; write it like {example}",
                        text::quoted(parameter)
                    )
                })?,
            },
            "pragmatic" => Family::Pragmatic,
            "v32" => Family::V32,
            "wei" => position(parameter, ["16"]).map(|_| Family::Wei)?,
            "block" => Family::Block {
                index: position(parameter, block::NAMES)?,
            },
            "lattice" => position(parameter, ["e8"])
                .and(position(last, ["2", "4"]))
                .map(|i| Family::Lattice { ratio: 2 << i })?,
            "mlc" => Family::Mlc,
            _ => Family::Ldpc {
                index: position(
                    parameter.trim_end_matches("-long"),
                    ldpc::CODES.map(|(name, _)| name),
                )?,
            },
        };
        let (shape, natural) = last
            .strip_suffix("-natural")
            .map_or((last.trim_end_matches("-gray"), false), |shape| {
                (shape, true)
            });
        require!(
            !natural || index < 2,
            "only uncoded and conv schemes have a choice of labelling; remove -natural"
        );
        let shape = if matches!(family, Family::Lattice { .. }) {
            Shape::Pam(2)
        } else {
            Shape::parse(shape)?
        };
        Ok(Self {
            family,
            shape,
            natural,
        })
    }

    /// Family (4 bits), constellation (4), natural labels (1), outer code (1), parameters (38).
    pub fn id(&self) -> u64 {
        let (family, parameters): (u64, u64) = match &self.family {
            Family::Uncoded => (0, 0),
            Family::Conv { generators, .. } if generators.len() > 4 => {
                return custom_id(&self.to_string());
            }
            Family::Conv {
                generators,
                puncture,
            } => {
                let packed = generators
                    .iter()
                    .rev()
                    .fold(*puncture as u64, |packed, &generator| {
                        packed << 9 | u64::from(generator)
                    });
                (if *puncture == 0 { 1 } else { PUNCTURED }, packed)
            }
            Family::Tcm { states } => (2, *states as u64),
            Family::Pragmatic => (3, 0),
            Family::V32 => (4, 0),
            Family::Wei => (5, 0),
            Family::Block { index } => (6, *index as u64),
            Family::Lattice { ratio } => (7, *ratio as u64),
            Family::Mlc => (8, 0),
            Family::Ldpc { index } => (9, *index as u64),
        };
        let shape = Shape::ALL
            .iter()
            .position(|&shape| shape == self.shape)
            .unwrap_or(0) as u64;
        family << 44 | shape << 40 | u64::from(self.natural) << 39 | parameters
    }

    pub fn from_id(id: u64) -> Option<Self> {
        let parameters = id & (OUTER - 1);
        let within = |value: u64, count: usize| (value < count as u64).then_some(value as usize);
        let generators = |count: u64| {
            (0..count)
                .map(|i| (parameters >> (9 * i)) as u32 & 0o777)
                .take_while(|&g| g != 0)
                .collect()
        };
        let family = match id >> 44 {
            0 => Family::Uncoded,
            1 => Family::Conv {
                generators: generators(4),
                puncture: 0,
            },
            2 => Family::Tcm {
                states: within(parameters, 257)?,
            },
            3 => Family::Pragmatic,
            4 => Family::V32,
            5 => Family::Wei,
            6 => Family::Block {
                index: within(parameters, block::NAMES.len())?,
            },
            7 => Family::Lattice {
                ratio: within(parameters, 5)?,
            },
            8 => Family::Mlc,
            9 => Family::Ldpc {
                index: within(parameters, ldpc::CODES.len())?,
            },
            PUNCTURED => Family::Conv {
                generators: generators(2),
                puncture: within(parameters >> 18, PUNCTURES.len())?,
            },
            _ => return None,
        };
        let spec = Self {
            family,
            shape: *Shape::ALL.get((id >> 40 & 15) as usize)?,
            natural: id >> 39 & 1 == 1,
        };
        // Only what a name could have produced is a scheme.
        Self::parse(&spec.to_string())
            .ok()
            .filter(|spec| spec.id() == id & !OUTER)
    }
}

impl std::fmt::Display for Spec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.family {
            Family::Uncoded => write!(f, "uncoded"),
            Family::Conv {
                generators,
                puncture,
            } => {
                let generators: Vec<String> = generators
                    .iter()
                    .map(|generator| format!("{generator:o}"))
                    .collect();
                let rate = if *puncture == 0 {
                    String::new()
                } else {
                    format!("@{}", PUNCTURES[*puncture].0)
                };
                write!(f, "conv:{}{rate}", generators.join(","))
            }
            Family::Tcm { states } => write!(f, "tcm:{states}"),
            Family::Pragmatic => write!(f, "pragmatic"),
            Family::V32 => write!(f, "v32"),
            Family::Wei => write!(f, "wei:16"),
            Family::Block { index } => write!(f, "block:{}", block::NAMES[*index]),
            Family::Lattice { ratio } => return write!(f, "lattice:e8:{ratio}"),
            Family::Mlc => write!(f, "mlc"),
            Family::Ldpc { index } => write!(f, "ldpc:{}", ldpc::CODES[*index].0),
        }?;
        write!(
            f,
            ":{}{}",
            self.shape,
            if self.natural { "-natural" } else { "" }
        )
    }
}

/// The names that `trellink schemes` lists. Other generators and constellations work too.
pub fn catalogue() -> Vec<String> {
    const QAMS: &str = "qam16 qam32 qam64 qam128";
    let rows: [(&str, &str, &str); 17] = [
        (
            "uncoded",
            "",
            "pam2 pam4 pam4-natural pam8 psk4 psk8 psk16 qam16 qam32 qam64 qam128",
        ),
        ("conv", "7,5", "pam4 pam4-natural pam2"),
        ("conv", "171,133", "pam2 pam4 psk4"),
        ("conv", "171,133,165 561,753", "pam2"),
        (
            "conv",
            "171,133@2/3 171,133@3/4 171,133@5/6 171,133@7/8",
            "psk4",
        ),
        ("tcm", "2", "psk8"),
        (
            "tcm",
            "4 8 16 32 64 128 256",
            "pam4 pam8 psk8 psk16 qam16 qam32 qam64 qam128",
        ),
        ("pragmatic", "", "psk4 psk8 psk16"),
        ("v32", "", QAMS),
        ("wei", "16", QAMS),
        (
            "block",
            "repeat3 hamming7 hamming15 golay23 golay24 rm32",
            "pam2",
        ),
        ("lattice", "e8", "2 4"),
        ("mlc", "", "psk8 qam16"),
        ("ldpc", "1/2 2/3 3/4 5/6", "psk4 pam4"),
        ("ldpc", "2/3 3/4 5/6", "psk8"),
        ("ldpc", "2/3 3/4 5/6", "qam64"),
        ("ldpc", "1/2-short", "pam4"),
    ];
    let names = rows.into_iter().flat_map(|(family, parameters, shapes)| {
        shapes.split(' ').flat_map(move |shape| {
            parameters
                .split(' ')
                .map(move |middle| format!("{family}:{middle}:{shape}").replace("::", ":"))
        })
    });
    names.collect()
}
