//! The receiver's sink: counts the errors, and passes on what the decoder found.

use super::PrbsSettings;
use super::coverage::Coverage;
use super::settings::Coding;
use super::stretch::{Info, Stretch};
use crate::Result;
use crate::measure::{BitMeter, Monitor, Statistics};
use crate::phy::{Metering, Modulation, Origin};
use crate::stage::Sink;

/// A link may leave out this many bits at its two ends without their counting as lost: a signal's start is found to
/// within a few bits, but errors at either end cannot be told from what lies beyond it.
const BITS_AT_ENDS: u64 = 1024;

/// Somebody else's demodulator may take so many bits to lock, without their counting as lost.
const ACQUISITION_BITS: u64 = 16_384;
/// A pattern in less than this share of the signal is no lock.
const LEAST_COVERAGE: f64 = 0.25;
/// The symbols on each side that a demodulator's estimates draw on.
const DEMODULATOR_REACH: f64 = 4096.0;

/// A [`Sink`] that measures the BER of what a [`PrbsDecoder`](super::PrbsDecoder) gives, as a
/// [`BitMeter`] does. It adds G.821's seconds and the figures of the signal.
pub struct PrbsMeter {
    meter: BitMeter,
    coding: Coding,
    /// The scheme's name, without differential coding and with it.
    names: [String; 2],
    metering: Metering,
    /// Whether no carrier lay between the two ends, so that an inverted pattern was sent so.
    is_plain_bits: bool,
    /// The flags that the monitor has been told of.
    announced: u16,
    /// What came with the last stretch.
    last: Info,
    coverage: Coverage,
    /// All the bits so far.
    received: u64,
    monitor: Monitor,
}

impl PrbsMeter {
    /// Its seconds and hertz are those of a signal with this symbol rate.
    pub fn new(
        settings: &PrbsSettings,
        modulation: Modulation,
        symbol_rate: f64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let metering = Metering {
            symbol_rate,
            ..Metering::of_recording()
        };
        crate::setting::check(&metering)?;
        Ok(Self::of(
            Coding::new(settings, modulation)?,
            metering,
            false,
            monitor,
        ))
    }

    pub(super) fn of(
        coding: Coding,
        metering: Metering,
        is_plain_bits: bool,
        monitor: &Monitor,
    ) -> Self {
        let bit_rate = coding.bits_per_symbol() * metering.symbol_rate;
        let mut meter = BitMeter::new(monitor).at_bit_rate(bit_rate);
        if !is_plain_bits {
            meter =
                meter.behind_demodulator((DEMODULATOR_REACH * coding.bits_per_symbol()) as usize);
        }
        Self {
            meter,
            names: [coding.name(false), coding.name(true)],
            coding,
            metering,
            is_plain_bits,
            announced: 0,
            last: Info::default(),
            coverage: Coverage::new(),
            received: 0,
            monitor: monitor.clone(),
        }
    }

    /// Says, once, what was found that the settings did not say.
    fn announce(&mut self, info: &Info) {
        let findings = [
            (
                Info::OTHER_LABELS,
                true,
                "the symbols have other Gray labels than trellink's, and are read by those",
            ),
            (
                Info::PHASE_CHANGES,
                !self.coding.differential,
                "the pattern is in the changes of phase, as with --differential",
            ),
            (
                Info::PRECODED,
                self.coding.precoding.is_none(),
                "the signal is precoded, as with --precoding",
            ),
        ];
        for (flag, is_news, text) in findings {
            if info.has(flag) && is_news && self.announced & flag == 0 {
                self.announced |= flag;
                self.monitor.notice(text.into());
            }
        }
    }

    fn record_signal(&self, info: &Info, statistics: &mut Statistics) {
        let weight = f64::from(info.length) / size_of::<Stretch>() as f64;
        // A real signal's noise is all on one axis, where N0 counts two.
        let axes = if self.metering.baseband { 2.0 } else { 1.0 };
        let esn0 = f64::from(info.snr) / axes;
        statistics.esn0.add_weighted(esn0, weight);
        statistics.mer.add_weighted(info.snr.into(), weight);
        statistics
            .ebn0
            .add_weighted(esn0 / self.coding.bits_per_symbol(), weight);
        statistics.clock.add_weighted(info.clock.into(), weight);
        statistics.cfo_hz = Some(self.metering.tuned().hertz(info.frequency));
    }

    fn record(&mut self, info: &Info, is_inverted: bool) {
        let mut shared = self.monitor.shared();
        let statistics = &mut shared.statistics;
        let is_differential = self.coding.differential || info.has(Info::PHASE_CHANGES);
        let name = &self.names[usize::from(is_differential)];
        if statistics.scheme.as_ref() != Some(name) {
            statistics.scheme = Some(name.clone());
        }
        statistics.repairs.mirrored = info.has(Info::MIRRORED);
        if self.is_plain_bits && !is_differential {
            statistics.pattern_sync.get_or_insert_default().is_inverted = Some(is_inverted);
        }
        if info.has(Info::MEASURED) {
            self.record_signal(info, statistics);
        }
    }

    /// Passes on what came with the last stretch, if the meter has the pattern.
    fn report(&mut self) {
        if let Some(is_inverted) = self.meter.is_inverted() {
            let info = self.last;
            self.announce(&info);
            self.record(&info, is_inverted);
        }
    }

    fn has_enough(&self) -> bool {
        self.metering
            .bits
            .is_some_and(|limit| self.meter.counted() >= limit)
    }

    /// Takes the lock back if the signal was mostly something else.
    fn check_coverage(&self) {
        let share = self.meter.counted() as f64 / self.coverage.signal_bits().max(1) as f64;
        if self.meter.counted() == 0 || share >= LEAST_COVERAGE {
            return;
        }
        self.monitor.warn(format!(
            "A pattern was seen in only {:.0} % of the signal, which is no lock.",
            100.0 * share
        ));
        let statistics = &mut self.monitor.shared().statistics;
        statistics.reset();
        statistics.scheme = None;
        statistics.locked = false;
        statistics.ever_locked = false;
    }

    /// Every plain bit came from the device under test, so those before the first lock and after the last are lost too.
    fn count_ends_as_lost(&self) {
        let outside = self.received.saturating_sub(self.meter.span());
        let excused = self.meter.bits_before_lock().min(ACQUISITION_BITS) + BITS_AT_ENDS;
        self.monitor.shared().statistics.lost_bits += outside.saturating_sub(excused);
    }

    /// In a simulation every bit that was sent is due.
    fn reconcile(&self) {
        let mut shared = self.monitor.shared();
        let bit_rate = self.coding.bits_per_symbol() * self.metering.symbol_rate;
        let sent = (shared.seconds_made * bit_rate) as u64;
        let missing = sent.saturating_sub(self.meter.span());
        if missing > BITS_AT_ENDS {
            shared.statistics.lost_bits += missing;
        }
    }
}

impl Sink for PrbsMeter {
    type In = Stretch;

    fn max_input(&self) -> usize {
        1
    }

    fn write(&mut self, input: &[Stretch]) -> Result<usize> {
        let Some(stretch) = input.first() else {
            return Ok(0);
        };
        if self.has_enough() {
            return Ok(0);
        }
        let info = stretch.info;
        self.coverage
            .add(info.length, info.power, info.has(Info::MEASURED));
        self.received += u64::from(info.length);

        let Some(pattern) = stretch.pattern() else {
            self.meter.pass_over(stretch.bits().len());
            return Ok(1);
        };
        if info.has(Info::BREAK) {
            self.meter.restart(pattern);
        }
        self.meter.write(stretch.bits())?;
        self.last = info;
        self.report();
        if self.has_enough() {
            self.monitor.stop();
        }
        Ok(1)
    }

    fn close(&mut self) -> Result<()> {
        // A short signal is found only now.
        let was_locked = self.meter.is_inverted().is_some();
        self.meter.conclude();
        if !was_locked {
            self.report();
        }
        if self.metering.origin == Origin::Simulation && !self.monitor.is_stopped() {
            self.reconcile();
        }
        if self.is_plain_bits && self.meter.counted() > 0 {
            self.count_ends_as_lost();
        }
        self.check_coverage();
        Ok(())
    }
}
