//! A BER meter for a stream of bits with no frames.
//!
//! Once the pattern has been [found](search), a free-running register predicts it, so a wrong bit is one error. Page's
//! cumulative-sum test watches for the errors turning into random bits. Recent bits are held back, so that those after
//! the turn are not counted. The search then starts again. If it soon finds the pattern just where the old register
//! would be, the trouble was a burst of errors, and all are counted. Anything else is a loss of synchronisation.

mod counter;
mod edges;
mod search;
#[cfg(test)]
mod tests;

use super::monitor::Monitor;
use super::prbs::{Pattern, Prbs};
use crate::Result;
use crate::stage::Sink;
use counter::Counter;
use edges::Edges;
pub(crate) use search::holds_pattern;
use search::{GUARD, SHORTEST_WINDOW, WINDOW};

/// The most bits in one write.
const BLOCK: usize = 16_384;
/// The cumulative sum of [`search::score`] that starts a new search: about as many random bits.
const LOSS_THRESHOLD: i32 = 256;
/// At the stream's end, the cumulative sum above which the last bits are left out: more than four errors in a row.
const TAIL_THRESHOLD: i32 = 12;
/// The longest stretch that is held back, and so the longest burst of errors.
const MAX_BURST: usize = 8192;
const MAX_HELD: usize = BLOCK + MAX_BURST + WINDOW + 2 * GUARD;
/// The search makes a guess at every so many bits.
const SEARCH_STRIDE: usize = 4;
/// A decoder's start and end spoil some bits in any run. More than this share left out is worth a warning.
const NOTABLE_UNCOUNTED_SHARE: f64 = 0.01;

/// A quarter turn of QPSK leaves three bits in four like the pattern, which can pass for a lock.
const TURNED_BER: f64 = 0.22;

#[derive(Clone, Copy, Debug)]
enum State {
    Searching,
    /// `prbs` is at the cursor. The cumulative sum was last zero after the first `trusted` held bits.
    Tracking {
        prbs: Prbs,
        cusum: i32,
        trusted: usize,
    },
}

/// A [`Sink`] that measures the BER of a [`PatternSource`](super::PatternSource)'s bits, one to a byte.
///
/// It finds the pattern at any offset and in either polarity, from 128 bits on and at a BER of up to about 0.2. A slip, a
/// change of polarity, or over 8192 bits without the pattern is a loss of synchronisation: the bits around it are left
/// out, and the monitor is warned. The counts go into the monitor's [`Statistics`](super::Statistics).
///
/// ```
/// use trellink::measure::{BitMeter, Monitor, PatternSource};
/// use trellink::stage::{Sink, Source};
///
/// let mut bits = [0; 10_000];
/// PatternSource::new(None).read(&mut bits)?;
/// bits[5000] ^= 1;
///
/// let monitor = Monitor::new();
/// let mut meter = BitMeter::new(&monitor);
/// meter.write(&bits[2000..])?;
/// meter.close()?;
/// assert_eq!(monitor.statistics().ber(), Some(1.0 / 8000.0));
/// # Ok::<(), trellink::Error>(())
/// ```
#[derive(Debug)]
pub struct BitMeter {
    pattern: Pattern,
    /// Bits that are neither counted nor given up yet, and how many of them have been looked at.
    held: Vec<u8>,
    cursor: usize,
    state: State,
    /// The pattern's place at the first held bit, until synchronisation is lost.
    reference: Option<Prbs>,
    /// The pattern that it last locked to.
    found: Option<Pattern>,
    counter: Counter,
    monitor: Monitor,
}

impl BitMeter {
    /// A meter of PRBS-23 that reports to `monitor`.
    pub fn new(monitor: &Monitor) -> Self {
        Self::of(Pattern::Prbs23, monitor)
    }

    /// The same for any pattern.
    pub fn of(pattern: Pattern, monitor: &Monitor) -> Self {
        let mut meter = Self {
            pattern,
            held: Vec::with_capacity(MAX_HELD),
            cursor: 0,
            state: State::Searching,
            reference: None,
            found: None,
            counter: Counter::default(),
            monitor: monitor.clone(),
        };
        meter.counter.edges = Edges::new(0, MAX_HELD);
        meter.publish();
        meter
    }

    /// Has it count G.821's seconds too, and take the bits between two locks for lost.
    pub(crate) fn at_bit_rate(mut self, bits_per_second: f64) -> Self {
        self.counter.bit_rate = Some(bits_per_second);
        self
    }

    /// Has it leave out the errors that a demodulator makes within so many bits of a slip.
    pub(crate) fn behind_demodulator(mut self, reach: usize) -> Self {
        self.counter.edges = Edges::new(reach, MAX_HELD);
        self
    }

    /// Takes word that the next bits do not follow on from the last, and may be of another pattern.
    pub(crate) fn restart(&mut self, pattern: Pattern) {
        self.finish();
        self.lose_sync();
        self.pattern = pattern;
    }

    /// Takes word of so many bits that could not be read at all.
    pub(crate) fn pass_over(&mut self, bits: usize) {
        self.restart(self.pattern);
        self.counter.leave_out(bits);
        self.publish();
    }

    /// Whether the bits are the pattern's complement, while it has the pattern.
    pub(crate) fn is_inverted(&self) -> Option<bool> {
        self.reference.map(|prbs| prbs.is_inverted())
    }

    /// The bits that it has counted, whatever has been reset since.
    pub(crate) fn counted(&self) -> u64 {
        self.counter.counted
    }

    /// Those with the ones that were lost between them.
    pub(crate) fn span(&self) -> u64 {
        self.counter.span
    }

    /// The bits that came before the first of those.
    pub(crate) fn bits_before_lock(&self) -> u64 {
        self.counter.before_first()
    }

    /// Counts what is still held, at the end of the stream.
    pub(crate) fn conclude(&mut self) {
        self.finish();
        self.counter.finish();
        self.publish();
        if self.found.is_some() {
            self.report_uncounted();
        }
    }

    /// Counts the first `bits` held bits, or leaves them out if there is nothing to compare them with.
    fn settle(&mut self, bits: usize) {
        match &mut self.reference {
            Some(prbs) => self.counter.compare(&mut self.held[..bits], prbs),
            None if bits > 0 => self.counter.leave_out(bits),
            None => {}
        }
        self.held.drain(..bits);
        self.cursor = self.cursor.saturating_sub(bits);
    }

    fn lose_sync(&mut self) {
        if self.reference.take().is_some() {
            self.counter.add_loss();
            tracing::info!("pattern lost");
            self.monitor.warn(
                "The BER meter lost the pattern, at a slip or an outage; the BER leaves out the bits around each loss.".into(),
            );
        }
    }

    /// Looks for the pattern, wherever `least_window` bits are in hand. Returns whether it was found.
    fn search(&mut self, least_window: usize) -> bool {
        while self.cursor + least_window <= self.held.len() {
            let end = self.held.len().min(self.cursor + WINDOW);
            if let Some(prbs) = search::find(self.pattern, &self.held[self.cursor..end]) {
                self.lock(prbs);
                return true;
            }
            self.cursor += SEARCH_STRIDE;
            if self.cursor > MAX_BURST {
                self.lose_sync();
                self.settle(MAX_BURST / 2);
            }
        }
        false
    }

    /// `prbs` is the pattern's place at the cursor.
    fn lock(&mut self, mut prbs: Prbs) {
        let at_first_held = prbs.rewound(self.cursor);
        if self.reference != Some(at_first_held)
            || search::has_inverted_stretch(&self.held[..self.cursor], at_first_held)
        {
            self.lose_sync();
            self.settle(search::beginning(&self.held[..self.cursor], prbs));
            self.reference = Some(prbs.rewound(self.cursor));
            self.found = Some(self.pattern);
            tracing::info!(inverted = prbs.is_inverted(), "pattern found");
        }
        // The bits that it was found by are trusted, so that no later search comes back to them.
        for _ in 0..self.pattern.degree() {
            prbs.next_bit();
        }
        self.cursor += self.pattern.degree();
        self.state = State::Tracking {
            prbs,
            cusum: 0,
            trusted: self.cursor,
        };
    }

    /// Follows the pattern through the bits in hand. Returns false if it seems to be lost.
    fn track(&mut self, mut prbs: Prbs, mut cusum: i32, mut trusted: usize) -> bool {
        while self.cursor < self.held.len() {
            let is_error = self.held[self.cursor] != prbs.next_bit();
            self.cursor += 1;
            cusum = (cusum + search::score(is_error)).max(0);
            if cusum == 0 {
                trusted = self.cursor;
            } else if cusum > LOSS_THRESHOLD || self.cursor - trusted > MAX_BURST {
                self.search_from(trusted);
                return false;
            }
        }
        let safe = trusted.saturating_sub(GUARD);
        self.settle(safe);
        self.state = State::Tracking {
            prbs,
            cusum,
            trusted: trusted - safe,
        };
        true
    }

    /// Starts a search after the `trusted` bits. Errors among the last of those may belong to what follows.
    fn search_from(&mut self, trusted: usize) {
        self.state = State::Searching;
        self.cursor = trusted;
        self.settle(trusted.saturating_sub(GUARD));
        if let Some(mut prbs) = self.reference {
            let guarded = self.held[..self.cursor].iter();
            let right = guarded.take_while(|&&bit| bit == prbs.next_bit()).count();
            self.settle(right);
        }
    }

    /// Works through the bits in hand.
    fn advance(&mut self, least_window: usize) {
        loop {
            let needs_more = match self.state {
                State::Searching => !self.search(least_window),
                State::Tracking {
                    prbs,
                    cusum,
                    trusted,
                } => self.track(prbs, cusum, trusted),
            };
            if needs_more {
                return;
            }
        }
    }

    /// Settles every bit that is still held.
    fn finish(&mut self) {
        self.advance(SHORTEST_WINDOW);
        while let State::Tracking { cusum, trusted, .. } = self.state
            && cusum > TAIL_THRESHOLD
        {
            self.search_from(trusted);
            self.advance(SHORTEST_WINDOW);
        }
        match self.state {
            State::Tracking { .. } => {
                // What a filter gives after the signal's end is decoded too, and was never sent.
                self.search_from(self.held.len());
                if !self.held.is_empty() {
                    self.counter.leave_out(self.held.len());
                }
                self.held.clear();
            }
            State::Searching => {
                // A shorter tail is taken for what a decoder flushed out.
                if self.held.len() > WINDOW {
                    self.lose_sync();
                }
                self.counter.leave_out(self.held.len());
                self.held.clear();
            }
        }
        self.cursor = 0;
        self.state = State::Searching;
    }

    fn publish(&mut self) {
        let statistics = &mut self.monitor.shared().statistics;
        self.counter.publish(statistics);
        statistics.locked = self.reference.is_some();
        statistics.ever_locked |= self.found.is_some();
        statistics.pattern_sync.get_or_insert_default().pattern = self.found;
    }

    fn report_uncounted(&self) {
        let statistics = self.monitor.statistics();
        let sync = statistics.pattern_sync.unwrap_or_default();
        let uncounted = sync.uncounted_bits;
        let all = uncounted + statistics.bits();
        let is_notable = sync.losses > 0 || uncounted as f64 > NOTABLE_UNCOUNTED_SHARE * all as f64;
        if uncounted > 0 && is_notable {
            self.monitor.warn(format!(
                "The BER leaves out {uncounted} of {all} bits, in which the pattern was not found."
            ));
        }
    }

    fn report_no_pattern(&self) {
        let sync = self.monitor.statistics().pattern_sync.unwrap_or_default();
        let bits = sync.uncounted_bits;
        let pattern = self.pattern;
        if bits > 0 {
            self.monitor.warn(format!(
                "The BER meter did not find the pattern in {bits} bits: they are not {pattern}, or too few, or over a fifth of them are wrong."
            ));
        }
    }
}

impl Sink for BitMeter {
    type In = u8;

    fn max_input(&self) -> usize {
        BLOCK
    }

    fn write(&mut self, input: &[u8]) -> Result<usize> {
        for block in input.chunks(BLOCK) {
            self.held.extend(block.iter().map(|bit| bit & 1));
            self.advance(WINDOW);
        }
        self.publish();
        Ok(input.len())
    }

    fn close(&mut self) -> Result<()> {
        self.conclude();
        if self.found.is_none() {
            self.report_no_pattern();
        }
        if self.monitor.statistics().ber() > Some(TURNED_BER) {
            self.monitor.warn(
                "A BER near 1/4 is what a constellation gives when it is turned; with no frames, only a code can settle the phase.".into(),
            );
        }
        Ok(())
    }
}
