//! What a block type has to hand while it builds a block.

use super::{Flow, Port};
use crate::io::Recording;
use crate::measure::Monitor;
use crate::setting::{Given, Group, Values};
use crate::stage::{Item, Sink, Source, Stage};
use crate::{Complex32, Result};

/// Something that can run sources, stages and sinks. It numbers them in the order given.
pub trait Host {
    fn source<T: Item>(&mut self, source: Box<dyn Source<Out = T>>);
    fn stage<I: Item, O: Item>(&mut self, stage: Box<dyn Stage<In = I, Out = O>>);
    fn sink<T: Item>(&mut self, sink: Box<dyn Sink<In = T>>);
}

/// What all the blocks of a run share.
pub struct Context {
    pub monitor: Monitor,
    /// Whether someone reads the monitor's events, so that received frames can go there.
    pub announce_frames: bool,
    pub has_meter: bool,
    /// A recording that had to be opened early, because its metadata are settings.
    pub recording: Option<Recording>,
    /// The radios' streams, which are opened together since they may be one device.
    pub radio_source: Option<RadioEnd<Box<dyn Source<Out = Complex32>>>>,
    pub radio_sink: Option<RadioEnd<Box<dyn Sink<In = Complex32>>>>,
    pub transmits_on_air: bool,
    pub checks: Vec<Check>,
    /// The seeds of the channels built so far.
    pub seeds: Vec<u64>,
    /// The scheme that the source of frames sends.
    pub scheme_sent: Option<String>,
    /// The most threads that a slow decoder may spread its frames over.
    pub threads: usize,
}

/// A question that is put to a block once the run has ended.
pub struct Check {
    /// What went wrong, if anything did.
    pub fault: Box<dyn FnOnce() -> Option<String> + Send>,
    /// Whether a fault means for certain that the output is wrong.
    pub is_certain: bool,
}

pub struct RadioEnd<T> {
    pub stream: T,
    pub sample_rate: f64,
}

impl Context {
    pub fn new(monitor: &Monitor) -> Self {
        Self {
            monitor: monitor.clone(),
            announce_frames: false,
            has_meter: false,
            recording: None,
            radio_source: None,
            radio_sink: None,
            transmits_on_air: false,
            checks: Vec::new(),
            seeds: Vec::new(),
            scheme_sent: None,
            threads: 1,
        }
    }
}

pub struct Site<'a, H> {
    pub host: &'a mut H,
    pub context: &'a mut Context,
    pub values: &'a Values,
    /// What messages call this block.
    pub label: &'a str,
    /// What feeds it.
    pub input: Option<Port>,
    /// What is known of its input, which it changes into what is known of its output.
    pub flow: Flow,
}

impl<H: Host> Site<'_, H> {
    pub fn read<G: Group>(&self) -> Result<G> {
        G::read(self.values)
    }

    pub fn monitor(&self) -> Monitor {
        self.context.monitor.clone()
    }

    /// Refuses those of `keys` that were given.
    pub fn refuse(&self, keys: &[&str], reason: &str) -> Result<()> {
        for key in keys {
            require!(
                !self.values.is_direct(key),
                "{key} has no effect {reason}; remove it"
            );
        }
        Ok(())
    }

    /// A setting that may also be known from the blocks before. The one given wins, with a warning if they differ.
    pub fn given_or_known(&self, key: &str, given: Option<f64>, known: Option<f64>) -> Option<f64> {
        const TOLERANCE: f64 = 0.01;
        if let (Some(given), Some(known)) = (given, known)
            && (given - known).abs() > TOLERANCE * known.abs()
        {
            self.context.monitor.warn(format!(
                "{} has {key} = {given}, but the blocks before it give {known}.",
                self.label
            ));
        }
        given.or(known)
    }

    /// Has the run report what `fault` gives at its end, after this block's name.
    pub fn check_at_end(
        &mut self,
        is_certain: bool,
        fault: impl FnOnce() -> Option<String> + Send + 'static,
    ) {
        let label = self.label.to_owned();
        self.context.checks.push(Check {
            fault: Box::new(move || Some(format!("{label} {}", fault()?))),
            is_certain,
        });
    }

    pub fn source(&mut self, source: impl Source) -> Result<()> {
        self.host.source(Box::new(source));
        Ok(())
    }

    pub fn stage(&mut self, stage: impl Stage) -> Result<()> {
        self.host.stage(Box::new(stage));
        Ok(())
    }

    pub fn sink(&mut self, sink: impl Sink) -> Result<()> {
        self.host.sink(Box::new(sink));
        Ok(())
    }
}
