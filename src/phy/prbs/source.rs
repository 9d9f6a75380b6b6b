//! The transmitter's source: the pattern, with any errors that are to be inserted.

use super::PrbsSettings;
use super::settings::Coding;
use crate::Result;
use crate::measure::{Monitor, Prbs};
use crate::phy::schedule::{Made, Schedule, Turn};
use crate::phy::{Modulation, Sending};
use crate::random::SplitMix;
use crate::stage::Source;

/// A read lasts about this many seconds, within these limits in bits.
const READ_SECONDS: f64 = 0.02;
const LEAST_BITS: usize = 64;
const MOST_BITS: usize = 16_384;

/// Puts exactly one error in each interval, at a random place. Errors at a fixed spacing would always hit the same bit
/// of a symbol, and dense ones would leave no run of right bits for a meter to lock on.
struct Inserter {
    /// In bits.
    interval: f64,
    inserted: u64,
    next: u64,
    random: SplitMix,
}

impl Inserter {
    fn new(rate: f64) -> Self {
        let mut inserter = Self {
            interval: rate.recip(),
            inserted: 0,
            next: 0,
            random: SplitMix(0),
        };
        inserter.choose_next();
        inserter
    }

    fn choose_next(&mut self) {
        let start = (self.inserted as f64 * self.interval).ceil();
        self.next = (start + self.random.uniform() * self.interval.floor()) as u64;
    }

    /// The first of `bits` has this position in the stream.
    fn apply(&mut self, bits: &mut [u8], position: u64) {
        while let Some(bit) = bits.get_mut(self.next.saturating_sub(position) as usize) {
            *bit ^= 1;
            self.inserted += 1;
            self.choose_next();
        }
    }
}

/// A [`Source`] of a test pattern as a signal generator sends it, one bit to a byte.
pub struct PrbsSource {
    schedule: Schedule,
    prbs: Prbs,
    inserter: Option<Inserter>,
    name: String,
    bits_per_symbol: f64,
    read_bits: usize,
    /// The bits made, and those of them that count towards the run's limit.
    position: u64,
    counted: u64,
}

impl PrbsSource {
    /// A source of so many `bits`, or an endless one. It goes by `pattern`, `invert` and `insert_errors`.
    pub fn new(settings: &PrbsSettings, bits: Option<u64>) -> Result<Self> {
        let settings = PrbsSettings {
            precoding: None,
            ..settings.clone()
        };
        let coding = Coding::new(&settings, Modulation::Bpsk)?;
        let schedule = Schedule::new(Sending::pattern(bits), &Monitor::new());
        Ok(Self::scheduled(schedule, &settings, &coding))
    }

    pub(super) fn scheduled(schedule: Schedule, settings: &PrbsSettings, coding: &Coding) -> Self {
        let pattern = settings.pattern.unwrap_or_default();
        let inverted = settings.invert.unwrap_or(pattern.is_sent_inverted());
        // A long pattern's usual start is far from balanced, which would show in a short recording's spectrum.
        let place = SplitMix(schedule.sending.first_frame.unwrap_or(0).into()).word();
        let bits_per_symbol = coding.bits_per_symbol();
        let read_bits = READ_SECONDS * bits_per_symbol * schedule.sending.symbol_rate;
        Self {
            schedule,
            prbs: Prbs::anywhere(pattern, inverted, place),
            inserter: settings.insert_errors.map(Inserter::new),
            name: coding.name(coding.differential),
            bits_per_symbol,
            read_bits: (read_bits as usize).clamp(LEAST_BITS, MOST_BITS),
            position: 0,
            counted: 0,
        }
    }

    fn symbols_made(&self) -> usize {
        (self.position as f64 / self.bits_per_symbol).round() as usize
    }
}

impl Source for PrbsSource {
    type Out = u8;

    fn max_output(&self) -> usize {
        MOST_BITS
    }

    fn read(&mut self, output: &mut [u8]) -> Result<Option<usize>> {
        let turn = self.schedule.turn();
        let limit = self.schedule.sending.bits.unwrap_or(u64::MAX);
        let count = match turn {
            Turn::End => return Ok(None),
            Turn::Wait => return Ok(Some(0)),
            _ => (limit - self.counted).min(self.read_bits as u64) as usize,
        };
        let bits = &mut output[..count];
        for bit in bits.iter_mut() {
            *bit = self.prbs.next_bit();
        }
        if let Some(inserter) = &mut self.inserter {
            inserter.apply(bits, self.position);
        }

        let symbols_before = self.symbols_made();
        self.position += count as u64;
        let symbols = self.symbols_made() - symbols_before;
        // The pattern runs on while a radio settles.
        let counted = if turn == Turn::Settle {
            0
        } else {
            count as u64
        };
        self.counted += counted;
        self.schedule.record(&Made {
            scheme: &self.name,
            bits: counted,
            symbols,
            payload_symbols: symbols,
        });
        Ok(Some(count))
    }
}
