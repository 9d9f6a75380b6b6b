//! Errored, severely errored and unavailable seconds, as in ITU-T G.821.
//!
//! A second is errored if it has any error, and severely errored if its BER is over 10⁻³ or it had no signal. Ten
//! severely errored seconds in a row start unavailable time, and ten better ones end it; the ten belong to the period
//! that they start. Errored and severely errored seconds are counted only in available time. Seconds are those of the
//! signal, not of the clock, from the first frame on, and a last part of a second counts as one.

use std::ops::Range;

const SEVERE_BER: f64 = 1e-3;
const CHANGE_SECONDS: u64 = 10;

/// Seconds of signal, classed as in ITU-T G.821. The first two counts leave out unavailable time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct G821Seconds {
    /// Seconds with any error, or with no signal.
    pub errored: u64,
    /// Seconds with a BER over 10⁻³, or with no signal.
    pub severely_errored: u64,
    /// The time from ten severely errored seconds in a row until ten better ones.
    pub unavailable: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Availability {
    /// When the present second began, and what it has held so far.
    second: Option<f64>,
    bits: f64,
    errors: u64,
    no_signal: bool,
    counted: G821Seconds,
    unavailable: bool,
    /// The latest seconds, all of the kind that would change the state, and how many of them were errored.
    streak: u64,
    streak_errored: u64,
    /// The end of the last frame, and how long after it the receiver is known to have had no lock.
    signal_until: Option<f64>,
    unlocked_until: Option<f64>,
}

impl Availability {
    /// Starts the count at `time`, before any frame.
    pub fn start_at(&mut self, time: f64) {
        self.second = Some(time);
        self.signal_until = Some(time);
    }

    fn close_second(&mut self) {
        let severe = self.no_signal || self.errors as f64 > SEVERE_BER * self.bits;
        let errored = u64::from(severe || self.errors > 0);
        if severe != self.unavailable {
            self.streak += 1;
            self.streak_errored += errored;
        } else {
            self.end_streak();
            if self.unavailable {
                self.counted.unavailable += 1;
            } else {
                self.counted.errored += errored;
            }
        }
        if self.streak == CHANGE_SECONDS {
            self.unavailable = severe;
            if severe {
                self.counted.unavailable += self.streak;
            } else {
                self.counted.errored += self.streak_errored;
            }
            self.streak = 0;
            self.streak_errored = 0;
        }
        self.bits = 0.0;
        self.errors = 0;
        self.no_signal = false;
    }

    /// Counts a streak that was too short to change the state.
    fn end_streak(&mut self) {
        if self.unavailable {
            self.counted.unavailable += self.streak;
        } else {
            self.counted.errored += self.streak;
            self.counted.severely_errored += self.streak;
        }
        self.streak = 0;
        self.streak_errored = 0;
    }

    /// Calls `visit` for each second that `span` touches, with the share of the span, from 0 to 1, that lies in it.
    fn walk(&mut self, span: Range<f64>, mut visit: impl FnMut(&mut Self, Range<f64>)) {
        let mut second = *self.second.get_or_insert(span.start);
        let length = (span.end - span.start).max(f64::MIN_POSITIVE);
        let mut done = 0.0;
        loop {
            let next = second + 1.0;
            if next > span.start {
                let share = ((next - span.start) / length).min(1.0);
                visit(self, done..share);
                done = share;
            }
            if next >= span.end {
                break;
            }
            self.close_second();
            second = next;
        }
        self.second = Some(second);
    }

    /// Adds a frame. `errors_in` counts the errors in a share of it.
    pub fn add_frame(
        &mut self,
        span: Range<f64>,
        bits: u64,
        errors_in: impl Fn(Range<f64>) -> u64,
    ) {
        self.signal_until = Some(span.end);
        self.unlocked_until = None;
        self.walk(span, |this, share| {
            this.bits += bits as f64 * (share.end - share.start);
            this.errors += errors_in(share);
        });
    }

    /// Marks the time from the last frame up to `time` as having had no signal.
    pub fn add_loss(&mut self, time: f64) {
        let Some(from) = self.signal_until else {
            return;
        };
        self.walk(from.min(time)..time, |this, _| this.no_signal = true);
        self.signal_until = Some(time);
        self.unlocked_until = None;
    }

    /// Takes word that there was still no lock at `time`.
    pub fn add_unlocked(&mut self, time: f64) {
        self.unlocked_until = Some(time);
    }

    /// Says whether frames were sent after the last one that arrived.
    pub fn end(&mut self, cut_off: bool) {
        let unlocked_until = self.unlocked_until.take();
        if cut_off && let Some(time) = unlocked_until.or(self.signal_until) {
            self.add_loss(time);
        }
    }

    /// With no lock since the last frame, the whole seconds after it count; the transmitter may have ended in its own.
    pub fn totals(&self) -> G821Seconds {
        let mut all = *self;
        let Some(second) = all.second else {
            return G821Seconds::default();
        };
        all.close_second();
        let silent_seconds = all.unlocked_until.map_or(0.0, |time| time - second - 1.0);
        for _ in 0..silent_seconds as u64 {
            all.no_signal = true;
            all.close_second();
        }
        all.end_streak();
        all.counted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A character for each second: clean, errored, severely errored, or no signal.
    fn count(seconds: &str) -> [u64; 3] {
        let mut availability = Availability::default();
        for (index, kind) in seconds.chars().enumerate() {
            let span = index as f64..index as f64 + 1.0;
            match kind {
                '.' => availability.add_frame(span, 1_000_000, |_| 0),
                'e' => availability.add_frame(span, 1_000_000, |_| 1000),
                'S' => availability.add_frame(span, 1_000_000, |_| 1001),
                _ => availability.add_loss(span.end),
            }
        }
        let totals = availability.totals();
        [totals.errored, totals.severely_errored, totals.unavailable]
    }

    #[test]
    fn ten_seconds_in_a_row_belong_to_the_period_that_they_start() {
        assert_eq!(count("..e.S_.."), [3, 2, 0]);
        assert_eq!(count(".SSSSSSSSS."), [9, 9, 0]);
        assert_eq!(count(".SSSSS_____..e.......S"), [2, 1, 10]);
        assert_eq!(count(".SSSSSSSSSS....e....S.........."), [0, 0, 20]);
        assert_eq!(count(".SSSSSSSSSS..."), [0, 0, 13]);
    }

    #[test]
    fn a_long_frame_is_errored_only_where_its_errors_lie() {
        let mut availability = Availability::default();
        availability.add_frame(0.5..18.5, 36_000, |share| u64::from(share.contains(&0.4)));
        assert_eq!(
            availability.totals(),
            G821Seconds {
                errored: 1,
                ..G821Seconds::default()
            }
        );
        availability.add_unlocked(31.0);
        assert_eq!(
            availability.totals(),
            G821Seconds {
                errored: 1,
                severely_errored: 0,
                unavailable: 12
            }
        );
    }
}
