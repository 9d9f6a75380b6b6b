//! This format's stages as block types.

use super::header::Content;
use super::parallel::ParallelDecoder;
use super::recogniser::recogniser;
use super::spread::Spreading;
use super::sync::DeinterleavingSync;
use super::{
    Axes, FrameDeinterleaver, FrameEncoder, FrameInterleaver, FrameMapper, FrameMeter,
    FrameScrambler, FrameSource, FrameSync, Framer, Schemes, SymbolFrame,
};
use crate::Result;
use crate::blueprint::tuner::{add_tuner, tuner_outline};
use crate::blueprint::waveform::require_symbols;
use crate::blueprint::{
    BlockType, Duty, Host, Outline, Port, Probed, SchemeChoice, Site, Tapped, show_symbols,
};
use crate::coding::{Decision, DecoderOptions, Scheme, id};
use crate::dsp::Removal;
use crate::measure::{Shared, SymbolLog};
use crate::phy::schedule::Schedule;
use crate::phy::{Metering, Sending};
use crate::setting::Given;

const DATA_FRAMES: Port = Port::new("data frames");
const LABEL_FRAMES: Port = Port::new("label frames");
pub const SYMBOL_FRAMES: Port = Port::new("symbol frames");

settings! {
    pub struct Layout {
        /// Whether PAM rides in pairs on I and Q, or on I alone
        axes: Axes = "iq" => Choice(&["iq", "i"]);
    }
}

settings! {
    pub struct Decoding {
        /// What the decoder is told
        decision: Decision = "soft" => Choice(&["soft", "3bit", "hard"]);
        /// The symbols per second that must be kept up with, even at some loss after an equaliser or in a sequential decoder
        keep_up: Option<f64> => Number(Hertz, 1.0, 1e9), as "RATE";
        /// Decode in floating point, with this decision delay in steps
        traceback: Option<usize> => Whole(1.0, 1e9);
    }
}

settings! {
    pub struct Erasing {
        /// Count bursts of noise, but do not erase them
        raw: bool = "false" => Flag;
    }
}

settings! {
    pub struct Deinterleaving {
        /// Put spread frames together too, so that no frame_deinterleaver need follow and copy the others
        deinterleave: bool = "false" => Flag;
    }
}

fn scheme<H: Host>(site: &Site<'_, H>) -> Result<Scheme> {
    site.read::<SchemeChoice>()?.resolve()
}

fn differs_only_in_decoder(name: &str, scheme: &Scheme) -> bool {
    let Ok(other) = Scheme::recorded(name, None) else {
        return false;
    };
    id::has_decoder_settings(other.id()) && id::of_signal(other.id()) == id::of_signal(scheme.id())
}

/// The scheme that a block which reads each frame's own is told of in advance.
pub fn known_scheme<H: Host>(site: &Site<'_, H>) -> Result<Scheme> {
    let scheme = scheme(site)?;
    if let Some(sent) = &site.context.scheme_sent
        && site.values.is_direct("scheme")
        && sent != scheme.name()
        && !differs_only_in_decoder(sent, &scheme)
    {
        site.context.monitor.warn(format!(
            "The scheme of {} has no effect: the frames say {sent}; set frame_source's.",
            site.label
        ));
    }
    Ok(scheme)
}

fn source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let scheme = scheme(site)?;
    let axes = site.read::<Layout>()?.axes;
    let (schedule, payload) = Schedule::open(site)?;
    site.context.scheme_sent = Some(scheme.name().to_owned());
    site.flow.information = Some(axes.bits_per_symbol(&scheme));
    let mut source = FrameSource::scheduled(schedule, payload, &scheme, axes)?;
    if let Some(seconds) = site.read::<Spreading>()?.spread {
        source = source.spread_over_seconds(seconds)?;
        site.flow.awaits_interleaver = true;
    }
    site.source(source)
}

fn interleaver<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require!(
        site.flow.awaits_interleaver,
        "it has no frames to spread; give frame_source a spread, or remove this block"
    );
    site.flow.awaits_interleaver = false;
    site.stage(FrameInterleaver::new(&known_scheme(site)?))
}

fn framer<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require!(
        !site.flow.awaits_interleaver,
        "frame_source has a spread, which nothing carries out; put a frame_interleaver before this block"
    );
    site.flow.become_symbols();
    site.stage(Framer::new()?)
}

fn sync<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    let scheme = known_scheme(site)?;
    let sync = FrameSync::erasing(Some(&scheme), !site.read::<Erasing>()?.raw)?;
    if site.read::<Deinterleaving>()?.deinterleave {
        let both = DeinterleavingSync::new(sync, FrameDeinterleaver::new(Some(&scheme)));
        let show = |both: &mut DeinterleavingSync, shared: &mut Shared| {
            show_symbols(both.recent(), shared)
        };
        return site.stage(Probed::new(both, &site.monitor(), show));
    }
    let show = |sync: &mut FrameSync, shared: &mut Shared| show_symbols(sync.recent(), shared);
    site.stage(Probed::new(sync, &site.monitor(), show))
}

fn decoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let decoding: Decoding = site.read()?;
    let mut options = DecoderOptions::new(decoding.decision, 0);
    options.live_symbol_rate = decoding.keep_up.unwrap_or(0.0);
    options.traceback = decoding.traceback;
    let scheme = known_scheme(site)?;
    let threads = site.context.threads;
    let decoder = ParallelDecoder::new(Some(&scheme), options, threads);
    let mut schemes = Schemes::plain(Some(&scheme));
    site.stage(Tapped::new(decoder, &site.monitor(), move |step, log| {
        for frame in step.taken {
            log_payload(frame, &mut schemes, log);
        }
    }))
}

/// Logs a frame's symbols at unit energy, unless it is idle.
fn log_payload(frame: &SymbolFrame, schemes: &mut Schemes<()>, log: &mut SymbolLog) {
    let info = &frame.head.info;
    if !info.is_frame() || info.header.content() == Content::Idle {
        return;
    }
    if let Some((_, gain)) = schemes.payload_of(&info.header) {
        log.add(frame.symbols(), gain.recip());
    }
}

fn meter<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    site.sink(FrameMeter::with(
        site.read()?,
        Some(&known_scheme(site)?),
        &site.monitor(),
    )?)
}

pub fn all<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(
            "frame_source",
            "Frames of the test pattern or of a file, in trellink's own format",
        )
        .gives(DATA_FRAMES)
        .with::<SchemeChoice>()
        .with::<Layout>()
        .with::<Spreading>()
        .with::<Sending>()
        .acting_as(Duty::Sender)
        .built_by(source),
        Outline::new("frame_scrambler", "Scrambles or descrambles each frame")
            .takes(DATA_FRAMES)
            .gives(DATA_FRAMES)
            .built_by(|site| site.stage(FrameScrambler::default())),
        Outline::new(
            "frame_encoder",
            "Encodes each frame in its own scheme; only a code file needs naming",
        )
        .takes(DATA_FRAMES)
        .gives(LABEL_FRAMES)
        .with::<SchemeChoice>()
        .built_by(|site| site.stage(FrameEncoder::new(&known_scheme(site)?))),
        Outline::new(
            "frame_mapper",
            "Maps each frame's labels to symbols; only a code file needs naming",
        )
        .takes(LABEL_FRAMES)
        .gives(SYMBOL_FRAMES)
        .with::<SchemeChoice>()
        .built_by(|site| site.stage(FrameMapper::new(&known_scheme(site)?))),
        Outline::new(
            "frame_interleaver",
            "Spreads frames over the time that frame_source was given; only a code file needs naming",
        )
        .takes(SYMBOL_FRAMES)
        .gives(SYMBOL_FRAMES)
        .with::<SchemeChoice>()
        .built_by(interleaver),
        Outline::new("framer", "Adds the sync word, the header and the pilots")
            .takes(SYMBOL_FRAMES)
            .gives(Port::SYMBOLS)
            .built_by(framer),
        tuner_outline(
            "frame_tuner",
            "A tuner that keeps the signal which has trellink's frames",
        )
        .built_by(|site| add_tuner(site, Removal::All, Some(Box::new(recogniser)))),
        Outline::new(
            "frame_sync",
            "Finds frames, equalises them and recovers their carrier from the pilots",
        )
        .takes(Port::SYMBOLS)
        .gives(SYMBOL_FRAMES)
        .with::<SchemeChoice>()
        .with::<Erasing>()
        .with::<Deinterleaving>()
        .built_by(sync),
        Outline::new(
            "frame_deinterleaver",
            "Puts spread frames together again, and passes others; only a code file needs naming",
        )
        .takes(SYMBOL_FRAMES)
        .gives(SYMBOL_FRAMES)
        .with::<SchemeChoice>()
        .built_by(|site| site.stage(FrameDeinterleaver::new(Some(&known_scheme(site)?)))),
        Outline::new(
            "frame_decoder",
            "Decodes each frame in its own scheme; only a code file needs naming",
        )
        .takes(SYMBOL_FRAMES)
        .gives(DATA_FRAMES)
        .with::<SchemeChoice>()
        .with::<Decoding>()
        .built_by(decoder),
        Outline::new(
            "frame_meter",
            "Counts the errors, losses and outages of frames, and writes their file",
        )
        .takes(DATA_FRAMES)
        .with::<SchemeChoice>()
        .with::<Metering>()
        .acting_as(Duty::Meter)
        .built_by(meter),
    ]
}
