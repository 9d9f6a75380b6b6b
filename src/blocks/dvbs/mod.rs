//! The blocks of DVB-S.
//!
//! Between the encoder and the decoder go a modulator and a demodulator of QPSK, such as [`RrcShaper`](super::RrcShaper),
//! [`TimingRecovery`](super::TimingRecovery) and [`CarrierRecovery`](super::CarrierRecovery).
//!
//! ```
//! use trellink::blocks::{self, dvbs};
//! use trellink::futuresdr::runtime::Flowgraph;
//!
//! let monitor = trellink::Monitor::new();
//! let mut graph = Flowgraph::new();
//! let chain = [
//!     graph.add(dvbs::Source::new(Some(50 * 188 * 8))?).id(),
//!     graph.add(dvbs::Encoder::new("qpsk:3/4".parse()?)).id(),
//!     graph.add(dvbs::Decoder::new(None)?).id(),
//!     graph.add(dvbs::Meter::new(333e3, &monitor)?).id(),
//! ];
//! blocks::chain(&mut graph, &chain)?;
//! blocks::run(graph)?;
//!
//! let statistics = monitor.statistics();
//! let counts = statistics.transport().ok_or("no meter")?;
//! assert_eq!(counts.packets, 50);
//! assert_eq!(counts.modcod.as_deref(), Some("qpsk:3/4"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decoder;
mod encoder;
mod meter;
mod source;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use meter::Meter;
pub use source::Source;
