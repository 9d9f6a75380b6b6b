//! This format's stages as block types.

use super::frequency::FrequencySymbols;
use super::meter::SymbolMeter;
use super::source::{Content, FileSource};
use crate::blueprint::waveform::{Pulse, received_waveform, require_symbols};
use crate::blueprint::{BlockType, Duty, Host, Outline, Port, Site, Tapped};
use crate::dsp::{BurstCarrier, BurstTiming};

use crate::phy::modem::Keying;
use crate::phy::schedule::Schedule;
use crate::phy::{Metering, Sending};
use crate::{Complex32, Result};
use std::sync::atomic::Ordering;

/// A shorter burst can be received without its clock's standing clear of the noise.
const SYMBOLS_FOR_A_CLOCK: u64 = 1500;

fn source<T: Content, H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let modulation = site.read::<Keying>()?.modulation;
    let (schedule, payload) = Schedule::open(site)?;
    let payload = payload.ok_or_else(|| invalid!("it has nothing to send; give it an input"))?;
    site.flow.information = Some((modulation.bits() / T::per_symbol(modulation)) as f64);
    site.source(FileSource::<T>::new(schedule, payload, modulation))
}

fn symbol_source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    site.flow.become_symbols();
    source::<Complex32, H>(site)
}

fn timing<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let waveform = received_waveform(site)?;
    require!(
        waveform.samples_per_symbol == 2.0 && site.flow.carrier.is_none_or(|hertz| hertz == 0.0),
        "it takes two samples per symbol at 0 Hz; put a tuner before it"
    );
    site.flow.samples_per_symbol = Some(1.0);
    let stage = BurstTiming::new(waveform.rolloff)?;
    let has_seen_clock = stage.has_seen_clock.clone();
    let monitor = site.monitor();
    site.check_at_end(false, move || {
        let had_time = monitor.statistics().longest_burst >= SYMBOLS_FOR_A_CLOCK;
        if had_time && !has_seen_clock.load(Ordering::Relaxed) {
            monitor.warn("No symbol clock was found within 3 % of the symbol rate, so the symbols are likely to be wrong; check that rate, which `trellink scan` measures.".into());
        }
        None
    });
    site.stage(stage)
}

fn carrier<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    let modulation = site.read::<Keying>()?.modulation;
    require!(
        modulation.is_linear(),
        "{modulation} has a demodulator of its own; use that, or give bpsk, qpsk, 8psk or 16qam"
    );
    let stage = BurstCarrier::new(&modulation.shape().to_string())?;
    site.flow.become_symbols();
    site.stage(stage)
}

fn meter<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    site.refuse(&["bits", "output"], "on symbols")?;
    let modulation = site.read::<Keying>()?.modulation;
    let monitor = site.monitor();
    let meter = SymbolMeter::new(modulation, site.read()?, &monitor);
    site.stage(Tapped::at_output(meter, &monitor))
}

pub fn all<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(
            "bare_bit_source",
            "A file's bits, the highest of each byte first, at a transmitter's pace",
        )
        .gives(Port::BITS)
        .with::<Keying>()
        .with::<Sending>()
        .acting_as(Duty::Sender)
        .built_by(source::<u8, H>),
        Outline::new(
            "bare_symbol_source",
            "A file's symbols, as pairs of floats, at a transmitter's pace",
        )
        .gives(Port::SYMBOLS)
        .with::<Keying>()
        .with::<Sending>()
        .acting_as(Duty::Sender)
        .built_by(symbol_source),
        Outline::new(
            "burst_timing",
            "The matched filter and symbol timing, for short bursts and poor clocks",
        )
        .takes(Port::SAMPLES)
        .gives(Port::SYMBOLS)
        .with::<Pulse>()
        .built_by(timing),
        Outline::new(
            "burst_carrier",
            "Blind carrier recovery, for short bursts and fast Doppler shifts",
        )
        .takes(Port::SYMBOLS)
        .gives(Port::SYMBOLS)
        .with::<Keying>()
        .built_by(carrier),
        Outline::new(
            "symbol_meter",
            "Passes symbols on, and reports the lock and the figures of the signal",
        )
        .takes(Port::SYMBOLS)
        .gives(Port::SYMBOLS)
        .with::<Keying>()
        .with::<Metering>()
        .acting_as(Duty::Meter)
        .built_by(meter),
        Outline::new(
            "gmsk_frequency",
            "GMSK's pseudo-symbols to the symbols that keyed its frequency",
        )
        .takes(Port::SYMBOLS)
        .gives(Port::SYMBOLS)
        .built_by(|site| {
            site.stage(Tapped::at_output(
                FrequencySymbols::default(),
                &site.monitor(),
            ))
        }),
    ]
}
