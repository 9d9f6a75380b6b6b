//! This format's stages as block types.

use super::format::stated_rate;
use super::receive::DvbsDecoder;
use super::recogniser::recogniser;
use super::sink::DvbsSink;
use super::source::DvbsSource;
use super::transmit::DvbsEncoder;
use crate::Result;
use crate::blueprint::tuner::{add_tuner, tuner_outline};
use crate::blueprint::waveform::require_symbols;
use crate::blueprint::{BlockType, Duty, Host, Outline, Port, Site};
use crate::dsp::Removal;
use crate::phy::schedule::Schedule;
use crate::phy::transport::ModcodSettings;
use crate::phy::{Metering, Sending};

const PACKETS: Port = Port::new("dvbs packets");

fn source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let rate = stated_rate(site.values)?.unwrap_or_default();
    let (schedule, payload) = Schedule::open(site)?;
    site.source(DvbsSource::new(schedule, payload, rate)?)
}

fn encoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let rate = stated_rate(site.values)?.unwrap_or_default();
    site.flow.information = Some(rate.bits_per_symbol());
    site.flow.become_symbols();
    site.stage(DvbsEncoder::new(rate))
}

fn tuner<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let only = stated_rate(site.values)?;
    // The zeros in a transmission's first frames make a tone at the carrier.
    add_tuner(
        site,
        Removal::AfterStartUp,
        Some(Box::new(move |waveform| recogniser(only, waveform))),
    )
}

fn decoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    site.stage(DvbsDecoder::new(stated_rate(site.values)?)?)
}

fn meter<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    site.sink(DvbsSink::new(site.read()?, &site.monitor())?)
}

pub fn all<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(
            "dvbs_source",
            "Packets of the test pattern or of a transport stream, at the pace of DVB-S",
        )
        .gives(PACKETS)
        .with::<ModcodSettings>()
        .with::<Sending>()
        .acting_as(Duty::Sender)
        .built_by(source),
        Outline::new(
            "dvbs_encoder",
            "Energy dispersal, Reed-Solomon, the interleaver, the K=7 code, and QPSK",
        )
        .takes(PACKETS)
        .gives(Port::SYMBOLS)
        .with::<ModcodSettings>()
        .built_by(encoder),
        tuner_outline("dvbs_tuner", "A tuner that keeps the signal which is DVB-S")
            .with::<ModcodSettings>()
            .built_by(tuner),
        Outline::new(
            "dvbs_decoder",
            "Finds DVB-S's rate and frames in QPSK, and decodes its packets",
        )
        .takes(Port::SYMBOLS)
        .gives(PACKETS)
        .with::<ModcodSettings>()
        .built_by(decoder),
        Outline::new(
            "dvbs_meter",
            "Counts DVB-S packets and their losses, and writes the good ones",
        )
        .takes(PACKETS)
        .with::<Metering>()
        .acting_as(Duty::Meter)
        .built_by(meter),
    ]
}
