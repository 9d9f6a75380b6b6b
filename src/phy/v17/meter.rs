//! The receiver's sink: it counts bursts, measures the BER of a test pattern, and writes the data.
//!
//! Nothing in V.17 says what the data are. So each frame is searched for any of the test patterns, and errors are
//! counted only once one has been found. In the statistics, a frame is a burst.

use super::SYMBOL_RATE;
use super::code::BitRate;
use super::damage::Damage;
use super::frame::{Frame, Report};
use crate::Result;
use crate::io::Output;
use crate::measure::{BitMeter, Monitor, Pattern, Statistics, holds_pattern};
use crate::phy::metering::trace_lock;
use crate::phy::{Metering, Origin};
use crate::stage::Sink;

/// The most bits that are kept to be counted, should a pattern be found, and the latest of them that are searched.
const KEPT_BITS: usize = 1 << 15;
const SEARCHED_BITS: usize = 1100;

/// The share of ones that a pattern has. A long one has stretches that could pass for a page's fill.
const SHARE_OF_ONES: std::ops::Range<f32> = 0.35..0.65;

/// What stands in a file for the bytes that a break took.
const FILLER: [u8; 256] = [u8::MAX; 256];

/// Counts the bursts in V.17 [`Frame`]s and the errors in their test pattern, into a monitor's statistics.
pub struct Meter {
    metering: Metering,
    file: Option<Output>,
    monitor: Monitor,
    /// `None` until a pattern has been found.
    counter: Option<BitMeter>,
    /// The bits that the counter has yet to see, one to a byte.
    bits: Vec<u8>,
    bytes_wanted: u64,
    bytes_received: u64,
    damage: Damage,
    /// The errors that have been accounted for, and whether the present burst has any.
    errors: u64,
    is_errored: bool,
    /// The last frame with a signal.
    last: Frame,
}

fn find_pattern(bits: &[u8]) -> Option<Pattern> {
    let latest = &bits[bits.len().saturating_sub(SEARCHED_BITS)..];
    let ones = latest.iter().filter(|&&bit| bit == 1).count();
    if !SHARE_OF_ONES.contains(&(ones as f32 / latest.len() as f32)) {
        return None;
    }
    let mut patterns = Pattern::ALL.into_iter();
    patterns.find(|&pattern| holds_pattern(pattern, latest))
}

impl Meter {
    /// A meter that reports to `monitor`, and writes no file.
    pub fn new(monitor: &Monitor) -> Result<Self> {
        Self::with(Metering::of_recording(), monitor)
    }

    pub(super) fn with(metering: Metering, monitor: &Monitor) -> Result<Self> {
        Ok(Self {
            file: metering.begin(monitor)?,
            bytes_wanted: metering.bits.map_or(u64::MAX, |bits| bits.div_ceil(8)),
            metering,
            monitor: monitor.clone(),
            counter: None,
            bits: Vec::with_capacity(2 * KEPT_BITS),
            bytes_received: 0,
            damage: Damage::default(),
            errors: 0,
            is_errored: false,
            last: Frame::default(),
        })
    }

    /// Passes the bits in hand to the counter, if there is one by now.
    fn count_errors(&mut self) -> Result<()> {
        if self.counter.is_none()
            && let Some(pattern) = find_pattern(&self.bits)
        {
            self.counter = Some(BitMeter::of(pattern, &self.monitor));
        }
        let Some(counter) = &mut self.counter else {
            if self.bits.len() > KEPT_BITS {
                self.bits.drain(..KEPT_BITS / 2);
            }
            return Ok(());
        };
        // The counter adds the bits that it compares.
        let mut shared = self.monitor.shared();
        let counted = &mut shared.statistics.payload_bits;
        *counted = counted.saturating_sub(self.bits.len() as u64);
        drop(shared);
        counter.write(&self.bits)?;
        self.bits.clear();
        Ok(())
    }

    fn take_data(&mut self, data: &[u8]) -> Result<()> {
        self.bytes_received += data.len() as u64;
        self.monitor.shared().statistics.payload_bits += 8 * data.len() as u64;
        if let Some(file) = &mut self.file {
            file.write(data)?;
        }
        for byte in data {
            self.bits.extend((0..8).map(|place| byte >> place & 1));
        }
        self.count_errors()
    }

    /// Returns the errors that have been counted since the last call.
    fn new_errors(&mut self, statistics: &mut Statistics) -> u64 {
        let errors = statistics.bit_errors().saturating_sub(self.errors);
        self.errors = statistics.bit_errors();
        if errors > 0 && !self.is_errored {
            self.is_errored = true;
            statistics.frames_in_error += 1;
        }
        errors
    }

    fn measure(&mut self, frame: &Frame, rate: BitRate, statistics: &mut Statistics) {
        let bits = 8 * frame.data().len() as u64;
        let symbols = bits / rate.bits_per_symbol() as u64;
        statistics.symbols += symbols;
        statistics.payload_symbols += symbols;
        let errors = self.new_errors(statistics) as f64;
        let start = self.last.time.min(frame.time);
        let span = start / SYMBOL_RATE..frame.time / SYMBOL_RATE;
        statistics.availability.add_frame(span, bits, |share| {
            (errors * (share.end - share.start)).round() as u64
        });
        // At a break, the readings are of what broke the signal.
        if matches!(frame.report(), Report::Break | Report::Cut) {
            return;
        }
        let mer = f64::from(frame.mer);
        let weight = symbols.max(1) as f64;
        statistics.mer.add_weighted(mer, weight);
        statistics.esn0.add_weighted(mer, weight);
        let ebn0 = mer / rate.bits_per_symbol() as f64;
        statistics.ebn0.add_weighted(ebn0, weight);
        statistics.clock.add_weighted(frame.clock.into(), weight);
        statistics.cfo_hz = Some(f64::from(frame.offset) * SYMBOL_RATE);
    }

    fn account(&mut self, frame: &Frame, rate: BitRate, statistics: &mut Statistics) {
        match frame.report() {
            Report::Start => {
                self.is_errored = false;
                self.last = *frame;
                statistics.frames += 1;
                statistics.symbols += u64::from(frame.overhead);
                statistics.scheme = Some(rate.scheme().into());
                statistics.ever_locked = true;
            }
            Report::Resumed => {
                self.last = *frame;
                statistics.lost_bits += 8 * frame.bytes_lost();
                statistics.availability.add_loss(frame.time / SYMBOL_RATE);
            }
            _ => {}
        }
        self.measure(frame, rate, statistics);
        self.last = *frame;
    }

    fn fill_break(&mut self, bytes: u64) -> Result<()> {
        if let Some(counter) = &mut self.counter
            && bytes > 0
        {
            counter.pass_over(8 * bytes as usize);
        }
        let mut left = bytes;
        while let Some(file) = &mut self.file
            && left > 0
        {
            let count = left.min(FILLER.len() as u64);
            file.write(&FILLER[..count as usize])?;
            left -= count;
        }
        Ok(())
    }

    fn pass_over(&self, rate: BitRate) {
        let bits = rate.bits_per_second();
        self.monitor.warn(format!(
            "A burst at {bits} bit/s was passed over; with no --bit-rate, every rate is received."
        ));
        let scheme = &mut self.monitor.shared().statistics.scheme;
        scheme.get_or_insert_with(|| rate.scheme().into());
    }

    /// In a link, all that was sent after a last break is lost.
    fn count_unreceived(&self) {
        let Some(rate) = self.last.bit_rate() else {
            return;
        };
        let is_whole_link =
            self.metering.origin == Origin::Simulation && !self.monitor.is_stopped();
        if is_whole_link && self.last.report() != Report::TurnOff {
            let mut shared = self.monitor.shared();
            let seconds = shared.seconds_made;
            let symbols = (seconds * SYMBOL_RATE - self.last.time).max(0.0);
            shared.statistics.lost_bits += symbols as u64 * rate.bits_per_symbol() as u64;
            shared.statistics.availability.add_loss(seconds);
        }
    }

    fn judge(&self) -> Result<()> {
        let shared = self.monitor.shared();
        let is_file = self.metering.output.is_some() || shared.upload.is_some();
        let ever_locked = shared.statistics.ever_locked;
        let is_ended_by_user = shared.duration_reached || self.monitor.is_stopped();
        drop(shared);
        if !ever_locked {
            return Ok(());
        }
        if is_file {
            // A test pattern has no end to miss.
            let may_stop_short = is_ended_by_user || self.counter.is_some();
            self.damage.check_file(may_stop_short)?;
        }
        if self.counter.is_some() {
            return Ok(());
        }
        self.damage.warn_of_errors(&self.monitor);
        if !is_file && self.metering.origin == Origin::Simulation {
            return Err(failed!(
                "the receiver trained, but did not find the test pattern; raise --ebn0 or --bits"
            ));
        }
        if !is_file {
            let notice = "the data are not a test pattern, so there is no BER; --output saves them";
            self.monitor.notice(notice.into());
        }
        Ok(())
    }
}

impl Sink for Meter {
    type In = Frame;

    fn max_input(&self) -> usize {
        1
    }

    fn write(&mut self, input: &[Frame]) -> Result<usize> {
        let bytes_left = self.bytes_wanted - self.bytes_received;
        if bytes_left == 0 {
            return Ok(0);
        }
        let Some(frame) = input.first() else {
            return Ok(0);
        };
        let was_locked = self.monitor.shared().statistics.locked;
        let report = frame.report();
        match frame.bit_rate() {
            None => {}
            Some(rate) if report == Report::OtherRate => self.pass_over(rate),
            Some(rate) => {
                self.fill_break(frame.bytes_lost())?;
                let data = frame.data();
                self.take_data(&data[..bytes_left.min(data.len() as u64) as usize])?;
                let monitor = self.monitor.clone();
                self.account(frame, rate, &mut monitor.shared().statistics);
            }
        }
        self.damage.review(frame, &self.monitor);
        let is_locked = matches!(
            report,
            Report::Start | Report::Data | Report::Resumed | Report::TurnOff | Report::Cut
        );
        self.monitor.shared().statistics.locked = is_locked;
        trace_lock(was_locked, is_locked, frame.time / SYMBOL_RATE);
        if self.bytes_received == self.bytes_wanted {
            self.monitor.stop();
        }
        Ok(1)
    }

    fn close(&mut self) -> Result<()> {
        let is_locked = self.monitor.shared().statistics.locked;
        if let Some(counter) = &mut self.counter {
            counter.close()?;
        }
        let monitor = self.monitor.clone();
        self.new_errors(&mut monitor.shared().statistics);
        monitor.shared().statistics.locked = is_locked;
        self.count_unreceived();
        self.file = None;
        self.judge()
    }
}
