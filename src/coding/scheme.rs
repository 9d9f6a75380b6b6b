//! A named code on a constellation.

use super::block::BlockCode;
use super::catalogue::{Family, OUTER, Spec, custom_id};
use super::code::Quantised;
use super::lattice::Voronoi;
use super::ldpc::LdpcCode;
use super::reed_solomon::Concatenated;
use super::{
    Code, Constellation, Decision, Decode, DecoderOptions, Encode, Labelling, Trellis, custom,
    families,
};
use crate::{Error, Result, text};
use std::{path::Path, sync::Arc};

/// What a scheme is made of.
#[derive(Clone)]
pub enum Structure {
    Trellis(Arc<Trellis>),
    Block(Arc<BlockCode>),
    Lattice(Arc<Voronoi>),
    Ldpc(Arc<LdpcCode>),
}

/// A code on a constellation, such as `conv:7,5:pam4`. It is cheap to clone.
///
/// Parse one from its name, or from the path of a code file that ends in `.toml`. A `+rs` after either adds the outer
/// Reed-Solomon code.
#[derive(Clone)]
pub struct Scheme {
    name: Arc<str>,
    id: u64,
    structure: Structure,
    code: Arc<dyn Code>,
    /// The text of its code file, if it came from one.
    pub(crate) source: Option<Arc<str>>,
}

impl Scheme {
    fn new(name: &str, id: u64, structure: Structure) -> Self {
        let code: Arc<dyn Code> = match &structure {
            Structure::Trellis(code) => code.clone(),
            Structure::Block(code) => code.clone(),
            Structure::Lattice(code) => code.clone(),
            Structure::Ldpc(code) => code.clone(),
        };
        Self {
            name: name.into(),
            id,
            structure,
            code,
            source: None,
        }
    }

    fn build(spec: &Spec) -> Result<Self> {
        let shape = spec.shape;
        let constellation = Constellation::new(
            shape,
            if spec.natural {
                Labelling::Natural
            } else {
                Labelling::Gray
            },
        );
        let trellis =
            |trellis: Result<Trellis>| trellis.map(|trellis| Structure::Trellis(Arc::new(trellis)));
        let structure = match &spec.family {
            Family::Uncoded => trellis(families::uncoded(constellation))?,
            Family::Conv {
                generators,
                puncture,
            } => trellis(families::convolutional(
                generators,
                *puncture,
                constellation,
            ))?,
            Family::Tcm { states } => trellis(families::ungerboeck(*states, shape))?,
            Family::Pragmatic => trellis(families::pragmatic(shape))?,
            Family::V32 => trellis(families::v32(shape))?,
            Family::Wei => trellis(families::wei(shape))?,
            Family::Block { index } => {
                Structure::Block(Arc::new(BlockCode::named(*index, constellation)?))
            }
            Family::Lattice { ratio } => Structure::Lattice(Arc::new(Voronoi::new(*ratio))),
            Family::Mlc => Structure::Ldpc(Arc::new(LdpcCode::multilevel(shape)?)),
            Family::Ldpc { index } => {
                Structure::Ldpc(Arc::new(LdpcCode::bit_interleaved(*index, constellation)))
            }
        };
        Ok(Self::new(&spec.to_string(), spec.id(), structure))
    }

    /// As `parse`, but accepts a catastrophic code, which can still be analysed.
    pub(crate) fn parse_any(name: &str) -> Result<Self> {
        let name = name.trim();
        let ends = |suffix: &str| {
            name.len()
                .checked_sub(suffix.len())
                .filter(|&at| name.as_bytes()[at..].eq_ignore_ascii_case(suffix.as_bytes()))
        };
        if let Some(at) = ends("+rs") {
            require!(
                !name[..at].to_ascii_lowercase().contains("+rs"),
                "{} has two outer codes; keep one",
                text::quoted(name)
            );
            return Self::parse_any(&name[..at])?.with_outer_code();
        }
        if ends(".toml").is_some() || Path::new(name).is_file() {
            let path = Path::new(name);
            let stem = path.file_stem().unwrap_or_default().to_string_lossy();
            return Self::describe(&text::read_toml(path)?, &stem).map_err(|error| error.at(name));
        }
        Self::named(name)
    }

    fn named(name: &str) -> Result<Self> {
        Spec::parse(name)
            .and_then(|spec| Self::build(&spec))
            .map_err(|error| error.at(text::quoted(name)))
    }

    /// The scheme that a recording's metadata describes. Its name is never taken as a path.
    pub(crate) fn recorded(name: &str, source: Option<&str>) -> Result<Self> {
        let name = name.trim_end_matches("+rs");
        source
            .map_or_else(|| Self::named(name), |toml| Self::describe(toml, name))?
            .checked()
    }

    fn describe(toml: &str, default_name: &str) -> Result<Self> {
        let code = custom::read(toml)?;
        let name = text::printable(code.name.as_deref().unwrap_or(default_name)).replace('\n', " ");
        Ok(Self {
            source: Some(toml.into()),
            ..Self::new(&name, custom_id(&code.identity), code.structure)
        })
    }

    /// A code of your own, from the text of a code file.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::describe(text, "custom")?.checked()
    }

    /// The catalogue scheme that a frame header names.
    pub(crate) fn from_id(id: u64) -> Option<Self> {
        let inner = Self::build(&Spec::from_id(id)?)
            .and_then(Self::checked)
            .ok()?;
        if id & OUTER == 0 {
            Some(inner)
        } else {
            inner.with_outer_code().ok()
        }
    }

    fn checked(self) -> Result<Self> {
        require!(
            !self
                .trellis()
                .is_some_and(|trellis| trellis.is_catastrophic()),
            "{} is catastrophic: a few channel errors can cause endless bit errors. Use generators with no common factor, such as 7,5 or 171,133",
            self.name
        );
        Ok(self)
    }

    /// This trellis scheme inside an interleaved RS(255,223) code.
    pub fn with_outer_code(self) -> Result<Self> {
        require!(
            self.trellis().is_some(),
            "the outer code goes around a trellis scheme, which {} is not; remove it",
            self.name
        );
        if self.has_outer_code() {
            return Ok(self);
        }
        Ok(Self {
            name: format!("{}+rs", self.name).into(),
            id: self.id | OUTER,
            code: Arc::new(Concatenated(self.code)),
            ..self
        })
    }

    /// The canonical name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Information bits per complex symbol, with PAM on both I and Q.
    pub fn bits_per_symbol(&self) -> f64 {
        self.code.rate() * 2.0 / self.constellation().dimensions as f64
    }

    /// Data is encoded in whole multiples of this many bytes.
    pub fn unit_bytes(&self) -> usize {
        self.code.unit_bytes()
    }

    pub(crate) fn id(&self) -> u64 {
        self.id
    }

    pub(crate) fn has_outer_code(&self) -> bool {
        self.id & OUTER != 0
    }

    pub(crate) fn structure(&self) -> &Structure {
        &self.structure
    }

    pub(crate) fn trellis(&self) -> Option<&Arc<Trellis>> {
        if let Structure::Trellis(trellis) = &self.structure {
            Some(trellis)
        } else {
            None
        }
    }

    /// The trellis, for a use that has no place for an outer code.
    pub(crate) fn bare_trellis(&self) -> Result<&Arc<Trellis>> {
        require!(
            !self.has_outer_code(),
            "{} has an outer code; remove +rs, and use the Reed-Solomon stages around this one",
            self.name
        );
        self.trellis().ok_or_else(|| {
            invalid!(
                "{} has no trellis; use an uncoded, conv, tcm, pragmatic, v32 or wei scheme",
                self.name
            )
        })
    }

    pub(crate) fn code(&self) -> &dyn Code {
        &*self.code
    }

    pub(crate) fn constellation(&self) -> &Constellation {
        self.code.constellation()
    }

    /// The real values that carry `bytes`.
    pub(crate) fn values(&self, bytes: usize) -> usize {
        self.code.labels(bytes) * self.constellation().dimensions
    }

    /// The noise variance per value at this Eb/N0, for points of unit energy.
    pub(crate) fn variance(&self, ebn0_db: f64) -> f64 {
        0.5 / (self.code.rate() * 10f64.powf(ebn0_db / 10.0))
    }

    pub(crate) fn label_encoder(&self, bytes: usize) -> Box<dyn Encode> {
        self.code.clone().encoder(bytes)
    }

    pub(crate) fn value_decoder(&self, options: DecoderOptions) -> Result<Box<dyn Decode>> {
        require!(
            options.traceback.is_none() || self.trellis().is_some(),
            "{} has no trellis; remove --traceback",
            self.name
        );
        let inner = self.code.clone().decoder(options)?;
        let resolved =
            options.decision != Decision::ThreeBit || self.constellation().survives_3_bits();
        require!(
            resolved,
            "3 bits per axis cannot tell the points of {} apart; use --decision soft or hard",
            self.name
        );
        Ok(match options.decision {
            Decision::ThreeBit => Box::new(Quantised {
                inner,
                constellation: self.constellation().clone(),
                values: Vec::with_capacity(self.values(options.bytes)),
            }),
            _ => inner,
        })
    }
}

impl std::str::FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::parse_any(name)?.checked()
    }
}

impl std::fmt::Debug for Scheme {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}
