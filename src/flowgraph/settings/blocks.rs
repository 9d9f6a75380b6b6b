//! Spells a built-in link out as blocks.
//!
//! The air format gives the chains between the payload and the samples. The channel, the files and the radios at their
//! ends are the same for every format.

use super::Settings;
use super::ends::is_on_disk;
use crate::Result;
use crate::blueprint::Spec;
use crate::blueprint::audio::REAL_PART;
use crate::blueprint::channel::Simulation;
use crate::blueprint::files::{Reading, Writing};
use crate::blueprint::radios::{self, Listening};
use crate::blueprint::waveform::Band;
use crate::channel::Form;
use crate::flowgraph::Graph;
use crate::io::memory::file_length;
use crate::io::radio::Plan;
use crate::phy::{Metering, Origin, Receiver, Sending, Transmitter};
use crate::setting::Role;
use std::path::{Path, PathBuf};

/// A radio's signal is sought this many times its oscillator's tolerance away, and this share of the symbol rate more.
const TOLERANCES_SEARCHED: f64 = 1.5;
const SEARCH_MARGIN: f64 = 0.15;

/// Gives each block its type as its id, and a number after that if an earlier one has the same type.
fn name_blocks(specs: &mut [Spec]) {
    for index in 0..specs.len() {
        let kind = specs[index].kind;
        let earlier = specs[..index]
            .iter()
            .filter(|spec| spec.kind == kind)
            .count();
        specs[index].id = Some(match earlier {
            0 => kind.to_owned(),
            _ => format!("{kind}_{}", earlier + 1),
        });
    }
}

impl Settings {
    /// Where the signal is at one end: on that end's radio, or else in the samples.
    pub(super) fn band(&self, radio: Option<&Plan>) -> Band {
        let sample_rate = radio.map_or(self.sample_rate, |plan| plan.sample_rate);
        let near = 0.5 * self.symbol_rate;
        let (carrier, search) = match (radio, self.waveform.carrier) {
            (Some(plan), _) => (
                plan.offset,
                TOLERANCES_SEARCHED * plan.uncertainty + SEARCH_MARGIN * self.symbol_rate,
            ),
            _ if self.waveform.baseband => (0.0, 0.0),
            // A real signal has a twin at the opposite frequency, which the search must stay clear of.
            (None, Some(carrier)) if self.real_input => (carrier, near.min(0.5 * carrier.abs())),
            (None, Some(carrier)) => (carrier, near),
            (None, None) if self.real_input => (sample_rate / 4.0, sample_rate / 4.0),
            (None, None) => (0.0, sample_rate / 2.0),
        };
        Band {
            symbol_rate: self.symbol_rate,
            sample_rate,
            rolloff: self.rolloff,
            carrier,
            search: self.waveform.search.unwrap_or(search),
        }
    }

    pub(in crate::flowgraph) fn transmit_plan(&self) -> Option<&Plan> {
        self.transmitter.as_ref().map(|side| &side.plan)
    }

    pub(in crate::flowgraph) fn receive_plan(&self) -> Option<&Plan> {
        self.receiver.as_ref().map(|side| &side.plan)
    }

    /// Whether somebody may be waiting at the far end for what a pipe brings to this one.
    fn sends_bursts(&self) -> bool {
        let Some(input) = &self.source.input else {
            return false;
        };
        match (self.role, &self.sink.output) {
            _ if self.transmitter.is_some() => false,
            (Role::Transmit, Some(output)) => !is_on_disk(output),
            _ => file_length(input).is_none(),
        }
    }

    /// The blocks from the payload to the samples, with the channel if there is one.
    pub(in crate::flowgraph) fn transmit_chain(&self) -> Vec<Spec> {
        let mut chain = self.format.transmit_chain(&Transmitter {
            sending: Sending {
                symbol_rate: self.symbol_rate,
                bits: self.run.bits,
                duration: self.run.duration,
                realtime: self.run.realtime,
                input: self.source.input.clone(),
                repeat: self.source.repeat,
                bursts: self.sends_bursts(),
                first_frame: None,
            },
            band: self.band(self.transmit_plan()),
            backoff: self.backoff,
        });
        if let Some(channel) = &self.channel {
            let simulation = Simulation {
                seed: Some(self.seed()),
                start: None,
                baseband: self.form == Form::Baseband,
                real: self.form == Form::RealPassband,
            };
            chain.push(Spec::new("channel").with(channel).with(&simulation));
        }
        if self.is_audio() {
            chain.push(Spec::new(REAL_PART));
        }
        chain
    }

    /// The blocks from the samples to the meter.
    pub(in crate::flowgraph) fn receive_chain(&self) -> Vec<Spec> {
        let band = self.band(self.receive_plan());
        let on_air = self.receiver.is_some();
        let mut metering = Metering {
            symbol_rate: self.symbol_rate,
            origin: match (self.role, on_air) {
                (Role::Link, false) => Origin::Simulation,
                (Role::Link, true) => Origin::OwnRadio,
                (_, false) => Origin::Recording,
                (_, true) => Origin::Air,
            },
            bits: None,
            output: self.sink.output.clone(),
            cfo_origin: None,
            baseband: self.waveform.baseband,
        };
        // In a link the transmitter ends the run, so only a lone receiver counts bits.
        if self.role == Role::Receive {
            metering.bits = self.run.bits;
        }
        // With no carrier stated, the offset is reported from 0 Hz, and not from where the search happens to be centred.
        if self.real_input && self.waveform.carrier.is_none() {
            metering.cfo_origin = Some(band.carrier);
        }
        self.format.receive_chain(&Receiver {
            metering,
            band,
            on_air,
            realtime: self.run.realtime,
            raw: self.waveform.raw_receiver,
        })
    }

    fn recording_sink(&self, path: &Path) -> Result<Spec> {
        let radio = self.receive_plan();
        Ok(Spec::new("file_sink").with(&Writing {
            path: path.to_owned(),
            items: None,
            format: self.written_format(path),
            sample_rate: Some(self.band(radio).sample_rate),
            frequency: radio.map(|plan| plan.centre),
            real: self.is_written_real(path)?,
            metadata: Some(self.metadata(radio)),
        }))
    }

    /// The block that takes the transmitter's samples out of the graph, if they leave it.
    fn sample_sink(&self) -> Result<Option<Spec>> {
        if let Some(side) = &self.transmitter {
            return Ok(Some(Spec::new(radios::SINK).with(&side.port)));
        }
        if self.role == Role::Link {
            return Ok(None);
        }
        let path = self.sink.output.as_deref().unwrap_or(Path::new("-"));
        self.recording_sink(path).map(Some)
    }

    /// The block that brings the receiver's samples into the graph, if they come from outside.
    fn sample_source(&self) -> Option<Spec> {
        let duration = match self.role {
            Role::Receive => self.run.duration,
            _ => None,
        };
        if let Some(side) = &self.receiver {
            return Some(
                Spec::new(radios::SOURCE)
                    .with(&side.port)
                    .with(&Listening { duration }),
            );
        }
        if self.role == Role::Link {
            return None;
        }
        Some(Spec::new("file_source").with(&Reading {
            path: self.source.input.clone().unwrap_or(PathBuf::from("-")),
            items: "samples".into(),
            format: self.read_format(),
            sample_rate: Some(self.sample_rate),
            realtime: self.run.realtime,
            duration,
            baseband: self.waveform.baseband,
        }))
    }

    /// The whole link, for settings that have been fitted to their files.
    pub(in crate::flowgraph) fn spell_out(&self) -> Result<Graph> {
        let mut specs = Vec::new();
        if self.role != Role::Receive {
            specs.extend(self.transmit_chain());
            match self.bit_file() {
                Some(kind) => specs.extend(self.bit_sink(kind)),
                None => specs.extend(self.sample_sink()?),
            }
        }
        let mut tap = None;
        if self.role != Role::Transmit {
            match self.bit_file() {
                Some(kind) => specs.extend(self.bit_source(kind)),
                None => specs.extend(self.sample_source()),
            }
            let received_samples = specs.len() - 1;
            specs.extend(self.receive_chain());
            if let Some(path) = &self.sink.record {
                tap = Some((specs.len(), received_samples));
                specs.push(self.recording_sink(path)?);
            }
        }
        name_blocks(&mut specs);
        if let Some((recorder, feeder)) = tap {
            specs[recorder].input = specs[feeder].id.clone();
        }
        let mut graph = Graph::new(specs, self.run.max_ber)?;
        graph.threads = self.run.threads;
        graph.is_built_in = true;
        Ok(graph)
    }

    /// The run as a graph of blocks, which gives the same result. An end that has no file is standard input or output.
    pub fn graph(&self) -> Result<Graph> {
        if let Some(graph) = &self.graph {
            return Ok(graph.clone());
        }
        require!(
            !self.is_two_way(),
            "a two-way link is a loop, and no graph of blocks; use --print toml"
        );
        let mut fitted = self.clone();
        fitted.fit_to_files()?;
        let mut graph = fitted.spell_out()?;
        graph.is_built_in = false;
        Ok(graph)
    }
}
