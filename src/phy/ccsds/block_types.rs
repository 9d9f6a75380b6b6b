//! This format's stages as block types. Each is given all of the format's settings.

use super::format::Ccsds;
use super::recogniser::recogniser;
use super::settings::CcsdsSettings;
use super::sink::CcsdsSink;
use super::source::CcsdsSource;
use super::transmit::CcsdsEncoder;
use crate::Result;
use crate::blueprint::tuner::{add_tuner, tuner_outline};
use crate::blueprint::waveform::{add_carrier_recovery, require_symbols};
use crate::blueprint::{BlockType, Duty, Host, Outline, Port, Site};
use crate::coding::Decision;
use crate::dsp::{CarrierModel, CarrierRecovery, Removal};
use crate::phy::schedule::Schedule;
use crate::phy::{Metering, Sending};

const FRAMES: Port = Port::new("ccsds frames");

settings! {
    pub struct Carrier {
        /// The modulation, or baseband for a real signal with no carrier [default: tell bpsk from qpsk]
        modulation: Option<String> => Choice(&["bpsk", "qpsk", "baseband"]);
    }
}

settings! {
    pub struct Decoding {
        /// What the Viterbi decoder is told
        decision: Decision = "soft" => Choice(&["soft", "3bit", "hard"]);
    }
}

fn resolve<H: Host>(site: &Site<'_, H>) -> Result<Ccsds> {
    Ccsds::new(CcsdsSettings::read_from(site.values)?, site.values)
}

fn source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let ccsds = resolve(site)?;
    let (schedule, payload) = Schedule::open(site)?;
    let format = ccsds.stated.usual()?;
    let mut source = CcsdsSource::new(schedule, payload, format, ccsds.modem.modulation.bits());
    if site.context.has_meter {
        source.keep_frames();
    }
    site.source(source)
}

fn encoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let ccsds = resolve(site)?;
    site.flow.information = Some(ccsds.information());
    site.flow.become_symbols();
    site.stage(CcsdsEncoder::new(&ccsds.settings)?)
}

fn tuner<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let ccsds = resolve(site)?;
    // Frames with no randomiser may be mostly one byte, which makes tones of the signal itself.
    let removal = match ccsds.stated.randomiser {
        Some(true) => Removal::All,
        _ => Removal::Careful,
    };
    add_tuner(
        site,
        removal,
        Some(Box::new(move |waveform| recogniser(&ccsds, waveform))),
    )
}

fn carrier<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let modulation = match site.read::<Carrier>()?.modulation.as_deref() {
        Some("bpsk") => CarrierModel::BPSK,
        Some("qpsk") => CarrierModel::QPSK,
        Some(_) => CarrierModel::Baseband,
        None => CarrierModel::BpskOrQpsk,
    };
    add_carrier_recovery(site, CarrierRecovery::of(modulation))
}

fn decoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    let mut ccsds = resolve(site)?;
    ccsds.decision = site.read::<Decoding>()?.decision;
    site.stage(ccsds.decoder()?)
}

fn meter<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let stated = resolve(site)?.stated;
    let announce = site.context.announce_frames;
    site.sink(CcsdsSink::new(
        site.read()?,
        stated,
        announce,
        &site.monitor(),
    )?)
}

pub fn all<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(
            "ccsds_source",
            "CCSDS frames of the test pattern or of a file",
        )
        .gives(FRAMES)
        .with::<CcsdsSettings>()
        .with::<Sending>()
        .acting_as(Duty::Sender)
        .built_by(source),
        Outline::new(
            "ccsds_encoder",
            "Reed-Solomon, the randomiser, the marker, the K=7 code, and symbols",
        )
        .takes(FRAMES)
        .gives(Port::SYMBOLS)
        .with::<CcsdsSettings>()
        .built_by(encoder),
        tuner_outline(
            "ccsds_tuner",
            "A tuner that keeps the signal which has CCSDS frames",
        )
        .with::<CcsdsSettings>()
        .built_by(tuner),
        Outline::new(
            "ccsds_carrier",
            "Blind carrier recovery that can tell BPSK from QPSK",
        )
        .takes(Port::SYMBOLS)
        .gives(Port::SYMBOLS)
        .with::<Carrier>()
        .built_by(carrier),
        Outline::new("ccsds_decoder", "Finds, decodes and verifies CCSDS frames")
            .takes(Port::SYMBOLS)
            .gives(FRAMES)
            .with::<CcsdsSettings>()
            .with::<Decoding>()
            .built_by(decoder),
        Outline::new(
            "ccsds_meter",
            "Counts CCSDS frames and their losses, and prints or writes them",
        )
        .takes(FRAMES)
        .with::<CcsdsSettings>()
        .with::<Metering>()
        .acting_as(Duty::Meter)
        .built_by(meter),
    ]
}
