//! This format's stages as block types.

use super::code::BitRate;
use super::demodulator::Demodulator;
use super::format::{RATES, USUAL_RATE, V17Settings};
use super::frame::Data;
use super::meter::Meter;
use super::modulator::Modulator;
use super::source::V17Source;
use super::training::Training;
use super::{ROLLOFF, SYMBOL_RATE};
use crate::Result;
use crate::blueprint::{BlockType, Duty, Host, Outline, Port, Probed, Site, Tapped};
use crate::measure::Shared;
use crate::phy::schedule::Schedule;
use crate::phy::{Metering, Sending};
use crate::setting::Given;

const FRAMES: Port = Port::new("v17 frames");

/// The telephone network's.
const USUAL_SAMPLE_RATE: f64 = 8000.0;

settings! {
    pub struct Listening {
        /// Receive only bursts at this rate [default: any]
        bit_rate: Option<BitRate> => Choice(RATES);
        /// Samples per second [default: as the blocks before give it, or 8k]
        sample_rate: Option<f64> => Number(Hertz, 2.0, 1e10);
        /// Where the signal sits in the samples
        carrier: f64 = "1800" => Number(Hertz, -5e9, 5e9);
    }
}

/// The general groups have a symbol rate, which for this format is fixed.
fn check_symbol_rate<H: Host>(site: &Site<'_, H>, symbol_rate: f64) -> Result<()> {
    require!(
        symbol_rate == SYMBOL_RATE || !site.values.is_direct("symbol_rate"),
        "V.17 has {SYMBOL_RATE} symbols per second, not {symbol_rate}; remove symbol_rate"
    );
    Ok(())
}

fn modulator_of<H: Host>(site: &Site<'_, H>) -> Result<(Modulator, BitRate)> {
    let settings: V17Settings = site.read()?;
    let rate = settings.bit_rate.unwrap_or(USUAL_RATE);
    let mut modulator = Modulator::new(rate, settings.training.unwrap_or(Training::Long));
    if settings.echo_protection {
        modulator = modulator.with_echo_protection();
    }
    Ok((modulator, rate))
}

fn source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let (modulator, rate) = modulator_of(site)?;
    let (mut schedule, payload) = Schedule::open(site)?;
    require!(
        !schedule.on_air,
        "it makes audio for a file or a pipe, and cannot keep a radio fed; remove the radio"
    );
    check_symbol_rate(site, schedule.sending.symbol_rate)?;
    schedule.sending.symbol_rate = SYMBOL_RATE;
    site.flow.symbol_rate = Some(SYMBOL_RATE);
    site.flow.information = Some(8.0);
    site.source(V17Source::new(
        schedule,
        payload,
        rate,
        modulator.overhead(),
    )?)
}

fn modulator<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let (modulator, rate) = modulator_of(site)?;
    site.flow
        .scale_information(rate.bits_per_symbol() as f64 / 8.0);
    site.flow.become_symbols();
    site.flow.symbol_rate = Some(SYMBOL_RATE);
    site.flow.rolloff = Some(ROLLOFF);
    site.stage(modulator)
}

fn demodulator<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let listening: Listening = site.read()?;
    let known = site.flow.samples_per_symbol.map(|each| each * SYMBOL_RATE);
    let sample_rate = site
        .given_or_known("sample_rate", listening.sample_rate, known)
        .unwrap_or(USUAL_SAMPLE_RATE);
    let stage = Demodulator::on_carrier(sample_rate, listening.carrier, listening.bit_rate)?;
    site.flow.become_bits();
    let show = |stage: &mut Demodulator, shared: &mut Shared| stage.show(&mut shared.view);
    let monitor = site.monitor();
    let shown = Probed::new(stage, &monitor, show);
    site.stage(Tapped::new(shown, &monitor, |step, log| {
        log.add(step.stage.inner().latest_symbols(), 1.0);
    }))
}

fn data<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    site.flow.information = Some(8.0);
    site.stage(Data::new())
}

fn meter<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let metering: Metering = site.read()?;
    check_symbol_rate(site, metering.symbol_rate)?;
    site.refuse(&["cfo_origin"], "on V.17")?;
    require!(!metering.baseband, "V.17 is on a carrier; remove baseband");
    site.sink(Meter::with(metering, &site.monitor())?)
}

pub fn all<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(
            "v17_source",
            "The test pattern or a file, as bytes at V.17's pace",
        )
        .gives(Port::BYTES)
        .with::<V17Settings>()
        .with::<Sending>()
        .acting_as(Duty::Sender)
        .built_by(source),
        Outline::new(
            "v17_modulator",
            "V.17's training, scrambler, trellis code and turn-off sequence",
        )
        .takes(Port::BYTES)
        .gives(Port::SYMBOLS)
        .with::<V17Settings>()
        .built_by(modulator),
        Outline::new(
            "v17_demodulator",
            "Finds V.17 bursts in audio, trains on them and decodes them",
        )
        .takes(Port::SAMPLES)
        .gives(FRAMES)
        .with::<Listening>()
        .built_by(demodulator),
        Outline::new("v17_data", "The bytes in V.17 frames")
            .takes(FRAMES)
            .gives(Port::BYTES)
            .built_by(data),
        Outline::new(
            "v17_meter",
            "Counts V.17 bursts and the errors in a test pattern, and writes the data",
        )
        .takes(FRAMES)
        .with::<Metering>()
        .acting_as(Duty::Meter)
        .built_by(meter),
    ]
}
