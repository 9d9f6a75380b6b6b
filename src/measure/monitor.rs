//! What a running flowgraph shares with whoever watches it.

use super::multipath::BlockFraming;
use super::statistics::Statistics;
use super::steering::{CountedFrame, Gains, Radios, Ration, TransmitLevel};
use super::symbol_log::SymbolLog;
use crate::coding::Scheme;
use crate::{Complex32, Error, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const MAX_WARNINGS: usize = 64;
const MAX_QUEUED_EVENTS: usize = 4096;

/// Something that a run reports as it happens.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// Something that the user should know, which ends nothing.
    Notice(String),
    /// A doubt about the run, which its statistics carry from now on.
    Warning(String),
    /// A CCSDS frame.
    Frame(Vec<u8>),
    /// The flowgraph has ended.
    Finished,
}

/// The latest look at the signal.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct View {
    /// Power by frequency, from minus to plus half the sample rate.
    pub spectrum: Vec<f32>,
    /// Where the receiver is tuned, as a share of the sample rate.
    pub centre: f64,
    /// The mean power of the samples, where 1 is full scale.
    pub power: f32,
    /// Some recovered symbols.
    pub symbols: Vec<Complex32>,
    /// For OFDM: the channel's power gain against its mean, from minus to plus half the symbol rate.
    pub response_db: Vec<f32>,
    /// The symbol periods that the receiver has taken in.
    pub periods: f64,
}

/// Changes asked for while running; the stage concerned takes each.
#[derive(Debug, Default)]
pub struct Requests {
    pub scheme: Option<Scheme>,
    pub esn0_db: Option<f64>,
    pub gain_steps: i32,
    pub transmit_gain_steps: i32,
    pub transmit_level: Option<TransmitLevel>,
}

/// How far the transmitter has got with a file or a stream that has an end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Upload {
    /// `None` for a stream.
    pub size: Option<u64>,
    /// The bytes put into frames, in the first round.
    pub bytes: u64,
    /// The frames that it took, once all of it has been.
    pub frames: Option<u64>,
}

#[derive(Debug, Default)]
#[allow(clippy::struct_excessive_bools, reason = "they are independent")]
pub struct Shared {
    pub statistics: Statistics,
    pub view: View,
    pub requests: Requests,
    /// The first thing that went wrong.
    pub failure: Option<Error>,
    pub pipe_closed: bool,
    /// The receiver's samples were ended by its duration, and not by their source.
    pub duration_reached: bool,
    /// A pipe has kept its reader waiting.
    pub awaiting_input: bool,
    /// The samples that a search of the recording has looked at.
    pub samples_searched: u64,
    /// Seconds of signal that the transmitter has made, and that its sink has taken.
    pub seconds_made: f64,
    pub seconds_sent: Option<f64>,
    /// The frames that the transmitter has made, leaving out idle ones.
    pub frames_made: u64,
    /// The packets of a transport stream that it has taken, leaving out padding.
    pub packets_made: u64,
    pub upload: Option<Upload>,
    /// In a link: a file's frames that have no check of their own, for the meter to count their errors against.
    pub frames_under_way: VecDeque<Vec<u8>>,
    /// Doubts about the run that hold from now on.
    pub warnings: Vec<String>,
    /// A lone transmitter's frame, in seconds.
    pub frame_seconds: Option<f64>,
    /// Set by a modulator whose frames do not last as long as the native framer's.
    pub block_framing: Option<BlockFraming>,
    /// In a link over radios: the last sample has left.
    #[cfg_attr(not(feature = "soapy"), allow(dead_code))]
    pub transmitted: bool,
    pub radios: Radios,
    /// In a sweep over radios: what may be sent, and the frames that have come since it last looked.
    pub ration: Option<Ration>,
    pub frame_log: Option<Vec<CountedFrame>>,
    /// For a caller that wants arrays: the recovered symbols, and a place for any payload if no output is named.
    pub symbol_log: Option<SymbolLog>,
    pub spare_output: Option<PathBuf>,
}

impl Shared {
    /// Notes how far the file's first round has got.
    pub fn record_upload(&mut self, bytes: u64, is_finished: bool) {
        if let Some(upload) = &mut self.upload
            && upload.frames.is_none()
        {
            upload.bytes = bytes;
            if is_finished {
                upload.frames = Some(self.frames_made);
            }
        }
    }

    /// Empties the log of a sweep's frames, which goes on being kept.
    pub fn take_frame_log(&mut self) -> Vec<CountedFrame> {
        let log = self.frame_log.as_mut();
        log.map(std::mem::take).unwrap_or_default()
    }
}

/// As `--gain` takes them.
fn gains_as_text(gains: &Gains) -> String {
    let mut items = Vec::new();
    for (name, db) in gains {
        items.push(format!("{name}={db}"));
    }
    items.join(",")
}

/// A handle on a run: read its statistics and events, change its settings, or stop it. Clones refer to the same run.
#[derive(Clone, Debug)]
pub struct Monitor {
    shared: Arc<Mutex<Shared>>,
    stopped: Arc<AtomicBool>,
    sender: Sender<Event>,
    pub(crate) events: Receiver<Event>,
}

impl Default for Monitor {
    fn default() -> Self {
        Self::new()
    }
}

impl Monitor {
    /// A monitor that no run has reported to yet.
    pub fn new() -> Self {
        let (sender, events) = bounded(MAX_QUEUED_EVENTS);
        Self {
            shared: Arc::default(),
            stopped: Arc::default(),
            sender,
            events,
        }
    }

    /// What has been measured so far.
    pub fn statistics(&self) -> Statistics {
        let shared = self.shared();
        let mut statistics = shared.statistics.clone();
        if let Some((sent, frame)) = shared.seconds_sent.zip(shared.frame_seconds) {
            let frames_under_way = (shared.seconds_made - sent) / frame;
            // A whole number may have been rounded upwards.
            statistics.take_back((frames_under_way - 1e-6).ceil() as u64);
        }
        statistics.locked &= !statistics.radio.stalled;
        statistics
    }

    /// Clears the counters. The state of the link and the warnings stay.
    pub fn reset_statistics(&self) {
        self.shared().statistics.reset();
    }

    /// The doubts that have been raised about the run, as sentences.
    pub fn warnings(&self) -> Vec<String> {
        self.shared().warnings.clone()
    }

    /// The first thing that went wrong.
    pub fn failure(&self) -> Option<Error> {
        self.shared().failure.clone()
    }

    /// The receiver's latest look at the signal.
    pub fn view(&self) -> View {
        self.shared().view.clone()
    }

    /// Takes the oldest event, waiting at most `timeout` for one. Each event goes to only one caller.
    ///
    /// Up to 4096 wait to be taken. Later ones are dropped, except that frames hold up the run.
    pub fn next_event(&self, timeout: Duration) -> Option<Event> {
        self.events.recv_timeout(timeout).ok()
    }

    /// Whether any event is waiting to be taken.
    pub fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    /// Whether a pipe has kept the run waiting for samples.
    pub fn has_awaited_input(&self) -> bool {
        self.shared().awaiting_input
    }

    /// Whether the search for a recording's signal has kept the run waiting.
    pub fn has_searched_long(&self) -> bool {
        const LONG_SEARCH: u64 = 1 << 22;
        self.shared().samples_searched >= LONG_SEARCH
    }

    /// Whether the run stopped because the reader of its output closed the pipe.
    pub fn is_output_closed(&self) -> bool {
        self.shared().pipe_closed
    }

    /// The receiving radio's main gain, as in `VGA 16 dB`.
    pub fn receiver_gain(&self) -> Option<String> {
        let shared = self.shared();
        let (name, db) = shared.radios.receive_gains.as_ref()?.first()?;
        Some(format!("{name} {db} dB"))
    }

    /// All of the receiving radio's gains, as in `VGA=16,LNA=24,AMP=0`.
    pub fn receiver_gains(&self) -> Option<String> {
        self.shared()
            .radios
            .receive_gains
            .as_ref()
            .map(gains_as_text)
    }

    /// All of the transmitting radio's gains, in the same form. `None` if the run has no such radio.
    pub fn transmitter_gains(&self) -> Option<String> {
        self.shared()
            .radios
            .transmit_gains
            .as_ref()
            .map(gains_as_text)
    }

    /// Asks the transmitter to send its next frames in another scheme. One that its frames cannot carry fails the run.
    pub fn request_scheme(&self, scheme: Scheme) {
        self.shared().requests.scheme = Some(scheme);
    }

    /// Asks a simulated channel for another Es/N0, from −100 to 300 dB.
    pub fn request_esn0_db(&self, esn0_db: f64) -> Result<()> {
        require!(
            (-100.0..=300.0).contains(&esn0_db),
            "an Es/N0 of {esn0_db} dB is out of range; give one from -100 to 300"
        );
        self.shared().requests.esn0_db = Some(esn0_db);
        Ok(())
    }

    /// Asks the receiving radio to raise its main gain by so many steps of at least 1 dB, or to lower it if negative.
    /// From then on it does not find its own gains.
    pub fn request_gain_steps(&self, steps: i32) {
        let requests = &mut self.shared().requests;
        requests.gain_steps = requests.gain_steps.saturating_add(steps);
    }

    /// Asks the same of the transmitting radio.
    pub fn request_transmit_gain_steps(&self, steps: i32) {
        let requests = &mut self.shared().requests;
        requests.transmit_gain_steps = requests.transmit_gain_steps.saturating_add(steps);
    }

    #[cfg(feature = "soapy")]
    pub(crate) fn is_of_same_run(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared)
    }

    /// Ends the run soon.
    pub fn stop(&self) {
        self.stopped.store(true, Ordering::Relaxed);
    }

    /// Whether the run has been told to stop, or has failed.
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }

    /// Hold this only to copy or count: never across I/O, so that a slow terminal cannot stall the samples.
    pub(crate) fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Stops the run with an error, unless it already has one.
    pub fn fail(&self, error: Error) {
        self.shared().failure.get_or_insert(error);
        self.stop();
    }

    /// Dropped if nobody is reading.
    pub(crate) fn post(&self, event: Event) {
        let _ = self.sender.try_send(event);
    }

    /// Posts an [`Event::Notice`].
    pub fn notice(&self, message: String) {
        self.post(Event::Notice(message));
    }

    /// Adds a sentence to the run's warnings, unless it is there already. The first 64 are kept.
    pub fn warn(&self, warning: String) {
        let mut shared = self.shared();
        if shared.warnings.len() < MAX_WARNINGS && !shared.warnings.contains(&warning) {
            shared.warnings.push(warning.clone());
            drop(shared);
            self.post(Event::Warning(warning));
        }
    }

    /// Waits for room, for what must not be lost.
    pub(crate) fn deliver(&self, mut event: Event) {
        while let Err(refused) = self.sender.send_timeout(event, Duration::from_millis(50)) {
            if self.is_stopped() {
                return;
            }
            event = refused.into_inner();
        }
    }
}
