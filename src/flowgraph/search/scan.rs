//! Lists the signals in a recording, or on a radio.

use super::census::Census;
use super::entry::Entry;
use super::nominal;
use super::overview::{MOST_TONES, Overview};
use super::windows::Windows;
use crate::blueprint::radios::RadioPort;
use crate::channel::Signal;
use crate::dsp::survey::Emission;
use crate::flowgraph::{Description, RadioSettings, RunSettings, SourceSettings, WaveformSettings};
use crate::io::Recording;
use crate::io::radio::{self, Direction, LEAD_IN, Profile};
use crate::measure::{Monitor, to_db};
use crate::setting::Given;
use crate::text::engineering;
use crate::{Complex32, Result};

/// The samples taken from a radio or a pipe: unless a duration is given, and from a radio at most.
const USUAL_SAMPLES: u64 = 1 << 23;
const MOST_RADIO_SAMPLES: u64 = 1 << 25;
/// A radio is not listened to for more seconds than this unless a duration is given.
const USUAL_SECONDS: f64 = 5.0;
/// A band with no symbol rate that is wider than this share of the spectrum is the noise, as a filter has shaped it.
const WIDEST_UNRATED: f64 = 0.6;
/// FSK's own lines lie within so many of its widths of its carrier.
const FSK_LINE_REACH: f64 = 1.0;
/// Above this, the pulse's own sidelobes pass for noise.
const MOST_ESN0_DB: f64 = 45.0;

/// A signal that a [`Scan`] has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScannedSignal {
    /// From the middle of the band.
    pub carrier_hz: f64,
    /// At half power. For GMSK it is the bit rate, and for FSK the symbol rate and twice the deviation.
    pub width_hz: f64,
    /// `None` unless it is a linear modulation, GMSK or FSK, and strong enough to show that.
    pub symbol_rate: Option<f64>,
    /// To the nearest 0.05, if it is a linear modulation with a symbol rate.
    pub rolloff: Option<f64>,
    /// Its value of `--modulation`, if it is OQPSK, GMSK or FSK.
    pub modulation: Option<&'static str>,
    /// FSK's outermost tone's distance from the carrier.
    pub deviation_hz: Option<f64>,
    /// Its spectral density over the noise's, up to 45 dB.
    pub esn0_db: f64,
    /// Its power against full scale.
    pub level_dbfs: f64,
    /// The air format whose frames were heard in it.
    pub framing: Option<&'static str>,
    /// The format's settings that were found, where they are not the defaults, as keys and values.
    pub settings: Vec<(&'static str, &'static str)>,
}

/// An unmodulated carrier that a [`Scan`] has found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScannedTone {
    /// From the middle of the band.
    pub carrier_hz: f64,
    /// Its power against full scale.
    pub level_dbfs: f64,
}

/// What is in a band.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scan {
    /// Samples per second.
    pub sample_rate: f64,
    /// The radio frequency of the band's middle, if it came from a radio.
    pub frequency: Option<f64>,
    /// How much signal was looked at.
    pub seconds: f64,
    /// Up to 64, from the lowest frequency up. Real samples give only those at positive frequencies.
    pub signals: Vec<ScannedSignal>,
    /// The strongest 16, in the same order.
    pub tones: Vec<ScannedTone>,
    /// The mean power in each of 1024 bins, against full scale, from minus half the sample rate up.
    pub spectrum: Vec<f32>,
}

fn signal_of(entry: &Entry, sample_rate: f64) -> ScannedSignal {
    let emission = &entry.emission;
    let width_hz = emission.width * sample_rate;
    let identity = entry.likely_identity();
    ScannedSignal {
        carrier_hz: emission.centre * sample_rate,
        width_hz: emission.span() * sample_rate,
        symbol_rate: emission.pulse.map(|_| nominal(width_hz)),
        rolloff: emission.rolloff(),
        modulation: entry.modulation(),
        deviation_hz: emission.deviation().map(|share| share * sample_rate),
        esn0_db: to_db(emission.snr).min(MOST_ESN0_DB),
        level_dbfs: to_db(emission.power),
        framing: identity.map(|identity| identity.framing),
        settings: identity.map_or(Vec::new(), |identity| identity.settings()),
    }
}

impl Scan {
    /// The keys of a [`Description`] that a scan takes.
    pub const KEYS: &[&str] = &[
        "input",
        "format",
        "sample_rate",
        "duration",
        "radio",
        "frequency",
        "device",
        "gain",
        "antenna",
        "bandwidth",
        "clock_source",
        "ppm",
        "channel",
        "stream_args",
        "bias_tee",
    ];

    fn of(recording: &mut Recording, sample_rate: f64, limit: u64, monitor: &Monitor) -> Self {
        let is_real = !recording.format.complex;
        let is_mirror_image = |signal: &Emission| is_real && signal.centre < -signal.width / 4.0;
        let widest = if is_real {
            WIDEST_UNRATED / 2.0
        } else {
            WIDEST_UNRATED
        };
        let mut census = Census::new(&Description::new());
        let mut overview = Overview::new();
        let mut windows = Windows::new(recording, usize::MAX, limit);
        while let Some(samples) = windows.next_window() {
            let panorama = census.look(samples, is_mirror_image, widest);
            overview.add(&panorama);
            if monitor.is_stopped() {
                break;
            }
        }
        let mut signals = Vec::new();
        for entry in census.distinct() {
            if !overview.is_artefact(&entry.emission) {
                signals.push(signal_of(entry, sample_rate));
            }
        }
        signals.sort_by(|a, b| a.carrier_hz.total_cmp(&b.carrier_hz));
        let mut tones = Vec::new();
        for spike in overview.spikes() {
            // FSK with a whole index has a line at each of its tones.
            let is_keyed = signals.iter().any(|signal| {
                let distance = (spike.frequency * sample_rate - signal.carrier_hz).abs();
                signal.deviation_hz.is_some() && distance < FSK_LINE_REACH * signal.width_hz
            });
            if tones.len() < MOST_TONES && !is_keyed && !(is_real && spike.frequency < 0.0) {
                tones.push(ScannedTone {
                    carrier_hz: spike.frequency * sample_rate,
                    level_dbfs: to_db(spike.power),
                });
            }
        }
        tones.sort_by(|a, b| a.carrier_hz.total_cmp(&b.carrier_hz));
        Self {
            sample_rate,
            frequency: None,
            seconds: windows.seen as f64 / sample_rate,
            signals,
            tones,
            spectrum: overview.mean_spectrum(),
        }
    }
}

/// So many of a radio's samples, after it has settled, as a recording.
fn capture(port: &RadioPort, seconds: Option<f64>, monitor: &Monitor) -> Result<(Recording, f64)> {
    let plan = port.plan(Direction::Receive)?;
    let most_seconds = MOST_RADIO_SAMPLES as f64 / plan.sample_rate;
    let usual_seconds = USUAL_SECONDS.min(USUAL_SAMPLES as f64 / plan.sample_rate);
    let seconds = seconds.unwrap_or(usual_seconds);
    require!(
        seconds <= most_seconds,
        "--duration {seconds} s is more than scan can hold at this sample rate; give up to {:.2} s, or scan a recording",
        most_seconds - 0.005
    );
    let streams = radio::open(None, Some(plan), monitor)?;
    let (mut source, plan) = streams
        .receive
        .ok_or_else(|| failed!("the radio gave no stream; check its profile"))?;
    let settling = (LEAD_IN * plan.sample_rate) as usize;
    let wanted = settling + (seconds * plan.sample_rate).ceil() as usize;
    let mut bytes: Vec<u8> = Vec::with_capacity(wanted * size_of::<Complex32>());
    let mut block = vec![Complex32::ZERO; source.max_output()];
    let mut taken = 0;
    while taken < wanted && !monitor.is_stopped() {
        let Some(count) = source.read(&mut block)? else {
            break;
        };
        let count = count.min(wanted - taken);
        let first = settling.saturating_sub(taken).min(count);
        bytes.extend_from_slice(bytemuck::cast_slice(&block[first..count]));
        taken += count;
    }
    let reader = std::io::Cursor::new(bytes);
    let recording = Recording::from_reader(reader, "radio.cf32", Some("cf32"), monitor)?;
    Ok((recording, plan.sample_rate))
}

impl Description {
    fn scan_radio(&self, profile: &str, monitor: &Monitor) -> Result<Scan> {
        radio::supported()?;
        let radio: RadioSettings = self.read()?;
        let frequency = radio
            .frequency
            .ok_or_else(|| invalid!("a radio needs --frequency, such as 915M"))?;
        let sample_rate = match self.read::<WaveformSettings>()?.sample_rate {
            Some(rate) => rate,
            None => Profile::choose(profile, radio.device.as_deref())?.sample_rate,
        };
        let port = RadioPort {
            bandwidth: radio.bandwidth,
            device: radio.device,
            gain: radio.gain,
            antenna: radio.antenna,
            clock_source: radio.clock_source,
            ppm: radio.ppm,
            channel: radio.channel,
            stream_args: radio.stream_args,
            bias_tee: radio.bias_tee,
            ..RadioPort::new(profile, frequency, sample_rate)
        };
        let seconds = self.read::<RunSettings>()?.duration;
        let (mut recording, sample_rate) = capture(&port, seconds, monitor)?;
        let mut scan = Scan::of(&mut recording, sample_rate, u64::MAX, monitor);
        scan.frequency = Some(frequency);
        Ok(scan)
    }

    fn sample_rate_of(&self, recording: &Recording, monitor: &Monitor) -> Result<f64> {
        let name = &recording.name;
        let stated = self.read::<WaveformSettings>()?.sample_rate;
        match (stated, recording.sample_rate) {
            (Some(stated), Some(recorded)) if stated != recorded => monitor.warn(format!(
                "--sample-rate {stated} is used, although {name} says {recorded}."
            )),
            (None, None) => {
                require!(
                    recording.raw,
                    "{name} does not say its sample rate; give --sample-rate"
                );
                let assumed = 2.0 * Signal::DEFAULT_SYMBOL_RATE;
                monitor.warn(format!(
                    "{name} does not say its sample rate, so {}S/s is assumed; give --sample-rate for true frequencies and rates.",
                    engineering(assumed)
                ));
                return Ok(assumed);
            }
            _ => {}
        }
        let mut checked = Self::new();
        let rate = stated.or(recording.sample_rate).unwrap_or_default();
        checked.adopt(
            "sample_rate",
            &rate.to_string(),
            format!("{name}: sample rate"),
        )?;
        Ok(rate)
    }

    fn scan_recording(&self, monitor: &Monitor) -> Result<Scan> {
        let source: SourceSettings = self.read()?;
        let path = source.input.ok_or_else(|| {
            invalid!(
                "scan needs samples; give --input FILE (- for standard input) or --radio PROFILE"
            )
        })?;
        if let Some(stray) = self.first_in("radio") {
            let origin = self.origin(stray);
            return Err(invalid!(
                "{origin} is for a radio; add --radio PROFILE, or remove it"
            ));
        }
        let mut recording = match self.open_heard_audio(monitor)? {
            Some(recording) => recording,
            None => Recording::open(&path, source.format.as_deref(), monitor)?,
        };
        let sample_rate = self.sample_rate_of(&recording, monitor)?;
        let seconds = self.read::<RunSettings>()?.duration;
        let limit = match seconds {
            Some(seconds) => (seconds * sample_rate).ceil() as u64,
            None if recording.is_on_disk => u64::MAX,
            None => USUAL_SAMPLES,
        };
        let scan = Scan::of(&mut recording, sample_rate, limit, monitor);
        if seconds.is_none() && scan.seconds == limit as f64 / sample_rate {
            monitor.warn(format!(
                "Only the first {:.1} s of {} were scanned; --duration sets another length.",
                scan.seconds, recording.name
            ));
        }
        recording.check_held(monitor)?;
        Ok(scan)
    }

    /// Lists the signals in the recording or on the radio that these settings name. It takes only [`Scan::KEYS`].
    ///
    /// The monitor hears of doubts, and stopping it ends the scan early.
    pub fn scan(&self, monitor: &Monitor) -> Result<Scan> {
        for (key, _) in self.values() {
            require!(
                Scan::KEYS.contains(&key.name),
                "{} has no place in a scan; remove it",
                self.origin(key.name)
            );
        }
        let Some(profile) = self.text("radio") else {
            return self.scan_recording(monitor);
        };
        for key in ["input", "format"] {
            require!(
                self.text(key).is_none(),
                "--{key} is for a recording, and --radio says that the samples come from a radio; keep one"
            );
        }
        self.scan_radio(profile, monitor)
    }
}
