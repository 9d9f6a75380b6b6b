//! Does everything that can fail before a sample moves: opens the files and radios, and builds the blocks.

use super::audio_search::{audio_found, found_note};
use super::host::AnyHost;
use super::search::{Discovery, discover};
use super::{Description, Graph, Prepared, Run, Settings};
use crate::Result;
use crate::blocks::{self, RuntimeHost};
use crate::blueprint::radios::{self, RadioPort};
use crate::blueprint::{Context, Spec};
use crate::io::radio::{self, Direction, Plan};
use crate::io::{self, Recorder, Recording, sigmf};
use crate::link;
use crate::measure::Monitor;
use crate::setting::{Given, Group, Role};
use futuresdr::runtime::{BlockId, Flowgraph};
use std::path::{Path, PathBuf};

/// What the caller of a run wants of it, beyond its settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Launch {
    /// The run reports to this, from the opening of its files on.
    pub monitor: Monitor,
    /// The file that the settings came from, which the run must not write over.
    pub flowgraph: Option<PathBuf>,
    /// Files that the caller will write, which must not be any of the run's.
    pub also_written: Vec<PathBuf>,
    /// Whether the caller reads the monitor's events without fail, so that received frames can be sent there.
    pub announce_frames: bool,
}

impl Launch {
    /// A launch that reports to this monitor.
    pub fn new(monitor: &Monitor) -> Self {
        Self {
            monitor: monitor.clone(),
            flowgraph: None,
            also_written: Vec::new(),
            announce_frames: false,
        }
    }

    fn context(&self) -> Context {
        let mut context = Context::new(&self.monitor);
        context.announce_frames = self.announce_frames;
        context
    }

    /// Refuses a run that would write over one of its own files.
    fn check_paths(&self, read: Vec<PathBuf>, written: &[PathBuf]) -> Result<()> {
        let mut used = Vec::new();
        for path in read {
            if path.extension().is_none() || sigmf::is_pair(&path) {
                used.extend(["sigmf-data", "sigmf-meta"].map(|kind| sigmf::sibling(&path, kind)));
            }
            used.push(path);
        }
        require!(
            used.iter().filter(|path| io::is_standard(path)).count() <= 1,
            "standard input is read twice; in a graph, let one block read it, and name that one in the other's inputs"
        );
        used.retain(|path| path.exists() && !io::is_standard(path));
        let mut written: Vec<PathBuf> = written
            .iter()
            .flat_map(|path| Recorder::files(path))
            .collect();
        written.extend_from_slice(&self.also_written);
        for path in written {
            let is_flowgraph = |file: &PathBuf| file.is_file() && io::same_file(file, &path);
            require!(
                !self.flowgraph.as_ref().is_some_and(is_flowgraph),
                "{} is the flowgraph and would be overwritten; choose another name",
                path.display()
            );
            let clashes = |other: &PathBuf| {
                if io::is_standard(&path) {
                    io::is_standard(other)
                } else {
                    io::same_file(&path, other)
                }
            };
            require!(
                !used.iter().any(clashes),
                "{} is used twice in this run and would be overwritten; choose another name",
                path.display()
            );
            used.push(path);
        }
        Ok(())
    }

    fn build(&self, graph: &Graph, mut context: Context, settings: Settings) -> Result<Prepared> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        context.threads = graph.threads.unwrap_or(cores);
        let mut host = RuntimeHost::closed(&self.monitor);
        let feeders = graph.build(AnyHost::Runtime(&mut host), &mut context)?;
        let mut runtime_graph = Flowgraph::new();
        host.install(&mut runtime_graph, &feeders)?;
        Ok(Prepared {
            work: Box::new(|| blocks::run(runtime_graph).map(drop)),
            settings,
            monitor: self.monitor.clone(),
            checks: context.checks,
        })
    }

    fn build_stations(&self, config: link::Config, mut settings: Settings) -> Result<Prepared> {
        let (read, written) = settings.station_files();
        self.check_paths(read, &written)?;
        let work = settings.open_stations(config, &self.monitor)?;
        settings.announce(&self.monitor);
        Ok(Prepared {
            work,
            settings,
            monitor: self.monitor.clone(),
            checks: Vec::new(),
        })
    }
}

impl Graph {
    fn radio_plan(&self, kind: &str, direction: Direction) -> Result<Option<Plan>> {
        let Some(node) = self.first_of(kind) else {
            return Ok(None);
        };
        let plan = RadioPort::read(&node.spec.values).and_then(|port| port.plan(direction));
        plan.map(Some).map_err(|error| self.blame(node, error))
    }

    /// Whether a block reads standard input.
    pub fn reads_standard_input(&self) -> bool {
        self.files_read().iter().any(|path| io::is_standard(path))
    }

    /// Opens the files and radios, and builds the blocks.
    pub fn prepare(&self, launch: &Launch) -> Result<Prepared> {
        launch.check_paths(self.files_read(), &self.files_written())?;
        let settings = Settings::of_graph(self)?;
        let mut context = launch.context();
        let transmit = self.radio_plan(radios::SINK, Direction::Transmit)?;
        let receive = self.radio_plan(radios::SOURCE, Direction::Receive)?;
        radios::open(transmit, receive, &mut context)?;
        launch.build(self, context, settings)
    }

    /// Prepares the graph, and starts it on threads of its own.
    pub fn start(&self) -> Result<Run> {
        Ok(self.prepare(&Launch::new(&Monitor::new()))?.start())
    }
}

impl Description {
    /// Opens the recording, if the run reads one, since its metadata are settings too.
    pub(super) fn open_recording(
        &self,
        role: Role,
        monitor: &Monitor,
    ) -> Result<Option<Recording>> {
        let has_radio = self.text("radio").or(self.text("rx_radio")).is_some();
        if self.bit_file(role).is_some() {
            return Ok(None);
        }
        let reads_file = role == Role::Receive && (self.is_direct("input") || !has_radio);
        match self.text("input") {
            Some(path) if reads_file => {
                let open = match self.audio() {
                    Some(_) => Recording::open_audio,
                    None => Recording::open,
                };
                open(Path::new(path), self.text("format"), monitor).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The settings with what a search finds in the recording, which is left at its first sample if it can be.
    fn search(
        &self,
        plain: &Settings,
        recording: &mut Recording,
        monitor: &Monitor,
    ) -> Result<Settings> {
        let is_audio = plain.is_audio();
        let is_live_audio = is_audio && !recording.is_on_disk;
        if is_live_audio || !plain.format.needs_search(&plain.stated) {
            return Ok(plain.clone());
        }
        let mut discovery = discover(plain, recording, monitor);
        if is_audio {
            // Its waveform is known, so the search only names the other signals that it saw.
            discovery = Discovery {
                advice: discovery.advice,
                is_cut: discovery.is_cut,
                ..Discovery::default()
            };
        } else if let Some(framing) = audio_found(&discovery) {
            discovery = Discovery {
                values: vec![("framing", framing.into())],
                notes: vec![found_note(framing)],
                is_cut: discovery.is_cut,
                ..Discovery::default()
            };
        } else if plain.is_real_passband()
            && let Some(advice) = self.audio_advice(&discovery.advice)
        {
            discovery.advice.insert(0, advice);
        }
        if discovery.is_cut
            && recording.is_on_disk
            && let Some(whole) = self.open_recording(Role::Receive, &Monitor::new())?
        {
            *recording = whole;
        }
        Settings::resolve_with(self, Role::Receive, Some(recording), discovery)
    }

    /// Checks the settings and fills in the defaults, with nothing started and nothing written. A recording on disk is
    /// searched for those that it does not state.
    pub fn settings(&self, role: Role) -> Result<Settings> {
        if let Some((description, note)) = self.heard_as_audio(role) {
            let mut settings = description.settings(role)?;
            settings.notes.push(note);
            return Ok(settings);
        }
        // A stopped monitor keeps an idle pipe from being waited for.
        let monitor = Monitor::new();
        monitor.stop();
        let recording = self.open_recording(role, &monitor)?;
        let mut settings = Settings::resolve(self, role, recording.as_ref())?;
        if let Some(mut recording) = recording.filter(|recording| recording.is_on_disk) {
            settings = self.search(&settings, &mut recording, &Monitor::new())?;
        }
        let mut warnings = monitor.shared().warnings.clone();
        warnings.append(&mut settings.warnings);
        settings.warnings = warnings;
        Ok(settings)
    }

    /// Checks everything, opens the files and radios, and builds the blocks.
    pub fn prepare(&self, role: Role, launch: &Launch) -> Result<Prepared> {
        if self.is_direct("radio") {
            radio::supported()?;
        }
        if let Some((description, note)) = self.heard_as_audio(role) {
            launch.monitor.notice(note);
            return description.prepare(role, launch);
        }
        let mut context = launch.context();
        context.recording = self.open_recording(role, &launch.monitor)?;
        let mut settings = Settings::resolve(self, role, context.recording.as_ref())?;
        if let Some(config) = settings.station.clone() {
            return launch.build_stations(config, settings);
        }
        settings.require_ends()?;
        if let Some(recording) = &mut context.recording {
            settings = self.search(&settings, recording, &launch.monitor)?;
        }
        settings.fit_to_files()?;
        let graph = settings.spell_out()?;
        launch.check_paths(graph.files_read(), &graph.files_written())?;
        settings.open_radios(&mut context)?;
        settings.announce(&launch.monitor);
        launch.build(&settings.spell_out()?, context, settings)
    }

    /// Checks everything, opens the files and radios, and starts the flowgraph on threads of its own.
    pub fn start(&self, role: Role) -> Result<Run> {
        Ok(self.prepare(role, &Launch::new(&Monitor::new()))?.start())
    }

    /// Adds the transmitter's blocks to a graph of your own. Returns the last, whose `output` gives `Complex32` samples.
    ///
    /// Channel keys that were [`set`](Self::set) put the simulated channel at its end. Start the graph with
    /// [`blocks::run`](crate::blocks::run).
    pub fn add_transmitter(&self, graph: &mut Flowgraph) -> Result<(BlockId, Monitor)> {
        let settings = Settings::resolve(self, Role::Transmit, None)?;
        let (blocks, monitor) = add_chain(graph, settings.transmit_chain(), 1)?;
        Ok((blocks[blocks.len() - 1], monitor))
    }

    /// Adds the receiver's blocks to a graph of your own. Returns the first, whose `input` takes `Complex32` samples.
    ///
    /// Start the graph with [`blocks::run`](crate::blocks::run). A slow decoder starts threads only if `threads` was set.
    pub fn add_receiver(&self, graph: &mut Flowgraph) -> Result<(BlockId, Monitor)> {
        let settings = Settings::resolve(self, Role::Receive, None)?;
        let threads = settings.run.threads.unwrap_or(1);
        let (blocks, monitor) = add_chain(graph, settings.receive_chain(), threads)?;
        Ok((blocks[0], monitor))
    }
}

fn add_chain(
    graph: &mut Flowgraph,
    specs: Vec<Spec>,
    threads: usize,
) -> Result<(Vec<BlockId>, Monitor)> {
    let monitor = Monitor::new();
    let mut host = RuntimeHost::new(&monitor);
    let mut context = Context::new(&monitor);
    context.threads = threads;
    let feeders = Graph::chain(specs)?.build(AnyHost::Runtime(&mut host), &mut context)?;
    Ok((host.install(graph, &feeders)?, monitor))
}
