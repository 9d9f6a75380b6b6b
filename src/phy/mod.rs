//! The air formats, one to a folder.

pub mod ccsds;
pub mod native;
