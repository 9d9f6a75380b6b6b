//! The two ways to reach an Eb/N0: by the transmitter's gain, or by noise added to what it sends.

use crate::Result;
use crate::coding::Scheme;
use crate::flowgraph::Settings;
use crate::io::radio::{Gain, Plan};
use crate::measure::{TransmitLevel, from_db, to_db};

/// How far the samples are scaled down below the least gain. An 8-bit converter's noise would soon count.
const MOST_TRIM_DB: f64 = 15.0;
/// Keeps a value that is on a step from being rounded to the next.
const SLACK: f64 = 1e-9;

/// The signal as it is, at the gain that it has.
pub const UNCHANGED: TransmitLevel = TransmitLevel {
    gain_db: None,
    signal_scale: 1.0,
    noise_rms: 0.0,
};

/// The transmitter's main gain, with the samples scaled down to reach the levels between its steps.
#[derive(Clone)]
pub struct GainLevels {
    stage: Gain,
    /// The highest of its steps that is allowed.
    pub ceiling_db: f64,
}

impl GainLevels {
    pub fn new(plan: &Plan, mut ceiling_db: f64) -> Result<Self> {
        let name = &plan.profile.name;
        let Some(stage) = plan.gains.first() else {
            return Err(invalid!("{name} has no gain to step; use --add-noise"));
        };
        require!(
            !stage.is_stated,
            "the sweep steps {} itself; remove it from the transmitter's gains, or use --add-noise",
            stage.name
        );
        if ceiling_db == f64::INFINITY {
            ceiling_db = stage.most();
        }
        require!(
            stage.range.contains(&ceiling_db),
            "{name}'s {} cannot go up to {ceiling_db} dB; give a ceiling from {} to {}",
            stage.name,
            stage.least(),
            stage.most()
        );
        let steps = ((ceiling_db - stage.least()) / stage.step + SLACK).floor();
        Ok(Self {
            ceiling_db: stage.least() + steps * stage.step,
            stage: stage.clone(),
        })
    }

    pub fn least_gain_db(&self) -> f64 {
        self.stage.least()
    }

    pub fn lowest_db(&self) -> f64 {
        self.stage.least() - MOST_TRIM_DB
    }

    /// The level that a gain of `db` would give. It is never above the ceiling.
    pub fn at(&self, db: f64) -> TransmitLevel {
        let db = db.min(self.ceiling_db);
        let steps = ((db - self.stage.least()) / self.stage.step - SLACK)
            .ceil()
            .max(0.0);
        let gain_db = self.stage.least() + steps * self.stage.step;
        TransmitLevel {
            gain_db: Some(gain_db),
            signal_scale: from_db((db - gain_db).min(0.0)).sqrt(),
            noise_rms: 0.0,
        }
    }
}

pub fn esn0_db(scheme: &Scheme, ebn0_db: f64) -> f64 {
    ebn0_db + to_db(scheme.bits_per_symbol())
}

/// White noise over the whole sampled band. Signal and noise together have the power that the signal had alone.
pub fn with_noise(settings: &Settings, scheme: &Scheme, ebn0_db: f64) -> TransmitLevel {
    let sample_rate = settings
        .transmit_plan()
        .map_or(settings.sample_rate(), |plan| plan.sample_rate);
    let samples_per_symbol = sample_rate / settings.symbol_rate();
    let noise_over_signal = samples_per_symbol / from_db(esn0_db(scheme, ebn0_db));
    let signal_share = 1.0 / (1.0 + noise_over_signal);
    let total_power = from_db(-settings.backoff());
    TransmitLevel {
        gain_db: None,
        signal_scale: signal_share.sqrt(),
        noise_rms: (total_power * (1.0 - signal_share)).sqrt(),
    }
}
