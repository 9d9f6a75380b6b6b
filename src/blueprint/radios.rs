//! Radios as block types. Their streams are opened before any block is built, since both may be one device.

use super::{BlockType, Context, Counted, Host, Outline, Port, RadioEnd, Site, Window};
use crate::Result;
use crate::dsp::Waveform;
use crate::io::radio::{self, Direction, Plan, Profile, Request};

pub const SOURCE: &str = "radio_source";
pub const SINK: &str = "radio_sink";

settings! {
    /// One direction of a radio.
    #[non_exhaustive]
    pub struct RadioPort {
        /// A name from `trellink profiles`, a file, or auto to ask the radio
        profile: String => Text, as "PROFILE";
        /// The signal's frequency
        frequency: f64 => Number(Hertz, 1.0, 1e12);
        /// Samples per second
        sample_rate: f64 => Number(Hertz, 2.0, 1e10), as "RATE";
        /// Tune this far below the signal, which then lies at this carrier in the samples
        offset: f64 = "0" => Number(Hertz, -1e9, 1e9);
        /// The analog filter [default: the sample rate]
        bandwidth: Option<f64> => Number(Hertz, 1.0, 1e10);
        /// SoapySDR arguments, such as serial=1234
        device: Option<String> => Text, as "ARGS";
        /// The main gain, or gains by name, as in LNA=24,VGA=20 [default: the least to send; auto to receive]
        gain: Option<String> => List, as "DB|NAME=DB";
        /// The antenna port
        antenna: Option<String> => Text, as "NAME";
        /// internal, external or gpsdo
        clock_source: Option<String> => Text, as "NAME";
        /// How fast the radio's reference runs, to be corrected for
        ppm: Option<f64> => Number(Ppm, -1000.0, 1000.0);
        /// Which of the radio's channels, from 0
        channel: Option<usize> => Whole(0.0, 63.0);
        /// SoapySDR stream arguments, such as WIRE=sc8
        stream_args: Option<String> => Text, as "ARGS";
        /// Put power on the antenna port
        bias_tee: bool = "false" => Flag;
        /// The signal's symbol rate, to check that it fits and to choose the filter
        symbol_rate: Option<f64> => Number(Hertz, 1.0, 1e9), as "RATE";
        /// The signal's roll-off, for the same [default: 0.35]
        rolloff: Option<f64> => Number(Plain, 0.05, 1.0);
    }
}

settings! {
    pub struct Listening {
        /// Stop after this much signal
        duration: Option<f64> => Number(Seconds, 1e-9, 1e9);
    }
}

impl RadioPort {
    /// A radio with this profile, tuned to this frequency and sample rate, whose transmitter is at its least gain
    /// and whose receiver finds its own.
    pub fn new(profile: &str, frequency: f64, sample_rate: f64) -> Self {
        Self {
            profile: profile.to_owned(),
            frequency,
            sample_rate,
            offset: 0.0,
            bandwidth: None,
            device: None,
            gain: None,
            antenna: None,
            clock_source: None,
            ppm: None,
            channel: None,
            stream_args: None,
            bias_tee: false,
            symbol_rate: None,
            rolloff: None,
        }
    }

    /// Checks it against its profile.
    pub(crate) fn plan(&self, direction: Direction) -> Result<Plan> {
        /// A signal of unknown width is planned as this share of the sample rate, which fills the usable band.
        const WIDEST_SYMBOL_RATE: f64 = 0.5;
        crate::setting::check(self)?;
        let room = WIDEST_SYMBOL_RATE * self.sample_rate - 1.5 * self.offset.abs();
        let request = Request {
            frequency: self.frequency,
            symbol_rate: self.symbol_rate.unwrap_or(room.max(1.0)),
            rolloff: self.rolloff.unwrap_or(Waveform::DEFAULT_ROLLOFF),
            sample_rate: Some(self.sample_rate),
            offset: Some(self.offset),
            bandwidth: self.bandwidth,
            device: self.device.as_deref(),
            gain: self.gain.as_deref(),
            antenna: self.antenna.as_deref(),
            clock_source: self.clock_source.as_deref(),
            ppm: self.ppm,
            channel: self.channel,
            stream_args: self.stream_args.as_deref(),
            bias_tee: self.bias_tee,
        };
        let profile = Profile::choose(&self.profile, request.device)?;
        Plan::new(profile, direction, request)
    }
}

/// The plans as the radios accepted them.
#[derive(Default)]
pub struct Accepted {
    pub transmit: Option<Plan>,
    pub receive: Option<Plan>,
}

/// Opens the radios, and leaves their streams for the blocks to take.
pub fn open(
    transmit: Option<Plan>,
    receive: Option<Plan>,
    context: &mut Context,
) -> Result<Accepted> {
    let mut accepted = Accepted::default();
    if transmit.is_none() && receive.is_none() {
        return Ok(accepted);
    }
    let streams = radio::open(transmit, receive, &context.monitor)?;
    if let Some((stream, plan)) = streams.transmit {
        let sample_rate = plan.sample_rate;
        context.radio_sink = Some(RadioEnd {
            stream,
            sample_rate,
        });
        context.transmits_on_air = true;
        accepted.transmit = Some(plan);
    }
    if let Some((stream, plan)) = streams.receive {
        let sample_rate = plan.sample_rate;
        context.radio_source = Some(RadioEnd {
            stream,
            sample_rate,
        });
        accepted.receive = Some(plan);
    }
    Ok(accepted)
}

fn radio_source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let listening: Listening = site.read()?;
    let end = site.context.radio_source.take();
    let end = end.ok_or_else(|| invalid!("a graph can have only one; remove the other"))?;
    if let Some(symbol_rate) = site.read::<RadioPort>()?.symbol_rate {
        site.flow.symbol_rate = Some(symbol_rate);
        site.flow.samples_per_symbol = Some(end.sample_rate / symbol_rate);
    }
    let samples = listening.duration.map(|seconds| seconds * end.sample_rate);
    site.source(Window::new(end.stream, samples, false, &site.monitor()))
}

fn radio_sink<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let end = site.context.radio_sink.take();
    let end = end.ok_or_else(|| invalid!("a graph can have only one; remove the other"))?;
    if site.flow.symbol_rate.is_some() {
        site.given_or_known(
            "sample_rate",
            Some(end.sample_rate),
            site.flow.sample_rate(),
        );
    }
    site.sink(Counted::new(end.stream, end.sample_rate, &site.monitor()))
}

pub fn types<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(SOURCE, "Receives from a radio, through SoapySDR")
            .gives(Port::SAMPLES)
            .with::<RadioPort>()
            .with::<Listening>()
            .built_by(radio_source),
        Outline::new(SINK, "Transmits on a radio, through SoapySDR")
            .takes(Port::SAMPLES)
            .with::<RadioPort>()
            .built_by(radio_sink),
    ]
}
