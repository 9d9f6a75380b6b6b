//! The format of a stream of frames, and as much of one as the settings state.

use super::line::{InnerCode, Line};
use super::{MARKER, MAX_BLOCK_BYTES, MAX_DEPTH};
use crate::Result;
use crate::coding::reed_solomon::{Basis, DATA, PARITY, WORD};
use std::sync::LazyLock;

/// A setting's key and its value.
pub type Setting = (&'static str, &'static str);

/// The Reed-Solomon code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outer {
    pub depth: usize,
    pub basis: Basis,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// Without the parity.
    pub frame_bytes: usize,
    pub outer: Option<Outer>,
    pub line: Line,
}

/// The interleaving depths at which a block of this many bytes is made of equal codewords.
pub fn depths_of(block_bytes: usize) -> impl Iterator<Item = usize> {
    (1..=MAX_DEPTH).filter(move |&depth| {
        block_bytes.is_multiple_of(depth) && (PARITY + 1..=WORD).contains(&(block_bytes / depth))
    })
}

fn numeral(number: usize) -> &'static str {
    static NUMERALS: LazyLock<Vec<String>> =
        LazyLock::new(|| (0..=MAX_BLOCK_BYTES).map(|n| n.to_string()).collect());
    &NUMERALS[number]
}

fn truth(value: bool) -> &'static str {
    if value { "true" } else { "false" }
}

/// Settings as they are written on a command line.
pub fn as_flags(settings: &[Setting]) -> String {
    let flag = |&(key, value): &Setting| {
        let name = key.replace('_', "-");
        match value {
            "true" => format!("--{name}"),
            "false" => format!("--{name}=false"),
            _ => format!("--{name} {value}"),
        }
    };
    settings.iter().map(flag).collect::<Vec<_>>().join(" ")
}

impl Format {
    /// The bytes between two markers.
    pub fn block_bytes(&self) -> usize {
        self.frame_bytes + self.outer.map_or(0, |outer| outer.depth * PARITY)
    }

    /// The bytes from one marker to the next.
    pub fn period_bytes(&self) -> usize {
        MARKER.len() + self.block_bytes()
    }

    /// The mean number of values from one marker to the next.
    pub fn values(&self) -> f64 {
        (8 * self.period_bytes()) as f64 / self.line.code.rate()
    }

    /// Data bits per value, leaving the marker out as overhead.
    pub fn rate(&self) -> f64 {
        self.line.code.rate() * self.frame_bytes as f64 / self.block_bytes() as f64
    }

    pub fn overhead(&self) -> f64 {
        MARKER.len() as f64 / self.period_bytes() as f64
    }

    /// Its value of `--ccsds-code`.
    pub fn code_name(&self) -> &'static str {
        match (self.outer.is_some(), self.line.code != InnerCode::None) {
            (true, true) => "concatenated",
            (true, false) => "rs",
            (false, true) => "conv",
            (false, false) => "none",
        }
    }

    /// The settings that state all of it.
    pub fn settings(&self) -> Vec<Setting> {
        let mut settings = vec![("ccsds_code", self.code_name())];
        if self.line.code != InnerCode::None {
            settings.push(("puncture", self.line.code.name()));
        }
        if let Some(precoding) = self.line.precoding {
            settings.push(("precoding", truth(precoding)));
        }
        settings.push(("differential", truth(self.line.differential)));
        if let Some(outer) = self.outer {
            let basis = match outer.basis {
                Basis::Dual => "dual",
                Basis::Conventional => "conventional",
            };
            settings.push(("rs_basis", basis));
            settings.push(("interleave", numeral(outer.depth)));
        }
        settings.push(("frame_bytes", numeral(self.frame_bytes)));
        settings
    }

    /// Those of them that a transmitter would have to be given.
    pub fn unusual_settings(&self) -> Vec<Setting> {
        let depth = self.outer.map_or(1, |outer| outer.depth);
        let usual = [
            ("ccsds_code", "concatenated"),
            ("puncture", "1/2"),
            ("precoding", "true"),
            ("differential", "false"),
            ("rs_basis", "dual"),
            ("interleave", "1"),
            ("frame_bytes", numeral(DATA * depth)),
        ];
        let mut settings = self.settings();
        settings.retain(|setting| !usual.contains(setting));
        settings
    }
}

/// What the settings say of a format. A receiver finds whatever is `None`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stated {
    pub has_outer: Option<bool>,
    pub has_inner: Option<bool>,
    pub puncture: Option<InnerCode>,
    pub differential: Option<bool>,
    pub is_gmsk: bool,
    pub precoding: Option<bool>,
    pub frame_bytes: Option<usize>,
    pub depth: Option<usize>,
    pub basis: Option<Basis>,
    pub randomiser: Option<bool>,
}

fn allows<T: PartialEq>(stated: Option<T>, value: T) -> bool {
    stated.is_none_or(|stated| stated == value)
}

impl Stated {
    /// Every line that the modulation can carry, with those that the settings allow first.
    pub fn lines(&self) -> Vec<Line> {
        // Uncoded GMSK with no precoding is the same signal as one kind with it, so the plainer reading comes first.
        let precodings: &[Option<bool>] = if self.is_gmsk {
            &[Some(false), Some(true)]
        } else {
            &[None]
        };
        let mut lines = Vec::new();
        for code in InnerCode::ALL {
            for differential in [false, true] {
                lines.extend(precodings.iter().map(|&precoding| Line {
                    code,
                    differential,
                    precoding,
                }));
            }
        }
        lines.sort_by_key(|line| !self.allows_line(line));
        lines
    }

    fn allows_line(&self, line: &Line) -> bool {
        allows(self.has_inner, line.code != InnerCode::None)
            && allows(self.puncture, line.code)
            && allows(self.differential, line.differential)
            && allows(self.precoding.map(Some), line.precoding)
    }

    pub fn allows(&self, format: &Format) -> bool {
        let allows_outer =
            |outer: Outer| allows(self.depth, outer.depth) && allows(self.basis, outer.basis);
        self.allows_line(&format.line)
            && allows(self.has_outer, format.outer.is_some())
            && allows(self.frame_bytes, format.frame_bytes)
            && format.outer.is_none_or(allows_outer)
    }

    /// Whether it settles the setting with this key.
    pub fn settles(&self, key: &str) -> bool {
        match key {
            "ccsds_code" => self.has_outer.is_some() && self.has_inner.is_some(),
            "puncture" => self.puncture.is_some(),
            "precoding" => self.precoding.is_some(),
            "differential" => self.differential.is_some(),
            "rs_basis" => self.basis.is_some(),
            "interleave" => self.depth.is_some(),
            "frame_bytes" => self.frame_bytes.is_some(),
            _ => false,
        }
    }

    /// With no stated depth, it is the least that holds the frame in equal codewords.
    fn usual_outer(&self, frame_bytes: usize) -> Result<Outer> {
        let fits = |&depth: &usize| {
            allows(self.depth, depth)
                && frame_bytes.is_multiple_of(depth)
                && frame_bytes <= DATA * depth
        };
        let depth = (1..=MAX_DEPTH).find(fits).ok_or_else(|| {
            invalid!("--frame-bytes {frame_bytes} does not divide into equal codewords of at most {DATA} bytes; give a multiple of --interleave (1 to {MAX_DEPTH}), without the parity, or --ccsds-code conv or none")
        })?;
        let basis = self.basis.unwrap_or(Basis::Dual);
        Ok(Outer { depth, basis })
    }

    /// The format that a transmitter sends, with defaults for all that is not stated.
    pub fn usual(&self) -> Result<Format> {
        let frame_bytes = self.frame_bytes.unwrap_or(DATA * self.depth.unwrap_or(1));
        let mut outer = None;
        if self.has_outer != Some(false) {
            outer = Some(self.usual_outer(frame_bytes)?);
        }
        let code = match self.has_inner {
            Some(false) => InnerCode::None,
            _ => self.puncture.unwrap_or(InnerCode::Half),
        };
        let mut precoding = None;
        if self.is_gmsk {
            precoding = Some(self.precoding.unwrap_or(true));
        }
        let line = Line {
            code,
            differential: self.differential.unwrap_or(false),
            precoding,
        };
        Ok(Format {
            frame_bytes,
            outer,
            line,
        })
    }

    /// The likeliest format for a receiver. A size that suits no Reed-Solomon code may be that of frames with none.
    pub fn likeliest(&self) -> Result<Format> {
        let without_outer = Self {
            has_outer: self.has_outer.or(Some(false)),
            ..*self
        };
        self.usual().or_else(|_| without_outer.usual())
    }

    /// The format, if nothing is left to find.
    pub fn whole(&self) -> Option<Format> {
        let format = self.usual().ok()?;
        let is_whole = format.settings().iter().all(|(key, _)| self.settles(key));
        is_whole.then_some(format)
    }
}
