//! The BER that an ideal receiver would have at the measured Eb/N0, worked out on the side.

use crate::analysis::theory::{self, Measure};
use crate::analysis::trial::{SymbolTrial, Trial};
use crate::coding::{Decision, DecoderOptions, Scheme};
use crate::frame::Axes;
use crate::measure::ErrorCount;
use crate::random::SplitMix;
use std::collections::HashMap;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// Each figure gets this long, with ten times as long between them, so that the samples keep the processor.
const EFFORT: Duration = Duration::from_millis(50);
/// Figures per decibel.
const STEPS: f64 = 10.0;

type Key = (String, i32);

pub struct Expected {
    decision: Decision,
    known: HashMap<Key, String>,
    working: Option<JoinHandle<(Key, String)>>,
    shown: Option<Key>,
}

/// A short simulation where that sees errors, and theory where it cannot.
fn figure(scheme: &Scheme, decision: Decision, ebn0_db: f64) -> Option<String> {
    let mut trial = SymbolTrial::new(scheme, DecoderOptions::new(decision, Axes::Iq.frame_bytes(scheme).ok()?)).ok()?;
    let (start, mut count) = (Instant::now(), ErrorCount::default());
    while count.errors < 3000 && start.elapsed() < EFFORT {
        count.merge(&trial.run(ebn0_db, SplitMix(count.bits)).ok()?.count);
    }
    match (count.errors < 200).then(|| theory::curve(scheme, decision, Measure::Bits)).flatten() {
        Some(curve) => Some(format!("{:.1e}", (curve.rate)(ebn0_db))),
        None if count.errors >= 30 => Some(format!("{:.1e}", count.ber()?)),
        None => Some(format!("below {:.0e}", count.interval()?.1)),
    }
}

impl Expected {
    pub fn new(decision: Decision) -> Self {
        Self { decision, known: HashMap::new(), working: None, shown: None }
    }

    /// The latest figure for the scheme `name`, which is `given` or one from the catalogue.
    pub fn at(&mut self, name: Option<&str>, given: &Scheme, ebn0_db: Option<f64>) -> Option<String> {
        self.known.extend(self.working.take_if(|thread| thread.is_finished()).and_then(|thread| thread.join().ok()));
        let key: Key = (name?.into(), (ebn0_db? * STEPS).round() as i32);
        if self.known.contains_key(&key) {
            self.shown = Some(key.clone());
        } else if self.working.is_none() {
            let (key, given, decision) = (key.clone(), given.clone(), self.decision);
            let pause = if self.known.is_empty() { Duration::ZERO } else { 10 * EFFORT };
            self.working = Some(std::thread::spawn(move || {
                std::thread::sleep(pause);
                let scheme = if key.0 == given.name() { Some(given) } else { key.0.parse().ok() };
                let text = scheme.and_then(|scheme| figure(&scheme, decision, f64::from(key.1) / STEPS));
                (key, text.unwrap_or_else(|| "-".into()))
            }));
        }
        self.shown
            .as_ref()
            .filter(|shown| shown.0 == key.0 && (shown.1 - key.1).abs() <= 2)
            .and_then(|shown| self.known.get(shown))
            .cloned()
    }
}
