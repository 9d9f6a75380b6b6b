//! Test patterns, error counts with their intervals, and a run's statistics.
//!
//! A run reports to a [`Monitor`], whose [`Statistics`] hold every figure that the console shows. For a stream of bits
//! with no frames, a [`BitMeter`] counts the errors in a [`PatternSource`]'s bits.

mod availability;
mod bit_meter;
mod count;
mod fades;
mod figures;
mod formulas;
mod interference;
mod monitor;
mod multipath;
mod outages;
mod pattern;
mod peaks;
mod prbs;
mod statistics;
mod steering;
mod symbol_log;
mod transport;
mod tuned;
mod two_way;

pub use availability::G821Seconds;
pub use bit_meter::BitMeter;
pub(crate) use bit_meter::holds_pattern;
pub use count::{Bursts, ErrorCount};
pub(crate) use count::{Z_95, bit_errors};
pub use figures::Signal;
pub use formulas::{from_db, pam2_ber, q_function, shannon_limit, to_db};
pub use interference::{Interferer, InterfererKind, NoiseBurstTotals};
pub use monitor::{Event, Monitor, View};
pub(crate) use monitor::{Shared, Upload};
pub(crate) use multipath::{BlockFraming, Multipath};
pub(crate) use outages::Arrival;
pub use outages::OutageTotals;
pub(crate) use pattern::pattern;
pub(crate) use peaks::PeakMeter;
pub(crate) use prbs::Prbs;
pub use prbs::{Pattern, PatternSource};
pub(crate) use statistics::Gauge;
pub use statistics::{PatternSync, RadioHealth, Statistics};
pub(crate) use steering::{CountedFrame, Ration, TransmitLevel};
pub(crate) use symbol_log::SymbolLog;
pub use transport::TransportCounts;
pub(crate) use tuned::Tuned;
pub use two_way::TwoWay;
