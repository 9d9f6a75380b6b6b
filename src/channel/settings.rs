//! The channel's settings as users give them, and in the units that the simulator works in.

use super::oscillator::Cycle;
use super::{Echo, FrontEnd, Neighbour, NoiseBursts, Tone};
use crate::Result;
use crate::dsp::Waveform;
use crate::measure::{from_db, to_db};
use crate::setting::Given;
use crate::text::engineering;

/// The most echoes, the most neighbours, and the most tones.
const MAX_LISTED: usize = 8;
/// In seconds.
const USUAL_WANDER_PERIOD: f64 = 20.0;
const USUAL_RETUNING_INTERVAL: f64 = 1.0;
/// The most phase noise and Doppler spread that are simulated well, as shares of the sample rate.
const MAX_LINEWIDTH: f64 = 0.1;
const MAX_DOPPLER: f64 = 0.002;

settings! {
    /// What a simulated channel does. The default does nothing but turn the signal by a phase from the seed.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct ChannelSettings {
        /// Eb/N0 [default: no noise]
        ebn0: Option<f64> => Number(Decibel, -50.0, 200.0);
        /// Es/N0, in place of Eb/N0
        esn0: Option<f64> => Number(Decibel, -50.0, 200.0);
        /// Carrier offset
        cfo: Option<f64> => Number(Hertz, -5e9, 5e9);
        /// Carrier drift
        drift: Option<f64> => Number(HertzPerSecond, -1e12, 1e12);
        /// The carrier wanders this far each way, as a sinusoid
        wander: Option<f64> => Number(Hertz, 0.0, 5e9);
        /// The period of that wander [default: 20s]
        wander_period: Option<f64> => Number(Seconds, 1e-9, 1e9);
        /// The carrier steps by this much, and back, as when a radio is retuned
        retune: Option<f64> => Number(Hertz, -5e9, 5e9);
        /// The time between those steps [default: 1s]
        retune_every: Option<f64> => Number(Seconds, 1e-9, 1e9);
        /// Starting phase [default: from the seed]
        phase: Option<f64> => Number(Degrees, -360.0, 360.0);
        /// Phase-noise linewidth
        phase_noise: Option<f64> => Number(Hertz, 0.0, 1e9);
        /// How much faster the transmitter's clock runs
        clock_ppm: Option<f64> => Number(Ppm, -10000.0, 10000.0);
        /// An echo's delay, level, phase and rate of turning, as in 2.5:-10:45
        echo: Vec<Echo> => List, as "SYMBOLS:DB[:DEG[:HZ]]";
        /// Another signal's offset, level and symbol rate, and how long it is off and on in turn, as in 1.4M:20
        neighbour: Vec<Neighbour> => List, as "HZ:DB[:RATE[:TIME]]";
        /// A tone's offset, level and drift, as in 200k:-3
        tone: Vec<Tone> => List, as "HZ:DB[:HZ/S]";
        /// The transmitter's carrier leak, against the signal's power
        carrier_leak: Option<f64> => Number(Decibel, -100.0, 40.0);
        /// Bursts of noise: their level, their share of the time, and their length, as in 20:0.01:50
        noise_bursts: Option<NoiseBursts> => Text, as "DB:SHARE[:SYMBOLS]";
        /// Flat Rayleigh fading with this Doppler spread
        fading: Option<f64> => Number(Hertz, 1e-9, 1e9);
        /// Make the fading Rician, with this K factor
        rician: Option<f64> => Number(Decibel, -30.0, 60.0);
        /// A DC spike, against the signal's power
        dc_offset: Option<f64> => Number(Decibel, -100.0, 40.0);
        /// IQ gain imbalance
        iq_gain: Option<f64> => Number(Decibel, -6.0, 6.0);
        /// IQ phase imbalance
        iq_phase: Option<f64> => Number(Degrees, -45.0, 45.0);
        /// Mirror the spectrum
        mirror: bool = "false" => Flag;
        /// Clip this far above the RMS
        clip: Option<f64> => Number(Decibel, -20.0, 60.0);
        /// Converter bits; full scale is --clip, or 12 dB
        adc_bits: Option<u32> => Whole(1.0, 24.0);
        /// Drop this many samples at a time
        drop: Option<u64> => Whole(1.0, 1e12);
        /// How often to drop them [default: 1s]
        drop_every: Option<f64> => Number(Seconds, 1e-9, 1e9);
    }
}

/// Which part of the channel's output is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Complex,
    /// A real signal with no carrier.
    Baseband,
    /// Only I of a signal on a carrier. That halves its power and leaves the noise's density as it is.
    RealPassband,
}

/// The signal that goes into a channel, which gives Eb/N0, hertz and seconds their meaning.
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    pub(crate) waveform: Waveform,
    /// Its RMS.
    pub(crate) amplitude: f64,
    pub(crate) bits_per_symbol: f64,
    pub(crate) sample_rate: f64,
    pub(crate) form: Form,
}

impl Signal {
    pub(crate) const DEFAULT_SYMBOL_RATE: f64 = 1e6;

    /// What a [`Shaper`](crate::dsp::Shaper) gives, with so many information bits in each symbol, at 1 Msymbol/s.
    pub fn shaped(waveform: &Waveform, amplitude: f64, bits_per_symbol: f64) -> Self {
        Self {
            waveform: *waveform,
            amplitude,
            bits_per_symbol,
            sample_rate: waveform.samples_per_symbol * Self::DEFAULT_SYMBOL_RATE,
            form: Form::Complex,
        }
    }

    /// Symbols of unit energy, one to a sample, with so many information bits in each, at 1 Msymbol/s.
    pub fn of_symbols(bits_per_symbol: f64) -> Self {
        let waveform = Waveform {
            samples_per_symbol: 1.0,
            rolloff: Waveform::DEFAULT_ROLLOFF,
            carrier: 0.0,
            search: 0.0,
        };
        Self::shaped(&waveform, 1.0, bits_per_symbol)
    }

    /// The same signal at another symbol rate, in symbols per second.
    pub fn with_symbol_rate(mut self, symbol_rate: f64) -> Self {
        self.sample_rate = self.waveform.samples_per_symbol * symbol_rate;
        self
    }

    /// The same signal, but real: the channel keeps only I, and refuses whatever needs a carrier.
    pub fn real(mut self) -> Self {
        self.form = Form::Baseband;
        self
    }

    pub(super) fn symbol_rate(&self) -> f64 {
        self.sample_rate / self.waveform.samples_per_symbol
    }

    pub(super) fn check(&self) -> Result<()> {
        let quantities = [
            ("amplitude", self.amplitude),
            ("number of bits per symbol", self.bits_per_symbol),
            ("sample rate", self.sample_rate),
        ];
        for (name, value) in quantities {
            require!(
                value.is_finite() && value > 0.0,
                "the signal's {name} is {value}; give a positive number"
            );
        }
        Ok(())
    }
}

/// Frequencies are in cycles per sample.
#[derive(Clone, Debug, Default)]
pub(crate) struct Impairments {
    /// `None` is no noise.
    pub esn0_db: Option<f64>,
    pub frequency: f64,
    pub drift: f64,
    /// In turns; `None` is drawn from the seed.
    pub phase: Option<f64>,
    pub linewidth: f64,
    /// How much faster the transmitter's clock runs.
    pub clock: f64,
    pub wander: Option<Cycle>,
    pub retuning: Option<Cycle>,
    pub echoes: Vec<Echo>,
    pub neighbours: Vec<Neighbour>,
    pub tones: Vec<Tone>,
    pub leak_db: Option<f64>,
    pub noise_bursts: Option<NoiseBursts>,
    /// The Doppler spread, and the ratio of steady to scattered power.
    pub fading: Option<(f64, f64)>,
    pub front_end: FrontEnd,
}

/// Fails if a frequency is over a share of the sample rate.
pub(crate) fn check_frequency(
    origin: &str,
    hertz: f64,
    share: f64,
    sample_rate: f64,
) -> Result<()> {
    let most = share * sample_rate;
    require!(
        hertz.abs() <= most,
        "{origin} of {}Hz is too much for {}S/s; give at most {}Hz",
        engineering(hertz),
        engineering(sample_rate),
        engineering(most)
    );
    Ok(())
}

impl ChannelSettings {
    /// The samples dropped at a time, and those from one drop to the next.
    pub(crate) fn drops(&self, sample_rate: f64) -> Option<(u64, u64)> {
        let period = self.drop_every.unwrap_or(1.0) * sample_rate;
        Some((self.drop?, period as u64))
    }

    /// The seconds between two steps of the carrier.
    pub(crate) fn retuning_interval(&self) -> f64 {
        self.retune_every.unwrap_or(USUAL_RETUNING_INTERVAL)
    }

    pub(crate) fn has_noise(&self) -> bool {
        self.ebn0.is_some() || self.esn0.is_some()
    }

    fn check_frequencies(&self, sample_rate: f64, given: &dyn Given) -> Result<()> {
        let mut frequencies = vec![
            ("cfo", self.cfo, 0.5),
            ("wander", self.wander, 0.5),
            ("retune", self.retune, 0.5),
            ("phase_noise", self.phase_noise, MAX_LINEWIDTH),
            ("fading", self.fading, MAX_DOPPLER),
        ];
        for echo in &self.echo {
            frequencies.push(("echo", Some(echo.turning), 0.5));
        }
        for neighbour in &self.neighbour {
            frequencies.push(("neighbour", Some(neighbour.offset), 0.5));
        }
        for tone in &self.tone {
            frequencies.push(("tone", Some(tone.offset), 0.5));
        }
        for (key, hertz, share) in frequencies {
            check_frequency(&given.origin(key), hertz.unwrap_or(0.0), share, sample_rate)?;
        }
        Ok(())
    }

    /// Checks the settings against each other and against the signal. `given` says where each came from.
    pub(crate) fn check(&self, signal: &Signal, given: &dyn Given) -> Result<()> {
        self.check_frequencies(signal.sample_rate, given)?;
        require!(
            self.ebn0.is_none() || self.esn0.is_none(),
            "{} and {} both set the noise; keep one",
            given.origin("ebn0"),
            given.origin("esn0")
        );
        for (key, other) in [
            ("rician", "fading"),
            ("drop_every", "drop"),
            ("wander_period", "wander"),
            ("retune_every", "retune"),
        ] {
            require!(
                given.text(key).is_none() || given.text(other).is_some(),
                "{} needs {}; add it",
                given.origin(key),
                given.origin(other)
            );
        }
        for (key, count, things) in [
            ("echo", self.echo.len(), "echoes"),
            ("neighbour", self.neighbour.len(), "neighbours"),
            ("tone", self.tone.len(), "tones"),
        ] {
            require!(
                count <= MAX_LISTED,
                "{} has {count} {things}; the limit is {MAX_LISTED}",
                given.origin(key)
            );
        }
        require!(
            self.drops(signal.sample_rate)
                .is_none_or(|(count, period)| count < period),
            "{} would drop every sample; lower it, or raise {}",
            given.origin("drop"),
            given.origin("drop_every")
        );
        if signal.form == Form::Baseband {
            for (key, value) in [
                ("cfo", self.cfo),
                ("drift", self.drift),
                ("wander", self.wander),
                ("retune", self.retune),
                ("phase", self.phase),
                ("phase_noise", self.phase_noise),
                ("fading", self.fading),
            ] {
                require!(
                    value.unwrap_or(0.0) == 0.0 || !given.is_direct(key),
                    "{} needs a carrier; remove it or {}",
                    given.origin(key),
                    given.origin("baseband")
                );
            }
        }
        Ok(())
    }

    /// Leaves out what only a carrier can suffer.
    pub(crate) fn without_carrier(self) -> Self {
        Self {
            cfo: None,
            drift: None,
            wander: None,
            retune: None,
            phase: Some(0.0),
            phase_noise: None,
            ..self
        }
    }

    pub(super) fn impairments(&self, signal: &Signal) -> Impairments {
        let rate = signal.sample_rate;
        let rician = self.rician.map_or(0.0, from_db);
        let from_ebn0 = self.ebn0.map(|ebn0| ebn0 + to_db(signal.bits_per_symbol));
        Impairments {
            esn0_db: self.esn0.or(from_ebn0),
            frequency: self.cfo.unwrap_or(0.0) / rate,
            drift: self.drift.unwrap_or(0.0) / (rate * rate),
            phase: self.phase.map(|degrees| degrees / 360.0),
            linewidth: self.phase_noise.unwrap_or(0.0) / rate,
            clock: self.clock_ppm.unwrap_or(0.0) * 1e-6,
            wander: self.wander.map(|hertz| Cycle {
                size: hertz / rate,
                samples: self.wander_period.unwrap_or(USUAL_WANDER_PERIOD) * rate,
            }),
            retuning: self.retune.map(|hertz| Cycle {
                size: hertz / rate,
                samples: self.retuning_interval() * rate,
            }),
            echoes: self.echo.clone(),
            neighbours: self.neighbour.clone(),
            tones: self.tone.clone(),
            leak_db: self.carrier_leak,
            noise_bursts: self.noise_bursts,
            fading: self.fading.map(|doppler| (doppler / rate, rician)),
            front_end: FrontEnd {
                iq_gain_db: self.iq_gain.unwrap_or(0.0),
                iq_phase: self.iq_phase.unwrap_or(0.0),
                mirror: self.mirror,
                dc_db: self.dc_offset,
                clip_db: self.clip,
                bits: self.adc_bits,
                drop: self.drops(rate),
                real: signal.form == Form::Baseband,
            },
        }
    }
}
