//! What a scheme is made of.

use super::block::BlockCode;
use super::fsk::Fsk;
use super::lattice::Voronoi;
use super::ldpc::LdpcCode;
use super::leech::LeechCode;
use super::long_viterbi::LongCode;
use super::majority::SelfOrthogonal;
use super::polar::PolarCode;
use super::sequential::SequentialCode;
use super::shaped::ShapedCode;
use super::turbo::TurboCode;
use super::{Code, Trellis};
use std::sync::Arc;

/// A scheme's code, inside any outer code, as the analysis needs to see it.
#[derive(Clone)]
pub enum Structure {
    Trellis(Arc<Trellis>),
    Block(Arc<BlockCode>),
    Lattice(Arc<Voronoi>),
    Ldpc(Arc<LdpcCode>),
    Fsk(Arc<Fsk>),
    Leech(Arc<LeechCode>),
    /// A convolutional code with more states than a [`Trellis`] holds.
    Long(Arc<LongCode>),
    Majority(Arc<SelfOrthogonal>),
    Polar(Arc<PolarCode>),
    Sequential(Arc<SequentialCode>),
    Shaped(Arc<ShapedCode>),
    Turbo(Arc<TurboCode>),
}

impl Structure {
    pub fn code(&self) -> Arc<dyn Code> {
        match self {
            Self::Trellis(code) => code.clone(),
            Self::Block(code) => code.clone(),
            Self::Lattice(code) => code.clone(),
            Self::Ldpc(code) => code.clone(),
            Self::Fsk(code) => code.clone(),
            Self::Leech(code) => code.clone(),
            Self::Long(code) => code.clone(),
            Self::Majority(code) => code.clone(),
            Self::Polar(code) => code.clone(),
            Self::Sequential(code) => code.clone(),
            Self::Shaped(code) => code.clone(),
            Self::Turbo(code) => code.clone(),
        }
    }

    /// Whether its labels are points that could be sent with no code. A lattice's are only fine steps of a coordinate.
    pub fn has_points(&self) -> bool {
        !matches!(self, Self::Lattice(_) | Self::Leech(_) | Self::Fsk(_))
    }

    /// Whether its values are far more often small than large, so that its peaks stand higher than usual.
    pub fn is_nearly_gaussian(&self) -> bool {
        matches!(self, Self::Shaped(_) | Self::Leech(_))
    }

    /// A frame can be cut at any multiple of this many bytes, into pieces of whole symbols that are coded apart.
    /// `None` for a code with memory.
    pub fn separable_bytes(&self) -> Option<usize> {
        let code = self.code();
        let label_bits = code.constellation().bits() as usize;
        let whole_labels = match self {
            Self::Trellis(_) | Self::Long(_) | Self::Majority(_) | Self::Sequential(_) => {
                return None;
            }
            // Their words run on from one label into the next.
            Self::Block(block) => block.dimension() * label_bits,
            Self::Polar(_) => code.unit_bytes() * label_bits,
            _ => code.unit_bytes(),
        };
        // PAM takes two labels to a symbol.
        Some(2 * whole_labels)
    }

    pub fn is_catastrophic(&self) -> bool {
        match self {
            Self::Trellis(trellis) => trellis.is_catastrophic(),
            Self::Long(code) => code.is_catastrophic(),
            _ => false,
        }
    }
}

impl From<Trellis> for Structure {
    fn from(trellis: Trellis) -> Self {
        Self::Trellis(Arc::new(trellis))
    }
}
