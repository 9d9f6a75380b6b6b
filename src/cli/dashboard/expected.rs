//! The BER that a decoder with ideal synchronisation would have at the link's Eb/N0, worked out on the side.
//!
//! It is exact theory where there is any. Otherwise a simulation goes on in short spells until its interval is within
//! 5 %, and the figure is marked with `~` until then. With too few errors to go by, an upper bound is shown.

use crate::analysis::theory::{self, Measure};
use crate::analysis::trial::{SymbolTrial, Trial};
use crate::coding::Axes;
use crate::coding::{Decision, DecoderOptions, Scheme};
use crate::measure::ErrorCount;
use crate::random::SplitMix;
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
    decision: Decision,
    job: Option<Job>,
}

/// The text for a count, and whether it is final. `bound` is theory's upper bound.
fn describe(count: &ErrorCount, bound: Option<f64>) -> Option<(String, bool)> {
    let (low, high) = count.interval()?;
    let ber = count.ber()?;
    let doubt = (high - low) / (2.0 * ber);
    if doubt <= PRECISE {
        Some((format!("{ber:.1e}"), true))
    } else if doubt <= ROUGH {
        Some((format!("~{ber:.1e}"), false))
    } else {
        Some((format!("<{:.1e}", bound.unwrap_or(high).min(high)), false))
    }
}

fn work(scheme: &Scheme, decision: Decision, ebn0_db: f64, figure: &Weak<Figure>) -> Option<()> {
    let show = |text: String| {
        *figure
            .upgrade()?
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = Some(text);
        Some(())
    };
    let theory = theory::curve(scheme, decision, Measure::Bits);
    let bound = theory.as_ref().map(|curve| (curve.rate)(ebn0_db));
    if theory.is_some_and(|curve| curve.exact) {
        return show(format!("{:.1e}", bound?));
    }
    let options = DecoderOptions::new(decision, Axes::Iq.frame_bytes(scheme).ok()?);
    let mut trial = SymbolTrial::new(scheme, options).ok()?;
    let mut count = ErrorCount::default();
    for _ in 0..MOST_SPELLS {
        let start = Instant::now();
        while start.elapsed() < SPELL {
            count.merge(
                &trial
                    .run(ebn0_db, SplitMix::keyed(&[count.bits]))
                    .ok()?
                    .count,
            );
        }
        let (text, is_final) = describe(&count, bound)?;
        show(text)?;
        if is_final {
            break;
        }
        std::thread::sleep(REST);
    }
    Some(())
}

impl Expected {
    pub fn new(decision: Decision) -> Self {
        Self {
            decision,
            job: None,
        }
    }

    /// The latest figure for the scheme `name`, which is `given` or one from the catalogue.
    pub fn at(
        &mut self,
        name: Option<&str>,
        given: &Scheme,
        ebn0_db: Option<f64>,
    ) -> Option<String> {
        let name = name?;
        let ebn0_db = ebn0_db?;
        let is_near = |job: &Job| (job.ebn0_db - ebn0_db).abs() <= TOLERANCE_DB;
        let is_kept =
            |job: &Job| job.scheme == name && (is_near(job) || job.started.elapsed() < LEAST_LIFE);
        if !self.job.as_ref().is_some_and(is_kept) {
            let scheme = if name == given.name() {
                given.clone()
            } else {
                Scheme::recorded(name, None).ok()?
            };
            let figure = Arc::default();
            let shared = Arc::downgrade(&figure);
            let decision = self.decision;
            std::thread::spawn(move || work(&scheme, decision, ebn0_db, &shared));
            self.job = Some(Job {
                scheme: name.into(),
                ebn0_db,
                started: Instant::now(),
                figure,
            });
        }
        let job = self.job.as_ref()?;
        let text = job
            .figure
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()?;
        let is_stale = !is_near(job) && text.starts_with(|c: char| c.is_ascii_digit());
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
