//! The block types between symbols and samples.

use super::tuner::{Tuning, add_tuner, tuner_outline};
use super::{BlockType, Host, Outline, Port, Probed, Site, Spec, Tapped, show_symbols};
use crate::Result;
use crate::channel::check_frequency;
use crate::coding::Axes;
use crate::dsp::{
    AdaptiveEqualiser, CarrierRecovery, Removal, Repairs, Shaper, TimingRecovery, Waveform,
};
use crate::measure::{Shared, from_db};
use crate::setting::Given;

settings! {
    pub struct Pulse {
        /// Samples per symbol, not only a whole number [default: as the blocks before give it]
        samples_per_symbol: Option<f64> => Number(Plain, 1.1, 4096.0);
        /// The RRC filter's roll-off [default: as the blocks before give it, or 0.35]
        rolloff: Option<f64> => Number(Plain, 0.05, 1.0);
    }
}

settings! {
    pub struct Place {
        /// Symbols per second, which gives hertz their meaning [default: as the blocks before give it, or 1M]
        symbol_rate: Option<f64> => Number(Hertz, 1.0, 1e9);
        /// Where the signal sits in the samples
        carrier: f64 = "0" => Number(Hertz, -5e9, 5e9);
    }
}

settings! {
    pub struct Level {
        /// The signal's RMS below full scale, where the samples are clipped
        backoff: f64 = "12" => Number(Decibel, 0.0, 60.0);
    }
}

settings! {
    pub struct Alphabet {
        /// pam2, pam4, pam8, psk4, psk8, psk16, qam16, qam32, qam64 or qam128
        constellation: String => Text, as "NAME";
        /// Whether PAM rides in pairs on I and Q, or on I alone
        axes: Axes = "iq" => Choice(&["iq", "i"]);
    }
}

settings! {
    pub struct Points {
        /// pam2, pam4, pam8, psk4, psk8, psk16, qam16, qam32, qam64 or qam128
        constellation: Option<String> => Text, as "NAME";
        /// In place of that, the scheme whose points they are; v32 and code files need it
        scheme: Option<String> => Text, as "NAME";
        /// Whether PAM rides in pairs on I and Q, or on I alone
        axes: Axes = "iq" => Choice(&["iq", "i"]);
    }
}

settings! {
    struct Equalising {
        /// pam2, pam4, pam8, psk4, psk8, psk16, qam16, qam32, qam64 or qam128
        constellation: String => Text, as "NAME";
        /// The filter's length in symbols [default: 21]
        taps: Option<usize> => Whole(5.0, 255.0);
        /// The normalised step size; a smaller one is slower and cleaner [default: 0.005]
        step: Option<f64> => Number(Plain, 0.0, 0.02);
    }
}

impl Alphabet {
    /// Reads it, and says so if BPSK will not be what it seems.
    pub fn read_at<H: Host>(site: &Site<'_, H>) -> Result<Self> {
        let alphabet: Self = site.read()?;
        if alphabet.constellation.eq_ignore_ascii_case("bpsk") && !site.values.is_direct("axes") {
            site.context.monitor.notice(format!(
                "{}: bpsk is pam2, which rides in pairs on I and Q; axes = \"i\" gives one bit to a symbol",
                site.label
            ));
        }
        Ok(alphabet)
    }
}

/// How a built-in link's signal lies in the samples at one of its ends, in hertz.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    pub symbol_rate: f64,
    pub sample_rate: f64,
    pub rolloff: f64,
    pub carrier: f64,
    pub search: f64,
}

impl Band {
    pub fn pulse(&self) -> Pulse {
        Pulse {
            samples_per_symbol: Some(self.sample_rate / self.symbol_rate),
            rolloff: Some(self.rolloff),
        }
    }

    pub fn place(&self) -> Place {
        Place {
            symbol_rate: Some(self.symbol_rate),
            carrier: self.carrier,
        }
    }

    pub fn shaper(&self, backoff: f64) -> Spec {
        Spec::new("rrc_shaper")
            .with(&self.pulse())
            .with(&self.place())
            .with(&Level { backoff })
    }

    /// `kind` is the air format's own type of tuner.
    pub fn tuner(&self, kind: &'static str, repairs: Repairs, raw: bool) -> Spec {
        let tuning = Tuning {
            search: Some(self.search),
            repair_dc: repairs.dc,
            repair_iq: repairs.imbalance,
            raw,
        };
        Spec::new(kind)
            .with(&self.pulse())
            .with(&self.place())
            .with(&tuning)
    }

    /// For the tuner's output.
    pub fn timing_recovery(&self) -> Spec {
        Spec::new("timing_recovery").with(&Pulse {
            samples_per_symbol: Some(2.0),
            ..self.pulse()
        })
    }
}

/// The waveform that a receiving block is set to.
pub fn received_waveform<H: Host>(site: &mut Site<'_, H>) -> Result<Waveform> {
    let pulse: Pulse = site.read()?;
    let known = site.flow;
    let samples_per_symbol = site
        .given_or_known(
            "samples_per_symbol",
            pulse.samples_per_symbol,
            known.samples_per_symbol,
        )
        .ok_or_else(|| {
            invalid!("the blocks before it do not give the rate; give samples_per_symbol")
        })?;
    let rolloff = site.given_or_known("rolloff", pulse.rolloff, known.rolloff);
    site.flow.rolloff = rolloff;
    Waveform::new(
        samples_per_symbol,
        rolloff.unwrap_or(Waveform::DEFAULT_ROLLOFF),
    )
}

/// Puts the waveform on its carrier. Returns it with the sample rate.
pub fn placed<H: Host>(site: &mut Site<'_, H>, waveform: Waveform) -> Result<(Waveform, f64)> {
    let place: Place = site.read()?;
    site.flow.symbol_rate =
        site.given_or_known("symbol_rate", place.symbol_rate, site.flow.symbol_rate);
    site.flow.carrier = Some(place.carrier);
    let sample_rate = waveform.samples_per_symbol * site.flow.symbol_rate();
    let carrier = (place.carrier / sample_rate).clamp(-0.5, 0.5);
    check_frequency("carrier", place.carrier, 0.5 + f64::EPSILON, sample_rate)?;
    Ok((waveform.with_carrier(carrier)?, sample_rate))
}

/// `build` makes the shaper for a waveform and an amplitude.
pub fn add_shaper<H: Host>(
    site: &mut Site<'_, H>,
    build: fn(&Waveform, f64) -> Result<Shaper>,
) -> Result<()> {
    let pulse: Pulse = site.read()?;
    let samples_per_symbol = pulse.samples_per_symbol.unwrap_or(2.0);
    let rolloff = pulse.rolloff.unwrap_or(Waveform::DEFAULT_ROLLOFF);
    let (waveform, _) = placed(site, Waveform::new(samples_per_symbol, rolloff)?)?;
    let amplitude = from_db(-site.read::<Level>()?.backoff).sqrt();
    site.flow.samples_per_symbol = Some(samples_per_symbol);
    site.flow.rolloff = Some(rolloff);
    site.flow.amplitude = site.flow.amplitude.map(|before| before * amplitude);
    site.stage(build(&waveform, amplitude)?)
}

fn timing_recovery<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require!(
        site.flow.carrier.is_none_or(|hertz| hertz == 0.0),
        "its input is on a carrier; put a tuner before it"
    );
    let waveform = received_waveform(site)?;
    site.flow.samples_per_symbol = Some(1.0);
    site.stage(TimingRecovery::new(&waveform))
}

/// Fails if the input is known to have more than one sample per symbol.
pub fn require_symbols<H: Host>(site: &Site<'_, H>) -> Result<()> {
    if let Some(samples) = site.flow.samples_per_symbol {
        require!(
            samples == 1.0,
            "its input has {samples} samples per symbol, and it takes one; put timing_recovery before it"
        );
    }
    Ok(())
}

/// Adds carrier recovery whose symbols are shown on the dashboard.
pub fn add_carrier_recovery<H: Host>(site: &mut Site<'_, H>, stage: CarrierRecovery) -> Result<()> {
    require_symbols(site)?;
    site.flow.become_symbols();
    let show =
        |stage: &mut CarrierRecovery, shared: &mut Shared| show_symbols(stage.recovered(), shared);
    let monitor = site.monitor();
    site.stage(Tapped::at_output(
        Probed::new(stage, &monitor, show),
        &monitor,
    ))
}

fn carrier_recovery<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let points: Points = site.read()?;
    let stage = match (&points.constellation, &points.scheme) {
        (Some(_), None) => {
            let alphabet = Alphabet::read_at(site)?;
            CarrierRecovery::new(&alphabet.constellation, alphabet.axes)?
        }
        (None, Some(scheme)) => CarrierRecovery::for_scheme(&scheme.parse()?, points.axes)?,
        _ => {
            return Err(invalid!(
                "it needs a constellation or a scheme; give one of the two"
            ));
        }
    };
    add_carrier_recovery(site, stage)
}

fn equaliser<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    let settings: Equalising = site.read()?;
    let taps = settings.taps.unwrap_or(AdaptiveEqualiser::DEFAULT_TAPS);
    let step = settings
        .step
        .map_or(AdaptiveEqualiser::DEFAULT_STEP, |step| step as f32);
    site.stage(AdaptiveEqualiser::new(&settings.constellation, taps, step)?)
}

pub fn types<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(
            "rrc_shaper",
            "Root-raised-cosine pulse shaping, by default to two samples per symbol",
        )
        .takes(Port::SYMBOLS)
        .gives(Port::SAMPLES)
        .with::<Pulse>()
        .with::<Place>()
        .with::<Level>()
        .built_by(|site| add_shaper(site, Shaper::new)),
        tuner_outline(
            "tuner",
            "Finds the strongest signal, and gives it alone, at 0 Hz with two samples per symbol",
        )
        .built_by(|site| add_tuner(site, Removal::Careful, None)),
        Outline::new("timing_recovery", "The matched filter and symbol timing")
            .takes(Port::SAMPLES)
            .gives(Port::SYMBOLS)
            .with::<Pulse>()
            .built_by(timing_recovery),
        Outline::new(
            "equaliser",
            "Takes out echoes blindly, before carrier recovery",
        )
        .takes(Port::SYMBOLS)
        .gives(Port::SYMBOLS)
        .with::<Equalising>()
        .built_by(equaliser),
        Outline::new(
            "carrier_recovery",
            "Blind carrier recovery, to within the constellation's symmetry",
        )
        .takes(Port::SYMBOLS)
        .gives(Port::SYMBOLS)
        .with::<Points>()
        .built_by(carrier_recovery),
    ]
}
