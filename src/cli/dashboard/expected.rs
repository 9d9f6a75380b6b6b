//! The BER that a decoder with ideal synchronisation would have at the link's Eb/N0, worked out on the side.
//!
//! It is exact theory where there is any. Otherwise a simulation goes on in short spells until its interval is within
//! 5 %, and the figure is marked with `~` until then. With too few errors to go by, an upper bound is shown.

use crate::analysis::{Awgn, Measure, Tally, Trial, theory};
use crate::{Decision, Scheme};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

/// The simulation works for this long, then rests for longer, so that the samples keep the processor.
const SPELL: Duration = Duration::from_millis(20);
const REST: Duration = Duration::from_millis(60);
/// The most processor time that one figure gets.
const MOST_SPELLS: u32 = 1500;
/// The half width of the interval, over the BER, at which a figure is final, and at which it is worth showing.
const PRECISE: f64 = 0.05;
const ROUGH: f64 = 0.5;
/// On a steep curve, a change of this much moves the BER by about 5 %.
const TOLERANCE_DB: f64 = 0.02;
/// A wandering Eb/N0 starts a new figure no more often than this.
const LEAST_LIFE: Duration = Duration::from_secs(1);

type Figure = Mutex<Option<String>>;

struct Job {
    scheme: String,
    ebn0_db: f64,
    started: Instant,
    /// The simulation ends when this is dropped.
    figure: Arc<Figure>,
}

pub struct Expected {
    /// The run's own scheme, which may not be in the catalogue.
    given: Scheme,
    decision: Decision,
    job: Option<Job>,
}

/// The text for a tally, and whether it is final. `bound` is theory's upper bound.
fn describe(tally: &Tally, bound: Option<f64>) -> Option<(String, bool)> {
    let estimate = tally.estimate(Measure::Bits)?;
    let ber = estimate.rate;
    let doubt = (estimate.high - estimate.low) / (2.0 * ber);
    if doubt <= PRECISE {
        Some((format!("{ber:.1e}"), true))
    } else if doubt <= ROUGH {
        Some((format!("~{ber:.1e}"), false))
    } else {
        let limit = estimate.high.min(bound.unwrap_or(f64::INFINITY));
        Some((format!("<{limit:.1e}"), false))
    }
}

/// Returns `None` if the figure is no longer wanted.
fn show(figure: &Weak<Figure>, text: String) -> Option<()> {
    let figure = figure.upgrade()?;
    *figure.lock().unwrap_or_else(PoisonError::into_inner) = Some(text);
    Some(())
}

fn work(scheme: &Scheme, decision: Decision, ebn0_db: f64, figure: &Weak<Figure>) -> Option<()> {
    let mut bound = None;
    if let Some(curve) = theory::curve(scheme, decision, Measure::Bits) {
        let ber = curve.at(ebn0_db);
        if curve.is_exact() {
            return show(figure, format!("{ber:.1e}"));
        }
        bound = Some(ber);
    }
    let mut trial = Awgn::new(scheme).decision(decision).simulator().ok()?;
    let mut tally = Tally::default();
    for _ in 0..MOST_SPELLS {
        let start = Instant::now();
        while start.elapsed() < SPELL {
            let seed = tally.bits();
            tally.merge(&trial.run(ebn0_db, seed).ok()?);
        }
        let (text, is_final) = describe(&tally, bound)?;
        show(figure, text)?;
        if is_final {
            break;
        }
        std::thread::sleep(REST);
    }
    Some(())
}

impl Job {
    fn is_near(&self, ebn0_db: f64) -> bool {
        (self.ebn0_db - ebn0_db).abs() <= TOLERANCE_DB
    }

    fn serves(&self, scheme: &str, ebn0_db: f64) -> bool {
        self.scheme == scheme && (self.is_near(ebn0_db) || self.started.elapsed() < LEAST_LIFE)
    }
}

impl Expected {
    pub fn new(given: &Scheme, decision: Decision) -> Self {
        Self {
            given: given.clone(),
            decision,
            job: None,
        }
    }

    fn start(&self, name: &str, ebn0_db: f64) -> Option<Job> {
        let scheme = if name == self.given.name() {
            self.given.clone()
        } else {
            name.parse().ok()?
        };
        let figure = Arc::default();
        let shared = Arc::downgrade(&figure);
        let decision = self.decision;
        std::thread::spawn(move || work(&scheme, decision, ebn0_db, &shared));
        Some(Job {
            scheme: name.into(),
            ebn0_db,
            started: Instant::now(),
            figure,
        })
    }

    /// The latest figure for the scheme of this name.
    pub fn at(&mut self, name: &str, ebn0_db: f64) -> Option<String> {
        if !self
            .job
            .as_ref()
            .is_some_and(|job| job.serves(name, ebn0_db))
        {
            self.job = self.start(name, ebn0_db);
        }
        let job = self.job.as_ref()?;
        let figure = job.figure.lock().unwrap_or_else(PoisonError::into_inner);
        let text = figure.clone()?;
        let is_stale = !job.is_near(ebn0_db) && text.starts_with(|c: char| c.is_ascii_digit());
        Some(if is_stale { format!("~{text}") } else { text })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_final_figure_is_within_a_tenth_of_a_long_sweep() {
        // From `sweep --ebn0 6 --errors 1e6 --bits 1e11`.
        let figure = Arc::default();
        work(
            &"tcm:8:psk8".parse().unwrap(),
            Decision::Soft,
            6.0,
            &Arc::downgrade(&figure),
        );
        let shown: f64 = figure.lock().unwrap().as_ref().unwrap().parse().unwrap();
        assert!((shown / 1.08e-4 - 1.0).abs() < 0.1, "{shown}");
    }
}
