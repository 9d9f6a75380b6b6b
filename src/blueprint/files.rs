//! Files and pipes as block types.

use super::{BlockType, Counted, Host, Outline, Port, Site, Window};
use crate::io::{DigitReader, ItemReader, ItemWriter, Recorder, Recording, Replay, extension};
use crate::setting::Given;
use crate::stage::{Item, Sink};
use crate::{Complex32, Result};
use serde_json::{Map, Value};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

const ITEMS: &[&str] = &["bits", "bytes", "llrs", "samples"];
const RECORDING_EXTENSIONS: [&str; 9] = [
    "sigmf",
    "sigmf-meta",
    "sigmf-data",
    "wav",
    "cf32",
    "cf64",
    "ci16",
    "ci8",
    "cu8",
];
const ONLY_FOR_SAMPLES: &str = "unless the items are samples";

settings! {
    pub struct Reading {
        /// The file to read; - is standard input
        path: PathBuf => Text, as "FILE";
        /// Bits, one to a byte; bytes; LLRs as 32-bit floats; any recording; or bits as the digits 0 and 1
        items: String = "samples" => Choice(&["bits", "bytes", "llrs", "samples", "digits"]);
        /// cf32, cf64, ci16, ci8, cu8 or wav, where the file does not say
        format: Option<String> => Text, as "FORMAT";
        /// Samples per second, for realtime and duration [default: as the file says]
        sample_rate: Option<f64> => Number(Hertz, 2.0, 1e10);
        /// Hold the samples to the clock
        realtime: bool = "false" => Flag;
        /// Stop after this much signal
        duration: Option<f64> => Number(Seconds, 1e-9, 1e9);
        /// Keep only I
        baseband: bool = "false" => Flag;
    }
}

settings! {
    pub struct Writing {
        /// The file to write; - is standard output
        path: PathBuf => Text, as "FILE";
        /// What it is given [default: what the block before gives]
        items: Option<String> => Choice(ITEMS);
        /// cf32, cf64, ci16, ci8, cu8 or wav, where the file's name does not say
        format: Option<String> => Text, as "FORMAT";
        /// Samples per second, for WAV and SigMF [default: as the blocks before give it]
        sample_rate: Option<f64> => Number(Hertz, 2.0, 1e10);
        /// The radio frequency of the samples' centre, for SigMF
        frequency: Option<f64> => Number(Hertz, -1e12, 1e12);
        /// Q is not wanted, so a real format may be written
        real: bool = "false" => Flag;
        /// The keys of SigMF's trellink extension, as a JSON object [default: the symbol rate and roll-off]
        metadata: Option<String> => Text, as "JSON";
    }
}

pub fn port_named(items: Option<&str>) -> Port {
    match items {
        Some("bits" | "digits") => Port::BITS,
        Some("bytes") => Port::BYTES,
        Some("llrs") => Port::LLRS,
        _ => Port::SAMPLES,
    }
}

fn recording_source<H: Host>(site: &mut Site<'_, H>, reading: &Reading) -> Result<()> {
    let monitor = site.monitor();
    let recording = match site.context.recording.take() {
        Some(recording) => recording,
        None => {
            let recording = Recording::open(&reading.path, reading.format.as_deref(), &monitor)?;
            learn_from_metadata(site, &recording, reading.sample_rate);
            recording
        }
    };
    let mut pace = None;
    let mut samples = None;
    if reading.realtime || reading.duration.is_some() {
        let rate = reading
            .sample_rate
            .or(recording.sample_rate)
            .ok_or_else(|| {
                invalid!(
                    "{} does not say its sample rate; give sample_rate",
                    recording.name
                )
            })?;
        if reading.realtime {
            pace = Some(rate);
        }
        samples = reading.duration.map(|seconds| seconds * rate);
    }
    let replay = Box::new(Replay::new(recording, pace, &monitor));
    site.source(Window::new(replay, samples, reading.baseband, &monitor))
}

/// Passes on the rates of a recording that trellink made.
fn learn_from_metadata<H: Host>(
    site: &mut Site<'_, H>,
    recording: &Recording,
    sample_rate: Option<f64>,
) {
    let number = |wanted: &str| -> Option<f64> {
        let (_, text) = recording.settings.iter().find(|(key, _)| *key == wanted)?;
        text.parse()
            .ok()
            .filter(|&value: &f64| value.is_finite() && value > 0.0)
    };
    site.flow.rolloff = number("rolloff");
    site.flow.symbol_rate = number("symbol_rate");
    if let (Some(sample_rate), Some(symbol_rate)) =
        (sample_rate.or(recording.sample_rate), site.flow.symbol_rate)
    {
        site.flow.samples_per_symbol = Some(sample_rate / symbol_rate);
    }
}

fn file_source<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let reading: Reading = site.read()?;
    let port = port_named(Some(&reading.items));
    if port == Port::SAMPLES {
        return recording_source(site, &reading);
    }
    site.refuse(
        &["format", "sample_rate", "realtime", "duration", "baseband"],
        ONLY_FOR_SAMPLES,
    )?;
    let monitor = site.monitor();
    match port {
        Port::BITS if reading.items == "digits" => {
            site.flow.information = Some(1.0);
            site.source(DigitReader::open(&reading.path)?)
        }
        Port::BITS => {
            site.flow.information = Some(1.0);
            site.source(ItemReader::<u8>::open(&reading.path, &monitor)?.of_bits())
        }
        Port::BYTES => {
            site.flow.information = Some(8.0);
            site.source(ItemReader::<u8>::open(&reading.path, &monitor)?)
        }
        _ => site.source(ItemReader::<f32>::open(&reading.path, &monitor)?),
    }
}

fn refuse_to_fill_the_disk<H: Host>(
    site: &Site<'_, H>,
    is_on_disk: bool,
    path: &Path,
) -> Result<()> {
    require!(
        !(site.flow.endless && is_on_disk),
        "its input never ends, so {} would fill the disk; give the source a number of bits",
        path.display()
    );
    Ok(())
}

/// A graph that was printed and then edited still has the metadata of the old one.
fn bring_up_to_date<H: Host>(metadata: &mut Map<String, Value>, site: &Site<'_, H>) {
    let facts = [
        ("symbol_rate", site.flow.symbol_rate.map(Value::from)),
        ("rolloff", site.flow.rolloff.map(Value::from)),
        ("scheme", site.context.scheme_sent.clone().map(Value::from)),
    ];
    for (key, fact) in facts {
        let (Some(stated), Some(fact)) = (metadata.get_mut(key), fact) else {
            continue;
        };
        let is_same_number = fact.is_number() && stated.as_f64() == fact.as_f64();
        if *stated != fact && !is_same_number {
            site.context.monitor.warn(format!(
                "{} has {key} = {stated} in its metadata, but writes the {fact} that the blocks before it give.",
                site.label
            ));
            *stated = fact;
        }
    }
}

fn metadata<H: Host>(site: &Site<'_, H>, given: Option<&str>) -> Result<Map<String, Value>> {
    if let Some(text) = given {
        let mut metadata = serde_json::from_str(text)
            .map_err(|error| invalid!("metadata: {error}; give a JSON object"))?;
        bring_up_to_date(&mut metadata, site);
        return Ok(metadata);
    }
    let mut metadata = Map::new();
    if site.flow.samples_per_symbol.is_some() {
        metadata.insert("symbol_rate".into(), site.flow.symbol_rate().into());
    }
    if let Some(rolloff) = site.flow.rolloff {
        metadata.insert("rolloff".into(), rolloff.into());
    }
    Ok(metadata)
}

/// The blocks before may give only samples per symbol, which a stated rate does not contradict.
fn stated_sample_rate<H: Host>(site: &Site<'_, H>) -> Option<f64> {
    if site.flow.symbol_rate.is_none() && site.values.is_direct("sample_rate") {
        return None;
    }
    site.flow.sample_rate()
}

fn recording_sink<H: Host>(site: &mut Site<'_, H>, writing: &Writing) -> Result<()> {
    let monitor = site.monitor();
    let path = &writing.path;
    let mut recorder = Recorder::open(path, writing.format.as_deref(), writing.real, &monitor)?;
    require!(
        writing.real || !recorder.is_real(),
        "{} would keep only I; give a complex format such as cf32, or real = true",
        path.display()
    );
    refuse_to_fill_the_disk(site, recorder.is_on_disk(), path)?;
    let sample_rate =
        site.given_or_known("sample_rate", writing.sample_rate, stated_sample_rate(site));
    require!(
        sample_rate.is_some() || !recorder.states_rate(),
        "{} must state a sample rate, which the blocks before do not give; give sample_rate",
        path.display()
    );
    let Some(sample_rate) = sample_rate else {
        return site.sink(recorder);
    };
    let metadata = metadata(site, writing.metadata.as_deref())?;
    let entries: Vec<(&str, Value)> = metadata
        .iter()
        .map(|(key, value)| (key.as_str(), value.clone()))
        .collect();
    recorder.describe(sample_rate, writing.frequency, &entries);
    if site.context.has_meter || site.context.transmits_on_air {
        return site.sink(recorder);
    }
    site.sink(Counted::new(Box::new(recorder), sample_rate, &monitor))
}

fn item_sink<T: Item, H: Host>(site: &mut Site<'_, H>, path: &Path) -> Result<()> {
    site.refuse(
        &["format", "sample_rate", "frequency", "real", "metadata"],
        ONLY_FOR_SAMPLES,
    )?;
    require!(
        !RECORDING_EXTENSIONS.contains(&extension(path).as_str()),
        "{} is a name for samples, which it is not given; use another, such as one ending in .bin",
        path.display()
    );
    let writer = ItemWriter::<T>::open(path, &site.monitor())?;
    refuse_to_fill_the_disk(site, writer.is_on_disk(), path)?;
    site.sink(writer)
}

fn file_sink<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let writing: Writing = site.read()?;
    let input = site.input.unwrap_or(Port::SAMPLES);
    if let Some(items) = &writing.items {
        require!(
            port_named(Some(items)).accepts(input),
            "it has items = \"{items}\", but is given {}; remove items, or convert them first",
            input.name
        );
    }
    match input {
        Port::BITS | Port::BYTES => item_sink::<u8, H>(site, &writing.path),
        Port::LLRS => item_sink::<f32, H>(site, &writing.path),
        _ => recording_sink(site, &writing),
    }
}

/// Takes anything, and keeps nothing.
struct Discard<T>(PhantomData<T>);

impl<T: Item> Sink for Discard<T> {
    type In = T;

    fn max_input(&self) -> usize {
        1
    }

    fn write(&mut self, input: &[T]) -> Result<usize> {
        Ok(input.len())
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

fn null_sink<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    match site.input {
        Some(Port::BITS | Port::BYTES) => site.sink(Discard::<u8>(PhantomData)),
        Some(Port::LLRS) => site.sink(Discard::<f32>(PhantomData)),
        _ => site.sink(Discard::<Complex32>(PhantomData)),
    }
}

pub fn types<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new("file_source", "Reads a file, a recording or a pipe")
            .gives(Port::PLAIN)
            .with::<Reading>()
            .built_by(file_source),
        Outline::new("file_sink", "Writes a file, a recording or a pipe")
            .takes(Port::PLAIN)
            .with::<Writing>()
            .built_by(file_sink),
        Outline::new("null_sink", "Discards a stream")
            .takes(Port::PLAIN)
            .built_by(null_sink),
    ]
}
