//! From settings to a running graph.
//!
//! - A [`Description`] holds the settings of a built-in link: the flags of `link`, `tx`, `rx` and `peer`. They can be given as
//!   text, or as typed groups such as [`RunSettings`].
//! - A [`Graph`] is a list of blocks, read from TOML or spelled out from a description.
//! - Either starts a [`Run`], which a [`Review`] judges.
//! - A [`RadioSweep`] measures BER curves through radios.
//!
//! ```
//! use trellink::channel::ChannelSettings;
//! use trellink::flowgraph::{Description, Graph, Role, RunSettings};
//!
//! let mut channel = ChannelSettings::default();
//! channel.ebn0 = Some(5.0);
//! let mut run = RunSettings::default();
//! run.bits = Some(200_000);
//!
//! let mut description = Description::new();
//! description.set_scheme(&"tcm:8:psk8".parse()?).apply(&channel)?.apply(&run)?;
//! let direct = description.start(Role::Link)?.wait()?;
//!
//! // The same link, by way of its blocks.
//! let text = description.settings(Role::Link)?.graph()?.to_toml();
//! let by_blocks = Graph::from_toml(&text)?.start()?.wait()?;
//! assert_eq!(direct.bit_errors(), by_blocks.bit_errors());
//! # Ok::<(), trellink::Error>(())
//! ```

mod audio_search;
mod catalogue;
mod description;
mod graph;
mod host;
mod inline;
mod keys;
mod launch;
mod library;
mod radio_sweep;
mod review;
mod run;
mod search;
mod settings;
mod shortfall;
mod whole_modem;

pub use crate::link::{Arq, Duplex};
pub use crate::setting::Role;
pub use catalogue::{BlockInfo, block_types};
pub use description::Description;
pub use graph::{Graph, GraphError};
#[cfg(feature = "cli")]
pub(crate) use keys::heading;
pub use keys::{
    CodeSettings, RadioSettings, RunSettings, SinkSettings, SourceSettings, TwoWaySettings,
    WaveformSettings, is_of_air_format, keys, section_title,
};
pub use launch::Launch;
pub use library::{Document, built_in};
pub use radio_sweep::{News, RadioSweep, Step, Stepping};
pub use review::Review;
pub use run::{Prepared, Run};
pub use search::{Scan, ScannedSignal, ScannedTone};
pub use settings::Settings;
pub use shortfall::Shortfall;
pub use whole_modem::WholeModem;
