//! The command, as users run it. Tests that need other programs or `../shared` are ignored unless asked for.

#[path = "../common/mod.rs"]
mod common;

mod air_format;
mod bare;
mod bursts;
mod ccsds;
mod ccsds_variants;
mod crowded;
mod dvbs;
mod dvbs2;
mod faults;
mod foreign_files;
mod galileo;
mod graphs;
mod laboratory;
mod link;
mod manual;
mod mistakes;
mod modems;
mod ofdm;
mod outages;
mod payload;
mod peer;
mod peers;
mod prbs;
mod readout;
mod recordings;
mod reference;
mod released;
mod results;
mod search;
mod sequential;
mod settings;
mod shaped;
mod spread;
mod threads;
mod turbo;
mod two_way;
mod v17;
