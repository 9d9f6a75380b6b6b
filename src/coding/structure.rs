//! What a scheme is made of.

use super::block::BlockCode;
use super::fsk::Fsk;
use super::lattice::Voronoi;
use super::ldpc::LdpcCode;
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
}

impl Structure {
    pub fn code(&self) -> Arc<dyn Code> {
        match self {
            Self::Trellis(code) => code.clone(),
            Self::Block(code) => code.clone(),
            Self::Lattice(code) => code.clone(),
            Self::Ldpc(code) => code.clone(),
            Self::Fsk(code) => code.clone(),
        }
    }
}

impl From<Trellis> for Structure {
    fn from(trellis: Trellis) -> Self {
        Self::Trellis(Arc::new(trellis))
    }
}
