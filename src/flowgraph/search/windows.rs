//! Cuts a recording into the windows that a search looks at, and reads none of it.
//!
//! The first windows all begin at the first sample and double in length, so that a signal is found as soon as there is
//! enough of it. Three lengths then go on sliding, since a burst shows best in a short window and a slow or faint signal
//! in a long one. The end of a burst or of the recording closes one window of each of those lengths.

use crate::Complex32;
use crate::io::Recording;

/// Lengths in samples, as powers of two.
const SHORTEST: u32 = 15;
const LONGEST: u32 = 23;
const SLIDING: [u32; 3] = [17, 20, 23];

struct Series {
    length: usize,
    slides: bool,
    /// Where its next window ends.
    due: u64,
}

pub struct Windows<'a> {
    recording: &'a mut Recording,
    series: Vec<Series>,
    /// The lengths of the windows that end here and are still to be given, the longest first.
    waiting: Vec<usize>,
    /// Counts of samples: the most to look at, those seen, those given up, and those before the present burst.
    limit: u64,
    pub seen: u64,
    pub passed_over: u64,
    burst_start: u64,
    samples: Vec<Complex32>,
}

impl<'a> Windows<'a> {
    /// Windows of up to `longest` samples, among the first `limit`.
    pub fn new(recording: &'a mut Recording, longest: usize, limit: u64) -> Self {
        let longest = longest.max(1 << SLIDING[0]).min(recording.most_held() / 2);
        let mut series = Vec::new();
        for exponent in SHORTEST..=LONGEST {
            let length = 1 << exponent;
            if length <= longest {
                series.push(Series {
                    length,
                    slides: SLIDING.contains(&exponent),
                    due: length as u64,
                });
            }
        }
        Self {
            recording,
            series,
            waiting: Vec::new(),
            limit,
            seen: 0,
            passed_over: 0,
            burst_start: 0,
            samples: Vec::new(),
        }
    }

    fn held(&self) -> usize {
        (self.seen - self.passed_over) as usize
    }

    /// Whether the last window closed a burst, so that the next may be long in coming.
    pub fn is_at_pause(&self) -> bool {
        self.waiting.is_empty() && self.burst_start == self.seen
    }

    /// Whether the oldest samples will soon have to be given up.
    pub fn is_full(&self) -> bool {
        self.held() + (1 << SLIDING[0]) > self.recording.most_held()
    }

    fn close_burst(&mut self) {
        let burst = ((self.seen - self.burst_start) as usize).min(self.held());
        for series in self.series.iter().rev().filter(|series| series.slides) {
            self.waiting.push(series.length.min(burst));
        }
        self.waiting.dedup();
        self.burst_start = self.seen;
    }

    /// Reads on to where the next windows end. Returns false at the end.
    fn advance(&mut self) -> bool {
        if self.seen == self.limit || !self.recording.has_more_than(self.held()) {
            let has_tail = self.burst_start < self.seen;
            if has_tail {
                self.close_burst();
            }
            return has_tail;
        }
        let dues = self.series.iter().map(|series| series.due);
        let target = dues.fold(self.limit, u64::min);
        let most = self.recording.most_held();
        if target - self.passed_over > most as u64 {
            let count = self.held().min(most / 2);
            self.recording.pass_over(count);
            self.passed_over += count as u64;
        }
        let wanted = ((target - self.passed_over) as usize).min(most);
        let held = self.recording.hold(wanted);
        self.seen = self.passed_over + held as u64;
        if held < wanted {
            self.close_burst();
        }
        for series in self.series.iter_mut().rev() {
            if series.due == self.seen {
                self.waiting.push(series.length.min(held));
                // Windows overlap by a quarter, so that a burst is whole in one of them.
                let hop = (series.length - series.length / 4) as u64;
                series.due = if series.slides {
                    series.due + hop
                } else {
                    u64::MAX
                };
            }
        }
        true
    }

    pub fn next_window(&mut self) -> Option<&mut [Complex32]> {
        while self.waiting.is_empty() {
            if !self.advance() {
                return None;
            }
        }
        let length = self.waiting.pop()?;
        let end = self.held();
        self.recording
            .copy_held(end - length..end, &mut self.samples);
        Some(&mut self.samples)
    }
}
