//! The block types that modulate and demodulate OQPSK, GMSK and FSK.

use super::tuner::show_spectrum;
use super::waveform::{Level, Place, Pulse, add_shaper, placed, received_waveform};
use super::{BlockType, Host, Outline, Port, Probed, Site, Tapped, show_symbols};
use crate::Result;
use crate::dsp::{Demodulator, FrequencyModulator, Fsk, Shaper, Waveform};
use crate::measure::{Shared, from_db};

pub const GMSK_SAMPLES_PER_SYMBOL: f64 = 4.0;

settings! {
    pub struct Sampling {
        /// Samples per symbol, not only a whole number [default: as the blocks before give it, or to suit the tones]
        samples_per_symbol: Option<f64> => Number(Plain, 1.2, 4096.0);
    }
}

settings! {
    pub struct Search {
        /// How far from the carrier to look [default: everywhere]
        search: Option<f64> => Number(Hertz, 0.0, 5e9);
    }
}

settings! {
    pub struct Gaussian {
        /// The Gaussian filter's bandwidth times the symbol period [default: 0.35 for GMSK, and no filter for FSK]
        bt: Option<f64> => Number(Plain, 0.2, 10.0), as "BT";
    }
}

settings! {
    pub struct Tones {
        /// 2 or 4
        tones: usize = "2" => Whole(2.0, 4.0);
        /// The outermost tone's distance from the carrier [default: tones one symbol rate apart; a demodulator finds it]
        deviation: Option<f64> => Number(Hertz, 0.1, 5e9);
    }
}

settings! {
    pub struct Levels {
        /// Give four tones as soft PAM levels on I, in place of two bits
        levels: bool = "false" => Flag;
    }
}

/// The keying with these settings.
pub fn fsk_of(tones: &Tones, bt: Option<f64>, symbol_rate: f64) -> Result<Fsk> {
    let mut fsk = Fsk::new(tones.tones)?;
    if let Some(deviation) = tones.deviation {
        fsk = fsk.with_deviation(deviation / symbol_rate)?;
    }
    if let Some(bt) = bt {
        fsk = fsk.with_bt(bt)?;
    }
    Ok(fsk)
}

/// The samples per symbol that leave as much room beside FSK's band as it takes up.
pub fn usual_samples_per_symbol(bandwidth: f64) -> f64 {
    (2.0 * bandwidth).ceil().max(GMSK_SAMPLES_PER_SYMBOL)
}

/// The waveform of a signal whose pulses have no roll-off.
fn unshaped(samples_per_symbol: f64) -> Result<Waveform> {
    Waveform::new(samples_per_symbol, *Waveform::ROLLOFF.start())
}

fn read_fsk<H: Host>(site: &Site<'_, H>) -> Result<Fsk> {
    let stated = site.read::<Place>()?.symbol_rate;
    let symbol_rate = stated.unwrap_or(site.flow.symbol_rate());
    fsk_of(&site.read()?, site.read::<Gaussian>()?.bt, symbol_rate)
}

fn add_modulator<H: Host>(
    site: &mut Site<'_, H>,
    usual_rate: f64,
    build: impl FnOnce(&Waveform, f64) -> Result<FrequencyModulator>,
) -> Result<()> {
    let stated = site.read::<Sampling>()?.samples_per_symbol;
    let samples_per_symbol = stated.unwrap_or(usual_rate);
    let (waveform, _) = placed(site, unshaped(samples_per_symbol)?)?;
    let amplitude = from_db(-site.read::<Level>()?.backoff).sqrt();
    site.flow.samples_per_symbol = Some(samples_per_symbol);
    site.flow.rolloff = None;
    site.flow.amplitude = Some(amplitude);
    site.stage(build(&waveform, amplitude)?)
}

fn gmsk_modulator<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let bt = site.read::<Gaussian>()?.bt.unwrap_or(Demodulator::USUAL_BT);
    add_modulator(site, GMSK_SAMPLES_PER_SYMBOL, |waveform, amplitude| {
        FrequencyModulator::gmsk(waveform, bt, amplitude)
    })
}

fn fsk_modulator<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let fsk = read_fsk(site)?;
    let usual_rate = usual_samples_per_symbol(fsk.bandwidth(fsk.spacing().unwrap_or(1.0)));
    add_modulator(site, usual_rate, |waveform, amplitude| {
        FrequencyModulator::fsk(waveform, &fsk, amplitude)
    })
}

fn received_unshaped<H: Host>(site: &mut Site<'_, H>) -> Result<Waveform> {
    let stated = site.read::<Sampling>()?.samples_per_symbol;
    let known = site.flow.samples_per_symbol;
    match site.given_or_known("samples_per_symbol", stated, known) {
        Some(samples_per_symbol) => unshaped(samples_per_symbol),
        None => Err(invalid!(
            "the blocks before it do not give the rate; give samples_per_symbol"
        )),
    }
}

fn show(demodulator: &mut Demodulator, shared: &mut Shared) {
    show_spectrum(demodulator.spectrum(), &mut shared.view);
    show_symbols(demodulator.recovered(), shared);
    shared.view.power = demodulator.power();
    shared.view.periods = demodulator.periods();
    shared.view.centre = demodulator.centre();
}

fn add_demodulator<H: Host>(
    site: &mut Site<'_, H>,
    waveform: Waveform,
    build: impl FnOnce(&Waveform) -> Result<Demodulator>,
) -> Result<()> {
    let (mut waveform, sample_rate) = placed(site, waveform)?;
    if let Some(search) = site.read::<Search>()?.search {
        waveform = waveform.with_search((search / sample_rate).min(0.5))?;
    }
    site.flow.become_symbols();
    let monitor = site.monitor();
    let shown = Probed::new(build(&waveform)?, &monitor, show);
    site.stage(Tapped::at_output(shown, &monitor))
}

fn oqpsk_demodulator<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let waveform = received_waveform(site)?;
    add_demodulator(site, waveform, |waveform| Ok(Demodulator::oqpsk(waveform)))
}

fn gmsk_demodulator<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let bt = site.read::<Gaussian>()?.bt.unwrap_or(Demodulator::USUAL_BT);
    let waveform = received_unshaped(site)?;
    add_demodulator(site, waveform, |waveform| Demodulator::gmsk(waveform, bt))
}

fn fsk_demodulator<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let mut fsk = read_fsk(site)?;
    if site.read::<Levels>()?.levels {
        fsk = fsk.with_levels();
    }
    let waveform = received_unshaped(site)?;
    add_demodulator(site, waveform, |waveform| Demodulator::fsk(waveform, &fsk))
}

pub fn types<H: Host>() -> Vec<BlockType<H>> {
    let modulator = |name, about| {
        Outline::new(name, about)
            .takes(Port::SYMBOLS)
            .gives(Port::SAMPLES)
            .with::<Place>()
            .with::<Level>()
    };
    let demodulator = |name, about| {
        Outline::new(name, about)
            .takes(Port::SAMPLES)
            .gives(Port::SYMBOLS)
            .with::<Place>()
            .with::<Search>()
    };
    vec![
        modulator(
            "oqpsk_modulator",
            "Root-raised-cosine pulse shaping, with Q half a period after I",
        )
        .with::<Pulse>()
        .built_by(|site| add_shaper(site, Shaper::oqpsk)),
        modulator(
            "gmsk_modulator",
            "GMSK, whose frequency is high where a symbol has the sign of the one before",
        )
        .with::<Sampling>()
        .with::<Gaussian>()
        .built_by(gmsk_modulator),
        modulator(
            "fsk_modulator",
            "FSK or GFSK with continuous phase: two tones from I, or four from I and Q",
        )
        .with::<Sampling>()
        .with::<Tones>()
        .with::<Gaussian>()
        .built_by(fsk_modulator),
        demodulator(
            "oqpsk_demodulator",
            "Finds and receives OQPSK, to within the rails' signs and pairing",
        )
        .with::<Pulse>()
        .built_by(oqpsk_demodulator),
        demodulator(
            "gmsk_demodulator",
            "Finds GMSK or MSK and receives it coherently, to within a sign",
        )
        .with::<Sampling>()
        .with::<Gaussian>()
        .built_by(gmsk_demodulator),
        demodulator(
            "fsk_demodulator",
            "Finds FSK or GFSK and its deviation, and receives it noncoherently",
        )
        .with::<Sampling>()
        .with::<Tones>()
        .with::<Gaussian>()
        .with::<Levels>()
        .built_by(fsk_demodulator),
    ]
}
