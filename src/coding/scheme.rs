//! A named code on a constellation.

use super::block::BlockCode;
use super::circ::Circ;
use super::fsk::Fsk;
use super::lattice::Voronoi;
use super::ldpc::LdpcCode;
use super::leech::LeechCode;
use super::long_viterbi::LongCode;
use super::majority::SelfOrthogonal;
use super::outer::Concatenated;
use super::outer_code::OuterCode;
use super::polar::PolarCode;
use super::quantised::Quantised;
use super::sequential::SequentialCode;
use super::shaped::ShapedCode;
use super::spec::{Family, Spec};
use super::turbo::TurboCode;
use super::{
    Code, Constellation, Decision, Decode, DecoderOptions, Encode, Structure, Trellis, custom,
    families, four_dimensional, id,
};
use crate::{Complex32, Error, Result, text};
use std::{path::Path, sync::Arc};

/// A code on a constellation, such as `conv:7,5:pam4`. It is cheap to clone.
///
/// Parse one from its name, or from the path of a code file that ends in `.toml`. A `+rs` or `+circ` after either adds
/// an [`OuterCode`].
#[derive(Clone)]
pub struct Scheme {
    name: Arc<str>,
    id: u64,
    structure: Structure,
    code: Arc<dyn Code>,
    /// The text of its code file, if it came from one.
    pub(crate) source: Option<Arc<str>>,
}

fn outer_code_of(id: u64) -> Option<OuterCode> {
    if id & id::OUTER == 0 {
        None
    } else if id & id::CIRC == 0 {
        Some(OuterCode::ReedSolomon)
    } else {
        Some(OuterCode::Circ)
    }
}

impl Scheme {
    fn new(name: &str, id: u64, structure: Structure) -> Self {
        Self {
            name: name.into(),
            id,
            code: structure.code(),
            structure,
            source: None,
        }
    }

    fn build(spec: &Spec) -> Result<Self> {
        let shape = spec.shape;
        let constellation = Constellation::new(shape, spec.labelling);
        let structure = match &spec.family {
            Family::Uncoded => families::uncoded(constellation)?.into(),
            Family::Conv {
                generators,
                puncture,
            } if id::are_long(generators) => {
                require!(
                    *puncture == 0,
                    "only codes up to K=9 are punctured; remove the @ and its rate"
                );
                Structure::Long(Arc::new(LongCode::new(generators, constellation)?))
            }
            Family::Conv {
                generators,
                puncture,
            } => families::convolutional(generators, *puncture, constellation)?.into(),
            Family::Tcm { states } => families::ungerboeck(*states, shape)?.into(),
            Family::Pragmatic => families::pragmatic(shape)?.into(),
            Family::V32 => families::v32(shape)?.into(),
            Family::Wei { states } => four_dimensional::wei(*states, shape)?.into(),
            Family::Block { index } => {
                Structure::Block(Arc::new(BlockCode::named(*index, constellation)?))
            }
            Family::Lattice { ratio } => Structure::Lattice(Arc::new(Voronoi::new(*ratio))),
            Family::Fsk { tones } => Structure::Fsk(Arc::new(Fsk::new(*tones))),
            Family::Mlc => Structure::Ldpc(Arc::new(LdpcCode::multilevel(shape)?)),
            Family::Ldpc { index } => {
                Structure::Ldpc(Arc::new(LdpcCode::bit_interleaved(*index, constellation)))
            }
            Family::Leech { ratio } => Structure::Leech(Arc::new(LeechCode::new(*ratio)?)),
            Family::Shaped(parameters) => Structure::Shaped(ShapedCode::shared(*parameters)),
            Family::Turbo(parameters) => {
                Structure::Turbo(Arc::new(TurboCode::new(*parameters, constellation)?))
            }
            Family::Polar(parameters) => {
                Structure::Polar(Arc::new(PolarCode::new(*parameters, constellation)))
            }
            Family::Sequential(parameters) => {
                Structure::Sequential(Arc::new(SequentialCode::new(*parameters, constellation)))
            }
            Family::Majority(parameters) => {
                Structure::Majority(Arc::new(SelfOrthogonal::new(*parameters, constellation)))
            }
        };
        Ok(Self::new(&spec.to_string(), id::of_spec(spec), structure))
    }

    /// As `parse`, but it also accepts a catastrophic code, which is of use only for analysis.
    pub fn parse_any(name: &str) -> Result<Self> {
        let name = name.trim();
        if let (inner, Some(outer)) = OuterCode::split_off(name) {
            require!(
                OuterCode::split_off(inner.trim()).1.is_none(),
                "{} has two outer codes; keep one",
                text::quoted(name)
            );
            return Self::parse_any(inner)?.with_outer(outer);
        }
        let path = Path::new(name);
        if name.to_ascii_lowercase().ends_with(".toml") || path.is_file() {
            let stem = path.file_stem().unwrap_or_default().to_string_lossy();
            return Self::describe(&text::read_toml(path)?, &stem).map_err(|error| error.at(name));
        }
        Self::named(name)
    }

    fn named(name: &str) -> Result<Self> {
        let scheme = Spec::parse(name).and_then(|spec| Self::build(&spec));
        scheme.map_err(|error| error.at(text::quoted(name)))
    }

    /// The scheme that a recording's metadata describes, without its outer code. Its name is never taken as a path.
    pub(crate) fn recorded(name: &str, source: Option<&str>) -> Result<Self> {
        let (name, _) = OuterCode::split_off(name);
        let scheme = match source {
            Some(toml) => Self::describe(toml, name)?,
            None => Self::named(name)?,
        };
        scheme.checked()
    }

    fn describe(toml: &str, default_name: &str) -> Result<Self> {
        let code = custom::read(toml)?;
        let name = code.name.as_deref().unwrap_or(default_name);
        let name = text::printable(name).replace('\n', " ");
        let mut scheme = Self::new(&name, id::of_description(&code.identity), code.structure);
        scheme.source = Some(toml.into());
        Ok(scheme)
    }

    /// A code of your own, from the text of a code file.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::describe(text, "custom")?.checked()
    }

    /// The scheme that has this [`id`](Self::id). That of a code file, or of generators that do not fit in it, is only a
    /// checksum, and gives `None`.
    pub fn from_id(id: u64) -> Option<Self> {
        let inner = Self::build(&id::to_spec(id)?).ok()?.checked().ok()?;
        inner.with_outer_code_of(id)
    }

    /// This scheme with whatever outer code the number names, if that gives it the number.
    pub(crate) fn with_outer_code_of(self, id: u64) -> Option<Self> {
        let scheme = match outer_code_of(id) {
            Some(outer) => self.with_outer(outer).ok()?,
            None => self,
        };
        if id::of_signal(scheme.id) != id::of_signal(id) {
            return None;
        }
        Some(scheme)
    }

    fn checked(self) -> Result<Self> {
        require!(
            !self.structure.is_catastrophic(),
            "{} is catastrophic: a few channel errors can cause endless bit errors. Use generators with no common factor, such as 7,5 or 171,133",
            self.name
        );
        Ok(self)
    }

    /// This trellis scheme inside an interleaved RS(255,223) code.
    pub fn with_outer_code(self) -> Result<Self> {
        self.with_outer(OuterCode::ReedSolomon)
    }

    /// This convolutional or trellis scheme inside an outer code.
    pub fn with_outer(self, outer: OuterCode) -> Result<Self> {
        require!(
            matches!(
                self.structure,
                Structure::Trellis(_) | Structure::Long(_) | Structure::Majority(_)
            ),
            "the outer code goes around a trellis scheme, which {} is not; remove it",
            self.name
        );
        if let Some(present) = self.outer_code() {
            require!(
                present == outer,
                "{} has an outer code, and {outer} would be a second; keep one",
                self.name
            );
            return Ok(self);
        }
        let (flags, code): (u64, Arc<dyn Code>) = match outer {
            OuterCode::ReedSolomon => (id::OUTER, Arc::new(Concatenated(self.code))),
            OuterCode::Circ => (id::OUTER | id::CIRC, Arc::new(Circ(self.code))),
        };
        Ok(Self {
            name: format!("{}+{outer}", self.name).into(),
            id: self.id | flags,
            code,
            ..self
        })
    }

    /// The canonical name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Information bits per complex symbol, with PAM on both I and Q. Each tone of FSK counts as a symbol, since it takes as much band.
    pub fn bits_per_symbol(&self) -> f64 {
        self.code.rate() * 2.0 / self.constellation().dimensions as f64
    }

    /// Data is encoded in whole multiples of this many bytes.
    pub fn unit_bytes(&self) -> usize {
        self.code.unit_bytes()
    }

    /// The 48-bit number that stands for it in frame headers. Schemes with the same number send the same symbols.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Whether an outer code is around it.
    pub fn has_outer_code(&self) -> bool {
        self.outer_code().is_some()
    }

    /// The code that is around it, if any is.
    pub fn outer_code(&self) -> Option<OuterCode> {
        outer_code_of(self.id)
    }

    /// Whether it is decoded on a trellis, which [`Self::diagram`] gives. An uncoded scheme has one of a single state.
    pub fn has_trellis(&self) -> bool {
        self.trellis().is_some()
    }

    /// Whether it is decoded sequentially, so that the decoder's work grows with the noise.
    pub fn is_sequential(&self) -> bool {
        matches!(self.structure(), Structure::Sequential(_))
    }

    /// The constellation by label, at unit mean energy; PAM's points are real. A lattice code and FSK have none.
    pub fn points(&self) -> Option<&[Complex32]> {
        if !self.structure.has_points() {
            return None;
        }
        Some(&self.constellation().points)
    }

    /// The tones of an FSK scheme. Its [`Encoder`](crate::Encoder) gives a value for each of them in each symbol period, as
    /// their correlators would.
    pub fn tones(&self) -> Option<usize> {
        match &self.structure {
            Structure::Fsk(code) => Some(code.tones),
            _ => None,
        }
    }

    pub(crate) fn structure(&self) -> &Structure {
        &self.structure
    }

    pub(crate) fn trellis(&self) -> Option<&Arc<Trellis>> {
        match &self.structure {
            Structure::Trellis(trellis) => Some(trellis),
            _ => None,
        }
    }

    /// The trellis, for a use that has no place for an outer code.
    pub(crate) fn bare_trellis(&self) -> Result<&Arc<Trellis>> {
        require!(
            !self.has_outer_code(),
            "{} has an outer code; remove it, and use the Reed-Solomon stages around this one",
            self.name
        );
        self.trellis().ok_or_else(|| {
            invalid!(
                "{} has no trellis of up to 256 states; use an uncoded, tcm, pragmatic, v32 or wei scheme, or conv up to K=9",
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
            "{} has no trellis of up to 256 states; remove --traceback",
            self.name
        );
        let inner = self.code.clone().decoder(options)?;
        if options.decision != Decision::ThreeBit {
            return Ok(inner);
        }
        require!(
            self.constellation().survives_3_bits(),
            "3 bits per axis cannot tell the points of {} apart; use --decision soft or hard",
            self.name
        );
        let values = self.values(options.bytes);
        Ok(Box::new(Quantised::new(
            inner,
            self.constellation(),
            values,
        )))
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
