//! What a frame's header says, and the sizes that follow from it.

use super::Modcod;
use crate::{Error, Result};
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

/// Payload symbols come in slots, and the header is as long as one.
pub const SLOT: usize = 90;
pub const HEADER: usize = SLOT;
/// A block of pilots follows every 16 slots, except at the frame's end.
pub const PILOT_BLOCK: usize = 36;
const PILOT_SPACING: usize = 16 * SLOT;
pub const PILOT_PERIOD: usize = PILOT_SPACING + PILOT_BLOCK;
const DUMMY_SYMBOLS: usize = 36 * SLOT;

pub const NORMAL_BITS: usize = 64_800;
const SHORT_BITS: usize = 16_200;
const SHORT_ERRORS: usize = 12;
/// The BCH code's parity bits for each error that it corrects.
const NORMAL_PARITY_PER_ERROR: usize = 16;
const SHORT_PARITY_PER_ERROR: usize = 14;

/// QPSK with pilots makes the longest frame, and rate 9/10 the longest BCH word.
pub const MOST_SYMBOLS: usize = 33_282;
pub const MOST_BCH_BYTES: usize = 7290;
/// A baseband frame starts with this much header.
pub const BASEBAND_HEADER_BYTES: usize = 10;

/// What a run's statistics put before a mode's name.
const SCHEME_PREFIX: &str = "dvbs2:";

const SHORT_FLAG: u8 = 2;
const PILOTS_FLAG: u8 = 1;

/// A kind of frame: a MODCOD, a size and whether there are pilots, or else a dummy frame.
///
/// It is written as in `qpsk:1/2`, `8psk:2/3:short:pilots` or `dummy`.
///
/// ```
/// use trellink::phy::dvbs2::Mode;
///
/// let mode = Mode::new("qpsk:1/2".parse()?).with_pilots();
/// assert_eq!(mode, "qpsk:1/2:pilots".parse()?);
/// assert_eq!(mode.symbols(), 33_282);
/// # Ok::<(), trellink::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mode {
    modcod: Option<Modcod>,
    is_short: bool,
    has_pilots: bool,
}

/// A stretch of a frame, counted from the start of its header.
pub(super) struct Run {
    pub symbols: Range<usize>,
    pub is_payload: bool,
}

impl Mode {
    /// A frame that carries nothing.
    pub const DUMMY: Self = Self {
        modcod: None,
        is_short: false,
        has_pilots: false,
    };

    /// Normal frames, of 64800 code bits, without pilots.
    pub fn new(modcod: Modcod) -> Self {
        Self {
            modcod: Some(modcod),
            ..Self::DUMMY
        }
    }

    /// The same with frames of 16200 code bits, which rate 9/10 does not have. A dummy frame stays as it is.
    pub fn with_short_frames(self) -> Result<Self> {
        let Some(modcod) = self.modcod else {
            return Ok(self);
        };
        require!(
            modcod.rate().short_bits.is_some(),
            "{modcod} has no short frames; use normal frames, or rate 8/9"
        );
        Ok(Self {
            is_short: true,
            ..self
        })
    }

    /// The same with pilots. A dummy frame stays as it is.
    pub fn with_pilots(self) -> Self {
        Self {
            has_pilots: self.modcod.is_some(),
            ..self
        }
    }

    /// `None` for a dummy frame.
    pub fn modcod(self) -> Option<Modcod> {
        self.modcod
    }

    /// Whether it has 16200 code bits.
    pub fn is_short(self) -> bool {
        self.is_short
    }

    /// Whether it has pilots.
    pub fn has_pilots(self) -> bool {
        self.has_pilots
    }

    /// The mode that the header's seven bits name, unless they are reserved.
    pub(super) fn signalled_by(code: u8) -> Option<Self> {
        let number = code >> 2;
        if number == 0 {
            return Some(Self::DUMMY);
        }
        let modcod = Modcod::numbered(number)?;
        let is_short = code & SHORT_FLAG != 0;
        if is_short && modcod.rate().short_bits.is_none() {
            return None;
        }
        Some(Self {
            modcod: Some(modcod),
            is_short,
            has_pilots: code & PILOTS_FLAG != 0,
        })
    }

    /// The header's seven bits.
    pub(super) fn code(self) -> u8 {
        let mut code = self.modcod.map_or(0, Modcod::number) << 2;
        if self.is_short {
            code |= SHORT_FLAG;
        }
        if self.has_pilots {
            code |= PILOTS_FLAG;
        }
        code
    }

    /// The bits of the LDPC codeword.
    pub(super) fn code_bits(self) -> usize {
        if self.is_short {
            SHORT_BITS
        } else {
            NORMAL_BITS
        }
    }

    /// The errors that the BCH code corrects.
    pub(super) fn bch_errors(self) -> usize {
        match self.modcod {
            Some(modcod) if !self.is_short => modcod.rate().normal_errors,
            _ => SHORT_ERRORS,
        }
    }

    /// The bytes of the baseband frame, which the BCH code takes.
    pub(super) fn baseband_bytes(self) -> usize {
        let bits = match self.modcod {
            Some(modcod) if self.is_short => modcod.rate().short_bits.unwrap_or(0),
            Some(modcod) => modcod.rate().normal_bits,
            None => 0,
        };
        bits / 8
    }

    /// The bytes of the BCH codeword, which the LDPC code takes.
    pub(super) fn bch_bytes(self) -> usize {
        let parity_per_error = if self.is_short {
            SHORT_PARITY_PER_ERROR
        } else {
            NORMAL_PARITY_PER_ERROR
        };
        self.baseband_bytes() + self.bch_errors() * parity_per_error / 8
    }

    /// The bytes of transport stream that a full frame carries.
    pub fn data_bytes(self) -> usize {
        self.baseband_bytes().saturating_sub(BASEBAND_HEADER_BYTES)
    }

    /// The symbols that are neither header nor pilots.
    pub(super) fn payload_symbols(self) -> usize {
        match self.modcod {
            Some(modcod) => self.code_bits() / modcod.modulation().bits(),
            None => DUMMY_SYMBOLS,
        }
    }

    /// The bits of transport stream in each payload symbol.
    pub(super) fn bits_per_symbol(self) -> f64 {
        (8 * self.data_bytes()) as f64 / self.payload_symbols() as f64
    }

    /// The same over frames of these modes, leaving out dummies.
    pub(super) fn mean_bits_per_symbol(modes: &[Self]) -> f64 {
        let mut bits = 0;
        let mut symbols = 0;
        for mode in modes.iter().filter(|&&mode| mode != Self::DUMMY) {
            bits += 8 * mode.data_bytes();
            symbols += mode.payload_symbols();
        }
        bits as f64 / symbols as f64
    }

    pub(super) fn scheme_name(self) -> String {
        format!("{SCHEME_PREFIX}{self}")
    }

    pub(super) fn of_scheme_name(name: &str) -> Option<Self> {
        name.strip_prefix(SCHEME_PREFIX)?.parse().ok()
    }

    fn pilot_blocks(self) -> usize {
        if self.has_pilots {
            (self.payload_symbols() - 1) / PILOT_SPACING
        } else {
            0
        }
    }

    /// All of a frame's symbols.
    pub fn symbols(self) -> usize {
        HEADER + self.payload_symbols() + self.pilot_blocks() * PILOT_BLOCK
    }

    /// The header, and then the payload and the pilots by turns.
    pub(super) fn runs(self) -> impl Iterator<Item = Run> {
        let end = self.symbols();
        let mut start = 0;
        let mut is_payload = false;
        std::iter::from_fn(move || {
            if start == end {
                return None;
            }
            let length = match (is_payload, start) {
                (false, 0) => HEADER,
                (false, _) => PILOT_BLOCK,
                (true, _) if self.has_pilots => PILOT_SPACING.min(end - start),
                (true, _) => end - start,
            };
            let run = Run {
                symbols: start..start + length,
                is_payload,
            };
            start += length;
            is_payload = !is_payload;
            Some(run)
        })
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(modcod) = self.modcod else {
            return f.write_str("dummy");
        };
        write!(f, "{modcod}")?;
        if self.is_short {
            f.write_str(":short")?;
        }
        if self.has_pilots {
            f.write_str(":pilots")?;
        }
        Ok(())
    }
}

impl FromStr for Mode {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim().to_ascii_lowercase();
        if name == "dummy" {
            return Ok(Self::DUMMY);
        }
        let parts: Vec<&str> = name.split(':').collect();
        let (modcod, options) = parts.split_at(parts.len().min(2));
        let mut mode = Self::new(modcod.join(":").parse()?);
        for option in options {
            mode = match *option {
                "short" => mode.with_short_frames()?,
                "pilots" => mode.with_pilots(),
                _ => {
                    return Err(invalid!(
                        "{text:?} has the unknown option {option:?}; give short or pilots, as in qpsk:1/2:short:pilots"
                    ));
                }
            };
        }
        Ok(mode)
    }
}
