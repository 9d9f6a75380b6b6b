//! This format's stages as block types. Each is given all of the format's settings.

use super::format::recogniser;
use super::settings::Coding;
use super::{PrbsDecoder, PrbsEncoder, PrbsMapper, PrbsMeter, PrbsSettings, PrbsSource};
use crate::Result;
use crate::blueprint::tuner::{add_tuner, tuner_outline};
use crate::blueprint::waveform::require_symbols;
use crate::blueprint::{BlockType, Duty, Host, Outline, Port, Site};
use crate::coding::Decision;
use crate::dsp::Removal;
use crate::phy::modem::{Keying, Modem};
use crate::phy::schedule::Schedule;
use crate::phy::{Metering, ModemSettings, Sending};

const STRETCHES: Port = Port::new("prbs stretches");

settings! {
    pub struct Decoding {
        /// What the Viterbi decoder is told
        decision: Decision = "soft" => Choice(&["soft", "3bit", "hard"]);
    }
}

settings! {
    pub struct Provenance {
        /// The bits came from a file, and through no demodulator
        plain_bits: bool = "false" => Flag;
    }
}

fn read<H: Host>(site: &Site<'_, H>) -> Result<(PrbsSettings, Coding)> {
    let settings: PrbsSettings = site.read()?;
    let coding = Coding::new(&settings, site.read::<Keying>()?.modulation)?;
    Ok((settings, coding))
}

fn source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let (settings, coding) = read(site)?;
    site.refuse(&["input"], "on a bare pattern")?;
    let (schedule, _) = Schedule::open(site)?;
    site.flow.information = Some(1.0);
    site.source(PrbsSource::scheduled(schedule, &settings, &coding))
}

fn encoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let (settings, coding) = read(site)?;
    site.flow.scale_information(coding.rate());
    site.stage(PrbsEncoder::new(&settings, coding.modulation)?)
}

fn mapper<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let (settings, coding) = read(site)?;
    site.flow.scale_information(coding.modulation.bits() as f64);
    site.flow.become_symbols();
    site.stage(PrbsMapper::new(&settings, coding.modulation)?)
}

fn tuner<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let (settings, coding) = read(site)?;
    let modem = Modem::new(&ModemSettings::default(), coding.modulation)?;
    let builder = Box::new(move |waveform: &_| recogniser(&settings, &modem, waveform));
    add_tuner(site, Removal::Careful, Some(builder))
}

fn decoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    let (settings, coding) = read(site)?;
    let decision = site.read::<Decoding>()?.decision;
    site.stage(PrbsDecoder::new(&settings, coding.modulation, decision)?)
}

fn meter<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let (_, coding) = read(site)?;
    site.refuse(&["output"], "on a bare pattern")?;
    let plain_bits = site.read::<Provenance>()?.plain_bits;
    site.sink(PrbsMeter::of(
        coding,
        site.read()?,
        plain_bits,
        &site.monitor(),
    ))
}

fn with_settings(outline: Outline) -> Outline {
    outline.with::<Keying>().with::<PrbsSettings>()
}

pub fn all<H: Host>() -> Vec<BlockType<H>> {
    let outline = |name, about| with_settings(Outline::new(name, about));
    vec![
        outline(
            "prbs_source",
            "A test pattern as a signal generator sends it, with any errors to be inserted",
        )
        .gives(Port::BITS)
        .with::<Sending>()
        .acting_as(Duty::Sender)
        .built_by(source),
        outline(
            "prbs_encoder",
            "A bare pattern's differential and convolutional coding",
        )
        .takes(Port::BITS)
        .gives(Port::BITS)
        .built_by(encoder),
        outline("prbs_mapper", "Bits to the symbols of any modulation")
            .takes(Port::BITS)
            .gives(Port::SYMBOLS)
            .built_by(mapper),
        with_settings(tuner_outline(
            "prbs_tuner",
            "A tuner that keeps the signal which has a bare pattern",
        ))
        .built_by(tuner),
        outline(
            "prbs_decoder",
            "Finds a bare pattern, whatever the turn, the mirror and the labels",
        )
        .takes(Port::SYMBOLS)
        .gives(STRETCHES)
        .with::<Decoding>()
        .built_by(decoder),
        outline(
            "prbs_meter",
            "Counts a bare pattern's errors and its losses of sync",
        )
        .takes(STRETCHES)
        .with::<Provenance>()
        .with::<Metering>()
        .acting_as(Duty::Meter)
        .built_by(meter),
    ]
}
