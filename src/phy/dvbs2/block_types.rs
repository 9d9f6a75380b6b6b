//! This format's stages as block types.

use super::parallel::ParallelDecoder;
use super::recogniser::recogniser;
use super::settings::{FrameSettings, ScramblingSettings};
use super::{Decoder, FrameSource, FrameSync, Meter, Mode, Modulator, Packer};
use crate::Result;
use crate::blueprint::tuner::{add_tuner, tuner_outline};
use crate::blueprint::waveform::require_symbols;
use crate::blueprint::{
    BlockType, Duty, Host, Outline, Port, Probed, Site, Step, Tapped, show_symbols,
};
use crate::dsp::Removal;
use crate::measure::{Shared, SymbolLog};
use crate::phy::schedule::Schedule;
use crate::phy::transport::ModcodSettings;
use crate::phy::{Metering, Sending};

const BASEBAND_FRAMES: Port = Port::new("dvbs2 baseband frames");
const PHYSICAL_FRAMES: Port = Port::new("dvbs2 physical frames");

settings! {
    pub struct Signalling {
        /// The roll-off that the frames name, which should be the shaper's: 0.35, 0.25 or 0.2
        rolloff: f64 = "0.35" => Number(Plain, 0.05, 1.0);
    }
}

settings! {
    pub struct Blanking {
        /// Leave bursts of noise in
        raw: bool = "false" => Flag;
    }
}

fn source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let modes = site.read::<FrameSettings>()?.modes(&site.read()?)?;
    let packer = Packer::new(&modes, site.read::<Signalling>()?.rolloff)?;
    let (schedule, payload) = Schedule::open(site)?;
    site.flow.information = Some(Mode::mean_bits_per_symbol(&modes));
    site.source(FrameSource::scheduled(schedule, payload, packer)?)
}

fn modulator<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let gold = site.read::<ScramblingSettings>()?.code();
    site.flow.become_symbols();
    site.stage(Modulator::new(gold)?)
}

fn sync<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    site.stage(FrameSync::new())
}

fn decoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let mut decoder = Decoder::new(site.read::<ScramblingSettings>()?.code())?;
    if site.read::<Blanking>()?.raw {
        decoder = decoder.raw();
    }
    let decoder = ParallelDecoder::new(decoder, site.context.threads);
    let show =
        |decoder: &mut ParallelDecoder, shared: &mut Shared| show_symbols(decoder.recent(), shared);
    let monitor = site.monitor();
    let shown = Probed::new(decoder, &monitor, show);
    site.stage(Tapped::new(shown, &monitor, log_payload))
}

/// The decoder takes the carrier out of a frame in the step that takes it in.
fn log_payload(step: Step<'_, Probed<ParallelDecoder>>, log: &mut SymbolLog) {
    let decoder = step.stage.inner();
    if !step.taken.is_empty() && decoder.has_new_payload() {
        log.add(decoder.recent(), 1.0);
    }
}

fn meter<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let metering: Metering = site.read()?;
    require!(
        !metering.baseband,
        "DVB-S2 has symbols on both axes; remove baseband"
    );
    site.sink(Meter::with(metering, site.flow.rolloff, &site.monitor())?)
}

pub fn all<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(
            "dvbs2_source",
            "DVB-S2 baseband frames of the test pattern or of a transport stream",
        )
        .gives(BASEBAND_FRAMES)
        .with::<ModcodSettings>()
        .with::<FrameSettings>()
        .with::<Signalling>()
        .with::<Sending>()
        .acting_as(Duty::Sender)
        .built_by(source),
        Outline::new(
            "dvbs2_modulator",
            "DVB-S2's codes, mapping, headers, pilots and scrambling",
        )
        .takes(BASEBAND_FRAMES)
        .gives(Port::SYMBOLS)
        .with::<ScramblingSettings>()
        .built_by(modulator),
        tuner_outline(
            "dvbs2_tuner",
            "A tuner that keeps the signal which has DVB-S2 frames",
        )
        .built_by(|site| add_tuner(site, Removal::All, Some(Box::new(recogniser)))),
        Outline::new("dvbs2_sync", "Finds DVB-S2 frames and reads their headers")
            .takes(Port::SYMBOLS)
            .gives(PHYSICAL_FRAMES)
            .built_by(sync),
        Outline::new(
            "dvbs2_decoder",
            "Recovers each DVB-S2 frame's carrier, and decodes it",
        )
        .takes(PHYSICAL_FRAMES)
        .gives(BASEBAND_FRAMES)
        .with::<ScramblingSettings>()
        .with::<Blanking>()
        .built_by(decoder),
        Outline::new(
            "dvbs2_meter",
            "Counts the errors and losses of DVB-S2 frames, and writes their transport stream",
        )
        .takes(BASEBAND_FRAMES)
        .with::<Metering>()
        .acting_as(Duty::Meter)
        .built_by(meter),
    ]
}
