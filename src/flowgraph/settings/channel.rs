//! The channel keys, in the units that the simulator works in.

use super::Settings;
use crate::channel::{Echo, FrontEnd, Impairments};
use crate::measure::{from_db, to_db};
use crate::text::bounded;
use crate::text::{Unit, quoted};
use crate::{Complex32, Result};

const MAX_ECHOES: usize = 8;

fn echo(text: &str) -> Result<Echo> {
    let parts: Vec<&str> = text.split(':').collect();
    require!(
        (2..=3).contains(&parts.len()),
        "{} is not SYMBOLS:DB or SYMBOLS:DB:DEGREES; write it like 2.5:-10",
        quoted(text)
    );
    let (level, angle) = (
        bounded(parts[1], Unit::Decibel, -100.0, 20.0)?,
        bounded(parts.get(2).unwrap_or(&"0"), Unit::Degrees, -360.0, 360.0)?,
    );
    Ok(Echo {
        delay: bounded(parts[0], Unit::Plain, -32.0, 32.0)?,
        gain: Complex32::from_polar(from_db(level).sqrt() as f32, angle.to_radians() as f32),
    })
}

impl Settings {
    pub(super) fn impairments(&self) -> Result<Impairments> {
        let (description, rate) = (&self.description, self.sample_rate);
        let number = |key: &str| description.get::<f64>(key);
        let or_zero = |key: &str| number(key).unwrap_or(0.0);
        let echoes = description
            .text("echo")
            .iter()
            .flat_map(|list| list.split(','))
            .map(echo)
            .collect::<Result<Vec<Echo>>>()
            .map_err(|error| error.at(description.origin("echo")))?;
        require!(
            echoes.len() <= MAX_ECHOES,
            "{} has {} echoes; the limit is {MAX_ECHOES}",
            description.origin("echo"),
            echoes.len()
        );
        let drop = description
            .get::<u64>("drop")
            .map(|count| (count, (number("drop_every").unwrap_or(1.0) * rate) as u64));
        require!(
            drop.is_none_or(|(count, period)| count < period),
            "{} would drop every sample; lower it, or raise --drop-every",
            description.origin("drop")
        );
        let turning = ["cfo", "drift", "phase", "phase_noise", "fading"]
            .into_iter()
            .find(|&key| or_zero(key) != 0.0 && description.is_direct(key));
        require!(
            !self.baseband || turning.is_none(),
            "{} needs a carrier; remove it or --baseband",
            description.origin(turning.unwrap_or("cfo"))
        );
        let carried = |key: &str| if self.baseband { 0.0 } else { or_zero(key) };
        Ok(Impairments {
            esn0_db: number("ebn0").map(|ebn0| ebn0 + to_db(self.bits_per_symbol(&self.scheme))),
            frequency: carried("cfo") / rate,
            drift: carried("drift") / (rate * rate),
            phase: if self.baseband {
                Some(0.0)
            } else {
                number("phase").map(|degrees| degrees / 360.0)
            },
            linewidth: carried("phase_noise") / rate,
            clock: or_zero("clock_ppm") * 1e-6,
            echoes,
            real_passband: false,
            fading: number("fading")
                .map(|doppler| (doppler / rate, number("rician").map_or(0.0, from_db))),
            front_end: FrontEnd {
                iq_gain_db: or_zero("iq_gain"),
                iq_phase: or_zero("iq_phase"),
                mirror: description.flag("mirror"),
                dc_db: number("dc_offset"),
                clip_db: number("clip"),
                bits: description.get("adc_bits"),
                drop,
                real: self.baseband,
            },
        })
    }
}
