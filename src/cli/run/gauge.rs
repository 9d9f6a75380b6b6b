//! Takes readings of a run.

use crate::cli::readout::{Content, Readout};
use crate::flowgraph::{Review, Settings};
use crate::io::memory::file_length;
use crate::{Monitor, Role, Run};
use std::path::Path;
use std::time::Instant;

pub struct Gauge {
    settings: Settings,
    monitor: Monitor,
    pub review: Review,
    pub start: Instant,
    /// The greatest fraction that has been given.
    furthest: f64,
}

impl Gauge {
    pub fn new(run: &Run) -> Self {
        Self {
            settings: run.settings().clone(),
            monitor: run.monitor().clone(),
            review: Review::new(run.settings(), run.monitor()),
            start: Instant::now(),
            furthest: 0.0,
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn readout(&mut self, last: bool) -> Readout {
        let monitor = &self.monitor;
        let settings = &self.settings;
        let seconds = self.start.elapsed().as_secs_f64();
        let statistics = monitor.statistics();
        let mut symbols = monitor.view().periods;
        if settings.role() == Role::Transmit || symbols == 0.0 {
            symbols = statistics.symbols() as f64;
        }
        Readout {
            doubts: self.review.doubts(&statistics, last),
            standing: monitor.warnings(),
            statistics,
            role: settings.role(),
            counts_nothing: !settings.has_meter() && !settings.has_frames(),
            content: Content::of(settings),
            symbol_rate: Some(settings.symbol_rate()),
            transmit_gains: monitor.transmitter_gains(),
            receive_gains: monitor.receiver_gains(),
            seconds,
            throughput: symbols / seconds.max(1e-6),
            last,
        }
    }

    fn limit(&self, key: &str) -> Option<f64> {
        self.settings.description().text(key)?.parse().ok()
    }

    fn input_bytes(&self) -> Option<u64> {
        file_length(Path::new(self.settings.description().text("input")?))
    }

    /// The payload's bits, if the run ends with them: those of `--bits`, or of a file that is sent once.
    fn bits_wanted(&self) -> Option<f64> {
        let is_repeated = self.settings.description().is_on("repeat");
        if self.settings.role() == Role::Receive || is_repeated {
            return self.limit("bits");
        }
        let file_bits = 8.0 * self.input_bytes().unwrap_or(0) as f64;
        if file_bits == 0.0 {
            return self.limit("bits");
        }
        Some(file_bits.min(self.limit("bits").unwrap_or(f64::MAX)))
    }

    /// The symbol periods in the recording that is received, if they can be told from its size.
    fn periods_recorded(&self) -> Option<f64> {
        let settings = &self.settings;
        let samples = self.input_bytes()? / settings.raw_format()?.sample_bytes() as u64;
        Some(samples as f64 * settings.symbol_rate() / settings.sample_rate())
    }

    /// The share of the run that is done, by whichever of its limits is nearest. `None` if none is known.
    pub fn fraction(&mut self) -> Option<f64> {
        let statistics = self.monitor.statistics();
        let periods = self.monitor.view().periods.max(statistics.symbols() as f64);
        let mut shares = Vec::new();
        if let Some(bits) = self.bits_wanted() {
            let mut done = statistics.payload_bits() as f64;
            // A link's transmitter ends the run whether or not any bits arrive.
            if done == 0.0 && self.settings.role() == Role::Link {
                done = periods * self.settings.bits_per_symbol(self.settings.scheme());
            }
            shares.push(done / bits);
        }
        if let Some(seconds) = self.limit("duration") {
            shares.push(periods / (seconds * self.settings.symbol_rate()));
        }
        if let Some(recorded) = self.periods_recorded() {
            shares.push(periods / recorded);
        }
        let nearest = shares.into_iter().reduce(f64::max)?;
        self.furthest = nearest.clamp(self.furthest, 1.0);
        Some(self.furthest)
    }
}
