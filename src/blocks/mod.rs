//! FutureSDR blocks, for graphs of your own.
//!
//! Each is a thin adapter around a [stage](crate::stage), with ports named `input` and `output`. A stream holds what its
//! type says and nothing else, so any of FutureSDR's own blocks can sit between two of these. Estimates and the ends of
//! bursts travel as tags, which help where they arrive and are not needed where a block drops them.
//!
//! Start a graph with [`run`]. FutureSDR's own `Runtime::run` can hang on a short stream, unless each block was added
//! before the one that feeds it. Making any of these blocks also turns FutureSDR's HTTP control port off, and its
//! default logging down to warnings.
//!
//! ```
//! use trellink::blocks::{self, BerMeter, Channel, ConvEncoder, Mapper, PatternSource, ViterbiDecoder};
//! use trellink::channel::{ChannelSettings, Signal};
//! use trellink::coding::Axes;
//! use trellink::futuresdr::{blocks::Apply, runtime::Flowgraph};
//!
//! let mut noise = ChannelSettings::default();
//! noise.ebn0 = Some(5.0);
//! noise.phase = Some(0.0);
//! let limiter = Apply::new(|symbol: &trellink::Complex32| symbol / symbol.norm().max(1.0).sqrt());
//!
//! let monitor = trellink::Monitor::new();
//! let mut graph = Flowgraph::new();
//! let chain = [
//!     graph.add(PatternSource::new(Some(200_000))).id(),
//!     graph.add(ConvEncoder::new(&["7", "5"])?).id(),
//!     graph.add(Mapper::new("pam4", Axes::Iq)?).id(),
//!     graph.add(limiter).id(),
//!     graph.add(Channel::new(&noise, &Signal::of_symbols(2.0), 1)?).id(),
//!     graph.add(ViterbiDecoder::new(&"conv:7,5:pam4".parse()?, Axes::Iq)?).id(),
//!     graph.add(BerMeter::new(&monitor)).id(),
//! ];
//! blocks::chain(&mut graph, &chain)?;
//! blocks::run(graph)?;
//!
//! let ber = monitor.statistics().ber().ok_or("no lock")?;
//! assert!((1e-3..2e-2).contains(&ber), "{ber}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ber_meter;
mod burst_carrier;
mod burst_timing;
mod carrier_recovery;
pub mod ccsds;
mod channel;
mod conv_decoder;
mod conv_encoder;
mod demapper;
mod descrambler;
pub mod dvbs;
pub mod dvbs2;
mod end_blocks;
mod equaliser;
mod erased;
mod file_sink;
mod file_source;
mod frame_decoder;
mod frame_deinterleaver;
mod frame_encoder;
mod frame_interleaver;
mod frame_mapper;
mod frame_meter;
mod frame_scrambler;
mod frame_source;
mod frame_sync;
mod framer;
mod host;
mod ldpc_decoder;
mod ldpc_encoder;
mod mapper;
pub mod modems;
pub mod ofdm;
mod packer;
mod pattern_source;
mod prbs_decoder;
mod prbs_encoder;
mod prbs_mapper;
mod prbs_meter;
mod prbs_source;
mod radio_sink;
mod radio_source;
mod rrc_shaper;
mod rs_decoder;
mod rs_encoder;
mod runtime;
mod scrambler;
mod slicer;
mod stage_block;
mod streams;
mod tcm_encoder;
mod timing_recovery;
mod tuner;
mod unpacker;
pub mod v17;
mod viterbi_decoder;

pub use ber_meter::BerMeter;
pub use burst_carrier::BurstCarrier;
pub use burst_timing::BurstTiming;
pub use carrier_recovery::CarrierRecovery;
pub use channel::Channel;
pub use conv_decoder::ConvDecoder;
pub use conv_encoder::ConvEncoder;
pub use demapper::Demapper;
pub use descrambler::Descrambler;
pub use equaliser::Equaliser;
pub use file_sink::FileSink;
pub use file_source::FileSource;
pub use frame_decoder::FrameDecoder;
pub use frame_deinterleaver::FrameDeinterleaver;
pub use frame_encoder::FrameEncoder;
pub use frame_interleaver::FrameInterleaver;
pub use frame_mapper::FrameMapper;
pub use frame_meter::FrameMeter;
pub use frame_scrambler::FrameScrambler;
pub use frame_source::FrameSource;
pub use frame_sync::FrameSync;
pub use framer::Framer;
pub use ldpc_decoder::LdpcDecoder;
pub use ldpc_encoder::LdpcEncoder;
pub use mapper::Mapper;
pub use packer::Packer;
pub use pattern_source::PatternSource;
pub use prbs_decoder::PrbsDecoder;
pub use prbs_encoder::PrbsEncoder;
pub use prbs_mapper::PrbsMapper;
pub use prbs_meter::PrbsMeter;
pub use prbs_source::PrbsSource;
pub use radio_sink::RadioSink;
pub use radio_source::RadioSource;
pub use rrc_shaper::RrcShaper;
pub use rs_decoder::RsDecoder;
pub use rs_encoder::RsEncoder;
pub use scrambler::Scrambler;
pub use slicer::Slicer;
pub use tcm_encoder::TcmEncoder;
pub use timing_recovery::TimingRecovery;
pub use tuner::Tuner;
pub use unpacker::Unpacker;
pub use viterbi_decoder::ViterbiDecoder;

pub use crate::blueprint::radios::RadioPort;
pub use end_blocks::{SinkBlock, SourceBlock};
pub(crate) use host::RuntimeHost;
pub use runtime::{chain, run, run_alone};
pub use stage_block::StageBlock;
