//! What a running flowgraph shares with whoever watches it.

use super::Statistics;
use crate::coding::Scheme;
use crate::{Complex32, Error};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const MAX_WARNINGS: usize = 64;

#[derive(Debug)]
pub enum Event {
    /// Something that the user should know, which ends nothing.
    Notice(String),
    /// A doubt about the run, which its statistics carry from now on.
    Warning(String),
    /// A CCSDS frame.
    Frame(Vec<u8>),
    Finished,
}

/// The latest look at the signal.
#[derive(Clone, Debug, Default)]
pub struct View {
    /// Power by frequency, from minus to plus half the sample rate.
    pub spectrum: Vec<f32>,
    pub power: f32,
    pub symbols: Vec<Complex32>,
    /// The symbol periods that the receiver has taken in.
    pub periods: f64,
}

/// Changes asked for while running; the stage concerned takes each.
#[derive(Debug, Default)]
pub struct Requests {
    pub scheme: Option<Scheme>,
    pub esn0_db: Option<f64>,
    pub gain_steps: i32,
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
pub struct Shared {
    pub statistics: Statistics,
    pub view: View,
    pub requests: Requests,
    /// The first thing that went wrong.
    pub failure: Option<Error>,
    pub pipe_closed: bool,
    /// A pipe has kept its reader waiting.
    pub awaiting_input: bool,
    /// Seconds of signal that the transmitter has made, and that its sink has taken.
    pub seconds_made: f64,
    pub seconds_sent: Option<f64>,
    /// The frames that the transmitter has made, leaving out idle ones.
    pub frames_made: u64,
    pub upload: Option<Upload>,
    /// Doubts about the run that hold from now on.
    pub warnings: Vec<String>,
    /// A lone transmitter's frame, in seconds.
    pub frame_seconds: Option<f64>,
    /// In a link over radios: the last sample has left.
    #[cfg_attr(not(feature = "soapy"), allow(dead_code))]
    pub transmitted: bool,
    /// The receiver's main gain, as text.
    pub gain: Option<String>,
}

/// A handle on a run: read its statistics, or stop it. Clones refer to the same run.
#[derive(Clone, Debug)]
pub struct Monitor {
    shared: Arc<Mutex<Shared>>,
    stopped: Arc<AtomicBool>,
    sender: Sender<Event>,
    pub(crate) events: Receiver<Event>,
}

impl Monitor {
    pub(crate) fn new() -> Self {
        let (sender, events) = bounded(4096);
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
            statistics.take_back(((shared.seconds_made - sent) / frame - 1e-6).ceil() as u64);
        }
        statistics.locked &= !statistics.radio.stalled;
        statistics
    }

    /// Ends the run soon.
    pub fn stop(&self) {
        self.stopped.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }

    /// Hold this only to copy or count: never across I/O, so that a slow terminal cannot stall the samples.
    pub(crate) fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn fail(&self, error: Error) {
        self.shared().failure.get_or_insert(error);
        self.stop();
    }

    /// Dropped if nobody is reading.
    pub(crate) fn post(&self, event: Event) {
        let _ = self.sender.try_send(event);
    }

    pub(crate) fn notice(&self, message: String) {
        self.post(Event::Notice(message));
    }

    /// Adds a sentence to the run's warnings, unless it is there already.
    pub(crate) fn warn(&self, warning: String) {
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
