//! The simulated channel, on an array.

use crate::attend::{attend, push_all};
use crate::error::OrRaise;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use trellink::channel::{Channel, ChannelSettings, Signal};
use trellink::cli::Flag;
use trellink::dsp::Waveform;
use trellink::flowgraph::{RunSettings, WaveformSettings, keys};
use trellink::setting::Kind;
use trellink::stage::{End, Pipe};
use trellink::text::{Unit, choose, quantity};
use trellink::{Complex32, Description, Error, Result};

/// As the command has them.
const USUAL_SYMBOL_RATE: f64 = 1e6;
const USUAL_SAMPLES_PER_SYMBOL: f64 = 2.0;
const USUAL_ROLLOFF: f64 = 0.35;
/// The keys that it takes beside the channel's own.
const SYMBOLS_KEYS: [&str; 2] = ["seed", "symbol_rate"];
const SAMPLES_KEYS: [&str; 4] = ["seed", "symbol_rate", "sample_rate", "rolloff"];

/// What the array holds.
#[derive(FromPyObject)]
pub struct Contents {
    /// The RMS of shaped samples; `None` for symbols of unit energy.
    amplitude: Option<f64>,
    bits_per_symbol: f64,
    is_real: bool,
}

fn describe(flags: &[Flag], other_keys: &[&str]) -> Result<Description> {
    let mut choices = Vec::new();
    for key in keys() {
        if key.section == "channel" || other_keys.contains(&key.name) {
            choices.push((key.name, key));
        }
    }
    let mut description = Description::new();
    for (name, values) in flags {
        let key = choose(name, &choices).map_err(|error| error.at("the channel's flag"))?;
        if values.len() > 1 && key.kind != Kind::List {
            let message = format!("--{} takes one value; call again for each", key.flag());
            return Err(Error::Invalid(message));
        }
        description.set(key.name, values.join(","))?;
    }
    Ok(description)
}

fn signal(contents: &Contents, waveform: &WaveformSettings) -> Result<Signal> {
    let symbol_rate = waveform.symbol_rate.unwrap_or(USUAL_SYMBOL_RATE);
    let mut signal = Signal::of_symbols(contents.bits_per_symbol);
    if let Some(amplitude) = contents.amplitude {
        let usual_rate = USUAL_SAMPLES_PER_SYMBOL * symbol_rate;
        let samples_per_symbol = waveform.sample_rate.unwrap_or(usual_rate) / symbol_rate;
        let rolloff = waveform.rolloff.unwrap_or(USUAL_ROLLOFF);
        let shape = Waveform::new(samples_per_symbol, rolloff)?;
        signal = Signal::shaped(&shape, amplitude, contents.bits_per_symbol);
    }
    if contents.is_real {
        signal = signal.real();
    }
    Ok(signal.with_symbol_rate(symbol_rate))
}

fn channel(contents: &Contents, flags: &[Flag]) -> Result<Channel> {
    let other_keys: &[&str] = match contents.amplitude {
        Some(_) => &SAMPLES_KEYS,
        None => &SYMBOLS_KEYS,
    };
    let description = describe(flags, other_keys)?;
    let signal = signal(contents, &description.read()?)?;
    let seed = description.read::<RunSettings>()?.seed.unwrap_or_default();
    Channel::new(&description.read::<ChannelSettings>()?, &signal, seed)
}

/// Reads a rate such as `4M`.
#[pyfunction]
pub fn hertz(text: &str) -> PyResult<f64> {
    quantity(text, Unit::Hertz).or_raise()
}

/// Gives the impaired samples, and those by which the main path comes late in them.
#[pyfunction]
pub fn impair<'py>(
    samples: PyReadonlyArray1<'py, Complex32>,
    contents: Contents,
    flags: Vec<Flag>,
    show: &Bound<'py, PyAny>,
) -> PyResult<(Bound<'py, PyArray1<Complex32>>, usize)> {
    let samples = samples.as_slice()?;
    let channel = channel(&contents, &flags).or_raise()?;
    let delay = channel.delay();
    let mut pipe = Pipe::new(channel);
    let impaired = attend(show, samples.len(), |watch| {
        push_all(&mut pipe, samples, End::Stream, watch)
    })?;
    Ok((impaired.into_pyarray(show.py()), delay))
}
