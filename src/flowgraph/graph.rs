//! Which blocks a run has, and in what order.

use super::Settings;
use super::keys::Role;
use crate::blocks::{
    CcsdsSink, Chain, Counted, FramePlan, FrameSource, MeterSink, Origin, Probed, Tail, Window,
};
use crate::channel::Channel;
use crate::coding::DecoderOptions;
use crate::dsp::{BlindCarrier, Modulation, Shaper, Timing, Tuner, Upconverter};
use crate::io::payload::Sender;
use crate::io::{Output, Reassembly};
use crate::measure::{Shared, Tuned};
use crate::phy::ccsds::CcsdsMeter;
use crate::phy::ccsds::{CcsdsDecoder, CcsdsEncoder};
use crate::phy::native::Meter;
use crate::phy::native::{
    FrameDecoder, FrameEncoder, FrameScrambler, FrameSync, Framer, Mapper, layout,
};
use crate::stage::{Sink, Source};
use crate::{Complex32, Result};

/// The bins of the spectrum that is kept for display.
const SHOWN_BINS: usize = 128;

/// What a graph reads and writes. An end that is `None` is left unconnected.
#[derive(Default)]
pub struct Ends {
    pub samples_in: Option<Box<dyn Source<Out = Complex32>>>,
    pub samples_out: Option<Box<dyn Sink<In = Complex32>>>,
    pub record: Option<Box<dyn Sink<In = Complex32>>>,
    pub payload_in: Option<Sender>,
    pub payload_out: Option<Output>,
    /// Whether someone reads the monitor's events, and so CCSDS frames can go there.
    pub announce: bool,
}

fn transmitter(
    chain: &mut Chain<'_>,
    settings: &Settings,
    payload: Option<Sender>,
) -> Result<Tail<Complex32>> {
    let (description, scheme) = (&settings.description, &settings.scheme);
    let quadrature = settings
        .ccsds
        .is_some_and(|(_, modulation)| modulation == Some(Modulation::Qpsk));
    let plan = FramePlan {
        scheme: scheme.clone(),
        axes: settings.axes,
        ccsds: settings
            .ccsds
            .map(|(format, _)| (format, 1 + usize::from(quadrature))),
        symbol_rate: settings.symbol_rate,
        bits: description.get("bits"),
        duration: description.get("duration"),
        realtime: description.flag("realtime") && settings.transmitter.is_none(),
        live: settings.transmitter.is_some(),
        alone: settings.role == Role::Transmit,
    };
    let frames = chain.source(
        "frame source",
        Box::new(FrameSource::new(plan, payload, &chain.monitor)?),
    )?;
    let symbols = match settings.ccsds {
        Some((format, _)) => chain.stage(
            frames,
            "CCSDS encoder",
            CcsdsEncoder::new(format, quadrature),
        )?,
        None => {
            let scrambled = chain.stage(frames, "scrambler", FrameScrambler::default())?;
            let labels = chain.stage(scrambled, "encoder", FrameEncoder::new(scheme))?;
            let values = chain.stage(labels, "mapper", Mapper::new(scheme))?;
            chain.stage(values, "framer", Framer::new()?)?
        }
    };
    let waveform = settings.waveform(settings.transmitter.as_ref());
    let mut samples = chain.stage(
        symbols,
        "RRC shaper",
        Shaper::new(settings.rolloff, settings.amplitude),
    )?;
    if let Some(upconverter) = Upconverter::new(&waveform) {
        samples = chain.stage(samples, "resampler and mixer", upconverter)?;
    }
    let Some(impairments) = &settings.channel else {
        return Ok(samples);
    };
    let adjust = |channel: &mut Channel, shared: &mut Shared| {
        shared
            .requests
            .esn0_db
            .take()
            .into_iter()
            .for_each(|db| channel.set_noise(Some(db)))
    };
    chain.stage(
        samples,
        "channel",
        Probed::new(
            Channel::new(impairments, &waveform, settings.amplitude, settings.seed),
            &chain.monitor,
            adjust,
        ),
    )
}

fn show_spectrum(tuner: &mut Tuner, shared: &mut Shared) {
    let (view, spectrum) = (&mut shared.view, tuner.view().0);
    (_, view.power, view.periods) = tuner.view();
    let (upper, lower) = spectrum.split_at(spectrum.len() / 2);
    let groups = [lower, upper]
        .into_iter()
        .flat_map(|half| half.chunks(spectrum.len() / SHOWN_BINS));
    view.spectrum.clear();
    view.spectrum
        .extend(groups.map(|group| group.iter().sum::<f32>()));
}

fn show_symbols(symbols: &[Complex32], shared: &mut Shared) {
    shared.view.symbols.clear();
    shared.view.symbols.extend(symbols.iter().take(600));
}

fn receiver(
    chain: &mut Chain<'_>,
    settings: &Settings,
    samples: Tail<Complex32>,
    ends: Ends,
) -> Result<()> {
    let (scheme, monitor) = (Some(&settings.scheme), chain.monitor.clone());
    let waveform = settings.waveform(settings.receiver.as_ref());
    let unstated = settings.real_input && settings.description.text("carrier").is_none();
    let scale = Tuned {
        symbol_rate: settings.symbol_rate,
        origin_hz: if unstated {
            waveform.carrier * settings.sample_rate
        } else {
            0.0
        },
        baseband: settings.baseband,
    };
    let origin = match (settings.role, &settings.receiver) {
        (Role::Link, None) => Origin::Simulated,
        (Role::Link, Some(_)) => Origin::OnAir,
        _ => Origin::Unknown,
    };
    if origin == Origin::Simulated {
        monitor.shared().statistics.availability.start_at(0.0);
    }
    let symbol_rate = settings.symbol_rate;
    let bits = settings
        .description
        .get("bits")
        .filter(|_| settings.role == Role::Receive)
        .unwrap_or(u64::MAX);
    let tuned = chain.stage(
        samples,
        "tuner",
        Probed::new(
            Tuner::new(&waveform, layout::repairs(&settings.scheme)),
            &monitor,
            show_spectrum,
        ),
    )?;
    let symbols = chain.stage(
        tuned,
        "matched filter and timing",
        Timing::new(settings.rolloff),
    )?;
    if let Some((format, modulation)) = settings.ccsds {
        let carrier = Probed::new(
            BlindCarrier::new(modulation),
            &monitor,
            |carrier, shared| show_symbols(carrier.recovered(), shared),
        );
        let values = chain.stage(symbols, "blind carrier recovery", carrier)?;
        let frames = chain.stage(
            values,
            "CCSDS decoder",
            CcsdsDecoder::new(format, settings.decision)?,
        )?;
        let mut meter = CcsdsMeter::new(format, scale);
        if origin == Origin::Simulated {
            meter.expect_stream();
        }
        let sends_file = settings.role == Role::Link && settings.path("input").is_some();
        let sink = CcsdsSink {
            meter,
            format,
            is_file: sends_file || ends.payload_out.is_some(),
            file: ends.payload_out,
            announce: ends.announce,
            bits,
            origin,
            symbol_rate,
            monitor,
        };
        return chain.sink(frames, "frame sink", Box::new(sink));
    }
    let sync = Probed::new(FrameSync::new(scheme)?, &monitor, |sync, shared| {
        show_symbols(&sync.recent, shared)
    });
    let frames = chain.stage(symbols, "frame sync and carrier", sync)?;
    let live_symbol_rate = if settings.receiver.is_some() {
        settings.symbol_rate
    } else {
        0.0
    };
    let options = DecoderOptions {
        live_symbol_rate,
        ..DecoderOptions::new(settings.decision, 0)
    };
    let decoded = chain.stage(frames, "decoder", FrameDecoder::new(scheme, options))?;
    let data = chain.stage(decoded, "descrambler", FrameScrambler::default())?;
    let live = settings.receiver.is_some() && settings.role == Role::Receive;
    let mut meter = Meter::new(scheme, scale);
    if origin == Origin::Simulated {
        meter.expect_frame_zero();
    }
    let file = Reassembly::new(ends.payload_out);
    chain.sink(
        data,
        "BER meter",
        Box::new(MeterSink {
            meter,
            file,
            bits,
            live,
            origin,
            symbol_rate,
            monitor,
        }),
    )
}

pub fn build(chain: &mut Chain<'_>, settings: &Settings, mut ends: Ends) -> Result<()> {
    let [sink_name, source_name] =
        match settings.transmitter.is_some() || settings.receiver.is_some() {
            true => ["radio sink", "radio source"],
            false => ["file sink", "file source"],
        };
    let mut samples = Tail::default();
    if settings.role != Role::Receive {
        samples = transmitter(chain, settings, ends.payload_in.take())?;
        if let Some(sink) = ends.samples_out.take() {
            let sample_rate = settings
                .transmitter
                .as_ref()
                .map_or(settings.sample_rate, |plan| plan.sample_rate);
            chain.sink(
                samples.clone(),
                sink_name,
                Box::new(Counted {
                    sink,
                    sample_rate,
                    samples: 0,
                    monitor: chain.monitor.clone(),
                }),
            )?;
        }
    }
    if settings.role == Role::Transmit {
        return Ok(());
    }
    if let Some(source) = ends.samples_in.take() {
        let rate = settings
            .receiver
            .as_ref()
            .map_or(settings.sample_rate, |plan| plan.sample_rate);
        let seconds: Option<f64> = settings
            .description
            .get("duration")
            .filter(|_| settings.role == Role::Receive);
        samples = chain.source(
            source_name,
            Box::new(Window {
                source,
                samples: seconds.map_or(u64::MAX, |seconds| (seconds * rate).ceil() as u64),
                real: settings.baseband,
            }),
        )?;
    }
    let record = ends.record.take();
    receiver(chain, settings, samples.clone(), ends)?;
    record.map_or(Ok(()), |sink| chain.sink(samples, "recorder", sink))
}
