//! From a description in TOML and flags to a running FutureSDR graph.

mod description;
mod dot;
mod graph;
pub mod keys;
mod run;
mod settings;

pub use description::{Description, FLOWGRAPHS};
pub use keys::Role;
pub use run::Run;
pub use settings::Settings;
