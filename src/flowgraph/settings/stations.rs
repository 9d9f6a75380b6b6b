//! Builds a two-way link from its settings: the modems, the channels, and the files or radios at their ends.

use super::Settings;
use crate::blueprint::channel::follow_requests;
use crate::blueprint::waveform::Band;
use crate::blueprint::{Context, Probed, Spec};
use crate::channel::{Channel, ChannelSettings, Signal};
use crate::dsp::Waveform;
use crate::flowgraph::Graph;
use crate::flowgraph::host::AnyHost;
use crate::flowgraph::inline::InlineHost;
use crate::io::{self, Recorder, Recording, Replay};
use crate::link::{Config, Delivery, Modem, Opener, Path, Peer, Samples, Simulation, Supply};
use crate::measure::{Monitor, TwoWay, from_db};
use crate::random::SplitMix;
use crate::setting::Role;
use crate::stage::{Item, Pipe, Sink, Source};
use crate::{Complex32, Result};
use std::path::PathBuf;

/// Samples are read at most this much faster than the clock, so that a file cannot outrun it and a pipe can catch up.
const READING_PACE: f64 = 1.5;

/// Runs a two-way link to its end.
pub type Work = Box<dyn FnOnce() -> Result<()> + Send>;

fn pipe<I: Item, O: Item>(specs: Vec<Spec>, monitor: &Monitor) -> Result<Pipe<I, O>> {
    let mut host = InlineHost::default();
    Graph::chain(specs)?.build(AnyHost::Inline(&mut host), &mut Context::new(monitor))?;
    host.into_pipe()
}

/// Opens a file at once, so that a wrong name is refused before anything runs. A pipe waits for its other end.
fn open_in_time<T: ?Sized + Send + 'static>(
    path: &std::path::Path,
    open: impl FnOnce() -> Result<Box<T>> + Send + 'static,
) -> Result<Opener<T>> {
    if io::is_standard(path) || (path.exists() && !path.is_file() && !path.is_dir()) {
        return Ok(Box::new(open));
    }
    let opened = open()?;
    Ok(Box::new(|| Ok(opened)))
}

impl Settings {
    fn amplitude(&self) -> f64 {
        from_db(-self.backoff).sqrt()
    }

    /// The modulator and the demodulator each report to their own monitor.
    fn modem(&self, sending: &Monitor, receiving: &Monitor) -> Result<Modem> {
        let modem = self.frame_modem()?;
        let band = self.band(self.transmit_plan());
        let demodulator =
            modem.demodulator(&self.band(self.receive_plan()), self.waveform.raw_receiver);
        Ok(Modem {
            format: modem.clone(),
            modulator: pipe(modem.modulator(&band, self.backoff), sending)?,
            samples_per_symbol: band.sample_rate / band.symbol_rate,
            demodulator: pipe(demodulator, receiving)?,
            monitor: receiving.clone(),
        })
    }

    fn channel_pipe(
        &self,
        settings: &ChannelSettings,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Pipe<Complex32, Complex32>> {
        let Band {
            sample_rate,
            symbol_rate,
            rolloff,
            carrier,
            ..
        } = self.band(None);
        let waveform = Waveform::new(sample_rate / symbol_rate, rolloff)?
            .with_carrier(carrier / sample_rate)?;
        let signal = Signal::shaped(&waveform, self.amplitude(), self.scheme.bits_per_symbol());
        let channel = Channel::new(settings, &signal.with_symbol_rate(symbol_rate), seed)?;
        Ok(Pipe::new(Probed::new(channel, monitor, follow_requests)))
    }

    /// The forward channel's impairments, with the two stations' oscillators the other way round.
    fn return_channel(&self, forward: &ChannelSettings) -> ChannelSettings {
        let mut back = forward.clone();
        for offset in [&mut back.cfo, &mut back.drift, &mut back.clock_ppm] {
            *offset = offset.map(|offset| -offset);
        }
        if self.two_way.return_esn0.is_some() {
            back.esn0 = self.two_way.return_esn0;
            back.ebn0 = None;
        }
        back
    }

    fn simulation(&self, config: &Config, monitor: &Monitor) -> Result<Work> {
        let forward = self.channel.clone().unwrap_or_default();
        let return_seed = SplitMix::keyed(&[self.seed()]).word();
        // The run's figures are those of the forward direction.
        let unwatched = Monitor::new();
        let path = |settings: &ChannelSettings, seed: u64, monitor: &Monitor| -> Result<Path> {
            Ok(Path {
                channel: self.channel_pipe(settings, seed, monitor)?,
                delay: self.delay() * self.symbol_rate,
            })
        };
        let sender = (
            self.modem(monitor, &unwatched)?,
            path(&self.return_channel(&forward), return_seed, &unwatched)?,
        );
        let receiver = (
            self.modem(&unwatched, monitor)?,
            path(&forward, self.seed(), monitor)?,
        );
        let (supply, delivery) = match (&self.source.input, &self.sink.output) {
            (Some(input), Some(output)) => (Supply::file(input)?, Delivery::file(output)?),
            (Some(input), None) => (Supply::file(input)?, Delivery::Discard),
            (None, _) => (Supply::pattern(self.run.bits), Delivery::Pattern),
        };
        let mut simulation =
            Simulation::new(config, [sender, receiver], supply, delivery, self.seed())?;
        if self.run.realtime {
            simulation.hold_to_clock();
        }
        Ok(Box::new(|| simulation.run()))
    }

    fn sample_pipes(&self, input: PathBuf, output: PathBuf, monitor: &Monitor) -> Result<Samples> {
        let sample_rate = self.sample_rate;
        let format = self.source.format.clone();
        require!(
            Recorder::format_for(&output, format.as_deref(), false)?.complex,
            "a station's samples are complex; give a --format such as cf32 or ci16"
        );
        let (path, given, watching) = (input.clone(), format.clone(), monitor.clone());
        let source = open_in_time(&input, move || {
            let recording = Recording::open(&path, given.as_deref(), &watching)?;
            let replay = Replay::new(recording, Some(READING_PACE * sample_rate), &watching);
            Ok(Box::new(replay) as Box<dyn Source<Out = Complex32>>)
        })?;
        let path = output.clone();
        let sink = open_in_time(&output, move || {
            // A closed pipe stops only this monitor: the partner's last words may still be on their way.
            let mut recorder = Recorder::open(&path, format.as_deref(), false, &Monitor::new())?;
            recorder.describe(sample_rate, None, &[]);
            Ok(Box::new(recorder) as Box<dyn Sink<In = Complex32>>)
        })?;
        let channel = self
            .channel
            .as_ref()
            .map(|channel| self.channel_pipe(channel, self.seed(), monitor));
        Ok(Samples {
            sink,
            source,
            is_on_air: false,
            channel: channel.transpose()?,
        })
    }

    fn samples(&mut self, monitor: &Monitor) -> Result<Samples> {
        let mut context = Context::new(monitor);
        self.open_radios(&mut context)?;
        match (
            context.radio_sink,
            context.radio_source,
            &self.source.input,
            &self.sink.output,
        ) {
            (Some(sink), Some(source), ..) => Ok(Samples {
                sink: Box::new(|| Ok(sink.stream)),
                source: Box::new(|| Ok(source.stream)),
                is_on_air: true,
                channel: None,
            }),
            (_, _, Some(input), Some(output)) => {
                self.sample_pipes(input.clone(), output.clone(), monitor)
            }
            _ => Err(invalid!(
                "peer needs samples both ways; give --radio PROFILE, or --input and --output, such as two named pipes"
            )),
        }
    }

    fn peer(&mut self, config: Config, monitor: &Monitor) -> Result<Work> {
        let wants_pattern = self.two_way.receive.is_none() || self.run.bits.is_some();
        let supply = match &self.two_way.send {
            Some(path) => Supply::file(path)?,
            None if wants_pattern => Supply::pattern(self.run.bits),
            None => Supply::Nothing,
        };
        let delivery = match &self.two_way.receive {
            Some(path) => Delivery::file(path)?,
            None => Delivery::Pattern,
        };
        let samples = self.samples(monitor)?;
        let peer = Peer::new(
            config,
            self.modem(monitor, monitor)?,
            samples,
            supply,
            delivery,
        )?;
        Ok(Box::new(|| peer.run()))
    }

    /// The files that a two-way link reads, and those that it writes.
    pub(in crate::flowgraph) fn station_files(&self) -> (Vec<PathBuf>, Vec<PathBuf>) {
        let read = self.source.input.iter().chain(&self.two_way.send).cloned();
        let named = ["scheme", "radio", "rx_radio"]
            .into_iter()
            .filter_map(|key| self.description.text(key));
        let written = self
            .sink
            .output
            .iter()
            .chain(&self.two_way.receive)
            .cloned();
        (
            read.chain(named.map(PathBuf::from)).collect(),
            written.collect(),
        )
    }

    /// Opens a two-way link's files and radios, and builds it.
    pub(in crate::flowgraph) fn open_stations(
        &mut self,
        config: Config,
        monitor: &Monitor,
    ) -> Result<Work> {
        monitor.shared().statistics.two_way = Some(TwoWay::default());
        match self.role {
            Role::Peer => self.peer(config, monitor),
            _ => self.simulation(&config, monitor),
        }
    }
}
