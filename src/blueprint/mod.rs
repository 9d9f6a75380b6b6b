//! Block types as data: the ports and settings of each, and how it is built. Nothing here knows a runtime.
//!
//! A [`Spec`] names a [`BlockType`] and gives its settings. A graph file is a list of specs, and so is the chain that an
//! air format gives for a built-in link. Building a spec hands a source, stage or sink to a [`Host`], which is FutureSDR
//! for a run, and a plain loop for a sweep.

pub mod audio;
pub mod channel;
pub mod coding;
pub mod files;
mod flow;
pub mod modems;
mod probe;
pub mod radios;
mod scheme;
mod site;
mod tap;
pub mod testing;
pub mod tuner;
pub mod waveform;

pub use flow::Flow;
pub use probe::{Counted, Probed, Window, show_symbols};
pub use scheme::SchemeChoice;
pub use site::{Check, Context, Host, RadioEnd, Site};
pub use tap::{Step, Tapped};

use crate::Result;
use crate::setting::{Given, Group, Key, Values};

/// What a stream holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Port {
    pub name: &'static str,
    /// Ports of one family can be joined.
    family: &'static str,
}

impl Port {
    /// One to a byte.
    pub const BITS: Self = Self::new("bits");
    pub const BYTES: Self = Self::new("bytes");
    pub const LLRS: Self = Self::new("llrs");
    pub const SAMPLES: Self = Self::new("samples");
    /// Samples that come one to a symbol period.
    pub const SYMBOLS: Self = Self {
        name: "symbols",
        family: "samples",
    };
    /// Whatever a file can hold.
    pub const PLAIN: Self = Self::new("bits, bytes, llrs or samples");

    pub const fn new(name: &'static str) -> Self {
        Self { name, family: name }
    }

    pub fn accepts(self, offered: Self) -> bool {
        if self == Self::PLAIN {
            let plain = [Self::BITS, Self::BYTES, Self::LLRS, Self::SAMPLES];
            return plain.iter().any(|port| port.accepts(offered));
        }
        self.family == offered.family
    }
}

/// What a block means to the run as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    None,
    /// It fills in the run's statistics, so a graph has at most one.
    Meter,
    /// It makes frames and counts them, so a graph has at most one.
    Sender,
}

pub type Build<H> = fn(&mut Site<'_, H>) -> Result<()>;

/// A block type's name, ports and settings.
#[derive(Clone, Debug)]
pub struct Outline {
    pub name: &'static str,
    pub about: &'static str,
    pub input: Option<Port>,
    pub output: Option<Port>,
    pub keys: Vec<Key>,
    pub duty: Duty,
}

pub struct BlockType<H> {
    pub outline: Outline,
    pub build: Build<H>,
}

impl Outline {
    pub fn new(name: &'static str, about: &'static str) -> Self {
        Self {
            name,
            about,
            input: None,
            output: None,
            keys: Vec::new(),
            duty: Duty::None,
        }
    }

    pub fn takes(mut self, port: Port) -> Self {
        self.input = Some(port);
        self
    }

    pub fn gives(mut self, port: Port) -> Self {
        self.output = Some(port);
        self
    }

    pub fn with<G: Group>(mut self) -> Self {
        self.keys.extend(G::KEYS);
        self
    }

    pub fn acting_as(mut self, duty: Duty) -> Self {
        self.duty = duty;
        self
    }

    pub fn built_by<H>(self, build: Build<H>) -> BlockType<H> {
        BlockType {
            outline: self,
            build,
        }
    }

    pub fn key(&self, name: &str) -> Option<&Key> {
        self.keys.iter().find(|key| key.name == name)
    }

    /// What a block of this type gives with these settings.
    pub fn output_with(&self, given: &dyn Given) -> Option<Port> {
        match self.output {
            Some(Port::PLAIN) => Some(files::port_named(given.text("items"))),
            output => output,
        }
    }
}

/// One block of a graph.
#[derive(Clone, Debug, PartialEq)]
pub struct Spec {
    pub kind: &'static str,
    pub id: Option<String>,
    /// The id of the block that feeds it, if that is not the one before it.
    pub input: Option<String>,
    pub values: Values,
}

impl Spec {
    pub fn new(kind: &'static str) -> Self {
        Self {
            kind,
            id: None,
            input: None,
            values: Values::default(),
        }
    }

    pub fn with(mut self, settings: &impl Group) -> Self {
        self.set_all(settings.write());
        self
    }

    fn set_all(&mut self, values: Values) {
        for (name, text) in values.iter() {
            self.values.set(name, text.to_owned());
        }
    }
}

/// The block types that belong to no air format.
pub fn general_types<H: Host>() -> Vec<BlockType<H>> {
    let mut types = files::types();
    types.extend(radios::types());
    types.extend(testing::types());
    types.extend(coding::types());
    types.extend(waveform::types());
    types.extend(channel::types());
    types.extend(audio::types());
    types
}
