//! Holds a source to the clock by sleeping.

use std::time::{Duration, Instant};

/// The longest sleep, so that a request to stop is seen soon.
pub const NAP: Duration = Duration::from_millis(50);

#[derive(Default)]
pub struct Pacer {
    start: Option<Instant>,
}

impl Pacer {
    /// Whether `seconds` have passed since the first call. If not, it has slept for some or all of the rest.
    pub fn reached(&mut self, seconds: f64) -> bool {
        let start = self.start.get_or_insert_with(Instant::now);
        let early = seconds - start.elapsed().as_secs_f64();
        std::thread::sleep(Duration::from_secs_f64(early.clamp(0.0, NAP.as_secs_f64())));
        early <= NAP.as_secs_f64()
    }
}
