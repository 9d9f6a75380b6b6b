//! Opens a run's files and radios, and starts its graph.

use super::graph::{Ends, build};
use super::keys::Role;
use super::{Description, Settings};
use crate::blocks::Chain;
use crate::io::payload::Sender;
use crate::io::{self, Output, Recorder, Recording, Replay, radio, sigmf};
use crate::measure::{Event, Monitor, Statistics};
use crate::stage::Sink;
use crate::{Complex32, Result};
use futuresdr::runtime::scheduler::SmolScheduler;
use futuresdr::runtime::{BlockId, Flowgraph, Runtime};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

/// What `tx` puts in a file when nothing says when to stop, so as not to fill the disk.
const DEFAULT_FILE_BITS: &str = "1e7";
/// The stages keep no more threads busy than this.
const MAX_THREADS: usize = 4;

/// A flowgraph that is running. Dropping it stops it.
pub struct Run {
    pub(crate) settings: Settings,
    /// How the recording was read, if its name was all there was to go by.
    pub(crate) raw_format: Option<io::SampleFormat>,
    monitor: Monitor,
    thread: Option<JoinHandle<()>>,
}

/// Refuses a run that would write over one of its own files.
fn check_paths(read: &[PathBuf], written: &[PathBuf]) -> Result<()> {
    for (index, path) in written.iter().enumerate() {
        let twice =
            io::is_standard(path) && written[..index].iter().any(|other| io::is_standard(other));
        require!(
            !twice
                && !read
                    .iter()
                    .chain(&written[..index])
                    .any(|other| !io::is_standard(path) && io::same_file(path, other)),
            "{} is used twice in this run and would be overwritten; choose another name",
            path.display()
        );
    }
    Ok(())
}

fn record_path(path: &Path) -> PathBuf {
    if io::extension(path).is_empty() && !io::is_standard(path) && !path.exists() {
        path.with_extension("sigmf-meta")
    } else {
        path.into()
    }
}

impl Description {
    /// Also opens the recording, if the run reads one, since its metadata are settings too.
    pub(crate) fn resolve(
        &self,
        role: Role,
        monitor: &Monitor,
    ) -> Result<(Settings, Option<Recording>)> {
        let from_file = role == Role::Receive
            && (self.is_direct("input") || self.text("radio").or(self.text("rx_radio")).is_none());
        let recording = self
            .text("input")
            .filter(|_| from_file)
            .map(|path| Recording::open(Path::new(path), self.text("format"), monitor))
            .transpose()?;
        Ok((
            Settings::resolve(self, role, recording.as_ref())?,
            recording,
        ))
    }

    /// Checks everything, opens the files and radios, and starts the flowgraph on threads of its own.
    pub fn start(&self, role: Role) -> Result<Run> {
        self.prepare(role, &[], false, Monitor::new())
            .map(Prepared::start)
    }

    /// Does everything that can fail before a sample moves. `others` are files that the caller will write.
    pub(crate) fn prepare(
        &self,
        role: Role,
        others: &[PathBuf],
        announce: bool,
        monitor: Monitor,
    ) -> Result<Prepared> {
        if self.is_direct("radio") {
            radio::supported()?;
        }
        let (mut settings, recording) = self.resolve(role, &monitor)?;
        let [input, output, record] = ["input", "output", "record"].map(|key| settings.path(key));
        require!(
            role != Role::Receive || input.is_some() || settings.receiver.is_some(),
            "rx needs samples; give --input FILE (- for standard input) or --radio PROFILE"
        );
        require!(
            role != Role::Transmit || output.is_some() || settings.transmitter.is_some(),
            "tx needs somewhere to send; give --output FILE (- for standard output) or --radio PROFILE"
        );
        let record = record.map(|path| record_path(&path));
        let mut read: Vec<PathBuf> = ["input", "scheme", "radio"]
            .iter()
            .filter_map(|key| settings.path(key))
            .filter(|path| path.exists())
            .collect();
        read.extend(
            recording
                .iter()
                .flat_map(|recording| {
                    [
                        recording.path.clone(),
                        sigmf::sibling(&recording.path, "sigmf-meta"),
                    ]
                })
                .filter(|path| path.exists()),
        );
        check_paths(
            &read,
            &output
                .iter()
                .chain(&record)
                .flat_map(|path| Recorder::files(path))
                .chain(others.iter().cloned())
                .collect::<Vec<_>>(),
        )?;

        let mut ends = Ends {
            announce,
            ..Ends::default()
        };
        let description = settings.description.clone();
        let sample_format = description.text("format").filter(|_| recording.is_none());
        let recorder =
            |path: &PathBuf| Recorder::open(path, sample_format, settings.baseband, &monitor);
        let (file, copy) = (
            output
                .as_ref()
                .filter(|_| role == Role::Transmit)
                .map(recorder)
                .transpose()?,
            record.as_ref().map(recorder).transpose()?,
        );
        if let Some(path) = &output
            && file.as_ref().is_some_and(Recorder::is_real)
        {
            settings.keep_only_i(&path.display().to_string())?;
        }
        require!(
            !copy.as_ref().is_some_and(Recorder::is_real)
                || settings.baseband
                || settings.real_input,
            "--record would keep only I of complex samples; give a complex format, such as a name ending in .cf32"
        );
        if role != Role::Receive {
            ends.payload_in = input
                .as_ref()
                .map(|path| Sender::open(path, description.flag("repeat")))
                .transpose()?;
        }
        if role != Role::Transmit {
            ends.payload_out = output
                .as_ref()
                .map(|path| Output::open(path).map(|output| output.watched_by(&monitor)))
                .transpose()?;
        }
        let endless = ["bits", "duration"]
            .iter()
            .all(|key| description.text(key).is_none())
            && !description.flag("realtime");
        if endless && file.as_ref().is_some_and(Recorder::is_on_disk) {
            require!(
                !description.flag("repeat"),
                "--repeat into a file would fill the disk; add --duration or --bits"
            );
            if input.is_none() {
                settings.description.set("bits", DEFAULT_FILE_BITS)?;
                monitor.notice(format!(
                    "writing {DEFAULT_FILE_BITS} bits; --bits or --duration sets another length"
                ));
            }
        }
        if settings.transmitter.is_some() || settings.receiver.is_some() {
            let streams = radio::open(
                settings.transmitter.take(),
                settings.receiver.take(),
                &monitor,
            )?;
            (
                (ends.samples_out, settings.transmitter),
                (ends.samples_in, settings.receiver),
            ) = (streams.transmit.unzip(), streams.receive.unzip());
            settings.sample_rate = settings
                .receiver
                .as_ref()
                .or(settings.transmitter.as_ref())
                .map_or(settings.sample_rate, |plan| plan.sample_rate);
        }
        let described = |mut recorder: Recorder| -> Box<dyn Sink<In = Complex32>> {
            let radio = settings.receiver.as_ref();
            recorder.describe(
                settings.sample_rate,
                radio.map(|plan| plan.centre),
                &settings.metadata(radio),
            );
            Box::new(recorder)
        };
        (ends.samples_out, ends.record) = (
            ends.samples_out.or(file.map(described)),
            copy.map(described),
        );
        let raw_format = recording
            .as_ref()
            .filter(|recording| recording.raw)
            .map(|recording| recording.format);
        if let Some(recording) = recording {
            ends.samples_in = Some(Box::new(Replay::new(
                recording,
                description.flag("realtime").then_some(settings.sample_rate),
                &monitor,
            )));
        }

        let size = ends
            .payload_in
            .as_ref()
            .and_then(|sender| sender.upload()?.size);
        if let (Some((format, _)), Some(size)) = (settings.ccsds, size) {
            let padding = size.next_multiple_of(format.frame_bytes as u64) - size;
            if padding > 0 {
                monitor.notice(format!(
                    "CCSDS frames are of one size, so the file gains {padding} zero bytes"
                ));
            }
        }
        settings.announce(&monitor);

        // Unless told not to, FutureSDR serves an open HTTP control port.
        futuresdr::runtime::config::set("ctrlport_enable", false);
        let mut graph = Flowgraph::new();
        build(&mut Chain::new(&mut graph, &monitor), &settings, ends)?;
        Ok(Prepared {
            graph,
            run: Run {
                settings,
                raw_format,
                monitor,
                thread: None,
            },
        })
    }

    /// Adds the transmitter's blocks to a graph of your own. Returns the last, whose `output` gives `Complex32` samples.
    ///
    /// Channel keys that were [`set`](Self::set) put the simulated channel at its end.
    ///
    /// Add the blocks that it feeds first. FutureSDR starts blocks in the order added, and one that has not started
    /// misses the end of a short stream, and never finishes.
    pub fn add_transmitter(&self, graph: &mut Flowgraph) -> Result<(BlockId, Monitor)> {
        let payload_in = self
            .text("input")
            .map(|path| Sender::open(Path::new(path), self.flag("repeat")))
            .transpose()?;
        let (blocks, monitor) = self.add(
            graph,
            Role::Transmit,
            Ends {
                payload_in,
                ..Ends::default()
            },
        )?;
        Ok((blocks[blocks.len() - 1], monitor))
    }

    /// Adds the receiver's blocks to a graph of your own. Returns the first, whose `input` takes `Complex32` samples.
    ///
    /// Add the blocks that feed it afterwards, for the reason given at [`add_transmitter`](Self::add_transmitter).
    pub fn add_receiver(&self, graph: &mut Flowgraph) -> Result<(BlockId, Monitor)> {
        let payload_out = self
            .text("output")
            .map(|path| Output::open(Path::new(path)))
            .transpose()?;
        let (blocks, monitor) = self.add(
            graph,
            Role::Receive,
            Ends {
                payload_out,
                ..Ends::default()
            },
        )?;
        Ok((blocks[0], monitor))
    }

    fn add(
        &self,
        graph: &mut Flowgraph,
        role: Role,
        ends: Ends,
    ) -> Result<(Vec<BlockId>, Monitor)> {
        let mut chain = Chain::new(graph, &Monitor::new());
        build(&mut chain, &Settings::resolve(self, role, None)?, ends)?;
        Ok((
            chain.blocks.iter().map(|block| block.0).collect(),
            chain.monitor,
        ))
    }
}

pub struct Prepared {
    graph: Flowgraph,
    run: Run,
}

impl Prepared {
    pub fn start(mut self) -> Run {
        let monitor = self.run.monitor.clone();
        self.run.thread = Some(std::thread::spawn(move || {
            let threads = std::thread::available_parallelism()
                .map_or(1, |count| count.get().min(MAX_THREADS));
            if let Err(error) =
                Runtime::with_scheduler(SmolScheduler::new(threads, false)).run(self.graph)
            {
                monitor.fail(failed!("the flowgraph failed: {error}"));
            }
            monitor.post(Event::Finished);
        }));
        self.run
    }
}

impl Run {
    /// A handle for reading the statistics while it runs, or for stopping it.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Waits for the end. A receiver that never locked is no error here: its statistics have no BER.
    pub fn wait(mut self) -> Result<Statistics> {
        if self
            .thread
            .take()
            .is_some_and(|thread| thread.join().is_err())
        {
            self.monitor.fail(failed!(
                "the flowgraph's thread panicked; please report this"
            ));
        }
        let failure = self.monitor.shared().failure.clone();
        failure.map_or_else(|| Ok(self.monitor.statistics()), Err)
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.monitor.stop();
    }
}
