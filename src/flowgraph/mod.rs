//! From a description in TOML and flags to a running FutureSDR graph.

mod description;
mod dot;
mod graph;
pub mod keys;
pub mod review;
mod run;
mod settings;

pub use description::{Description, FLOWGRAPHS};
pub use keys::Role;
pub use review::Review;
pub use run::Run;
pub use settings::Settings;
