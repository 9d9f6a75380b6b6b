//! Symbols to the bits of a pattern, by whichever reading makes them obey its recurrence.
//!
//! The stream is judged in pieces of about a thousand bits. While each piece keeps most of the usual
//! [bias](super::syndrome), the reading stands. When one does not, every reading is tried on the piece after it, and a
//! clearly better one takes over from the start of the failed piece, marked as a break. So a slip of the carrier or of
//! the code costs less than a piece, and never shows as errors. If nothing is better the old reading goes on, and it is
//! for the meter to tell a burst of errors from an outage.

use super::PrbsSettings;
use super::demapper::View;
use super::reader::Reader;
use super::readings::{self, Labels, Reading};
use super::settings::Coding;
use super::stretch::{Info, Stretch};
use super::syndrome::bias;
use crate::coding::Decision;
use crate::dsp::{History, SnrEstimator};
use crate::measure::Pattern;
use crate::phy::Modulation;
use crate::stage::{CarrierEstimate, Input, Output, Progress, Stage, Tag};
use crate::{Complex32, Result};
use std::collections::VecDeque;

/// The most bits in a piece, and the pieces that are read at once.
const PIECE_BITS: usize = 1008;
const PIECES: usize = 8;
/// A piece has failed if it keeps less than this share of the usual bias.
const KEPT_BIAS: f32 = 0.7;
/// The weight of each piece in the usual bias.
const BIAS_WEIGHT: f32 = 0.125;
/// A new reading must beat the old by this much bias. Several may fit, as under a code that is blind to a half turn.
const CLEAR_LEAD: f32 = 0.1;
/// After so many failed searches, only one piece in so many is searched.
const SEARCHES_BEFORE_BACKOFF: u32 = 16;
const BACKOFF_PIECES: usize = 4;
/// A pattern is sustained after so many bits in a row, which is more than V.17 has in its training.
const SUSTAINED_BITS: usize = 7000;
/// The symbols that Es/N0 is measured on, in each stretch.
const SNR_SYMBOLS: usize = 512;
/// The most of the demodulator's estimates that are kept.
const MOST_ESTIMATES: usize = 512;
/// No symbol of unit mean energy lies this far out, so anything beyond is erased.
const MOST_ENERGY: f32 = 1e4;

#[derive(Clone, Copy)]
struct Lock {
    reading: Reading,
    pattern: Pattern,
    /// The bits from the position to the start of a period of the code.
    offset: usize,
    usual_bias: f32,
}

/// Finds a bare test pattern in recovered symbols, and gives its bits for a [`PrbsMeter`](super::PrbsMeter).
///
/// It settles the constellation's turn, a mirrored spectrum, any choice of Gray labels, and the code's alignment, and
/// settles them again after a slip. It needs a BER under about 0.2, and waits for 8000 bits at a time.
pub struct PrbsDecoder {
    modulation: Modulation,
    patterns: Vec<Pattern>,
    readings: Vec<Reading>,
    reader: Reader,
    piece_periods: usize,
    symbols: History<Complex32>,
    /// Each with the symbol that it starts at.
    estimates: VecDeque<(i64, CarrierEstimate)>,
    snr: SnrEstimator,
    /// In bits on the air: the start of the next piece, and the end of the burst.
    position: i64,
    end: Option<i64>,
    /// The symbols in the bursts before this one.
    earlier_symbols: i64,
    lock: Option<Lock>,
    is_new_lock: bool,
    /// The periods since a piece last failed.
    good_periods: usize,
    failed_searches: u32,
}

impl PrbsDecoder {
    /// A decoder for the symbols of this modulation. `decision` is what a code's Viterbi decoder is told.
    pub fn new(
        settings: &PrbsSettings,
        modulation: Modulation,
        decision: Decision,
    ) -> Result<Self> {
        let coding = Coding::new(settings, modulation)?;
        let reader = Reader::new(&coding, decision, PIECES * PIECE_BITS)?;
        let piece_periods = PIECE_BITS / reader.period_bits;
        let span = PIECES * piece_periods * reader.period_values + 4 * reader.reach();
        Ok(Self {
            modulation,
            patterns: settings
                .pattern
                .map_or(Pattern::ALL.to_vec(), |pattern| vec![pattern]),
            readings: readings::all(&coding, &reader.demapper),
            piece_periods,
            symbols: History::new(span, 2 * reader.reach()),
            estimates: VecDeque::with_capacity(MOST_ESTIMATES),
            snr: SnrEstimator::new(reader.demapper.points()),
            reader,
            position: 0,
            end: None,
            earlier_symbols: 0,
            lock: None,
            is_new_lock: false,
            good_periods: 0,
            failed_searches: 0,
        })
    }

    fn symbol_at(&self, position: i64) -> i64 {
        position.div_euclid(self.modulation.bits() as i64)
    }

    /// The symbols that may follow one before its bits are given.
    pub(super) fn delay(&self) -> usize {
        let values = PIECES * self.piece_periods * self.reader.period_values + self.reader.reach();
        values.div_ceil(self.modulation.bits())
    }

    fn take(&mut self, input: &Input<'_, Complex32>, most: usize) -> usize {
        let count = input.items.len().min(most);
        let start = self.symbols.end();
        for tagged in input.tags().take_while(|tagged| tagged.index < count) {
            if let Tag::Carrier(estimate) = tagged.tag
                && self.estimates.len() < MOST_ESTIMATES
            {
                self.estimates
                    .push_back((start + tagged.index as i64, estimate));
            }
        }
        self.symbols.extend(&input.items[..count]);
        for symbol in self.symbols.since_mut(start) {
            if !(0.0..MOST_ENERGY).contains(&symbol.norm_sqr()) {
                *symbol = Complex32::ZERO;
            }
        }
        count
    }

    /// The whole periods that are left from this offset on, up to the most that are read at once.
    fn periods_left(&self, offset: usize) -> usize {
        let most = PIECES * self.piece_periods;
        let Some(end) = self.end else { return most };
        let values = (end - self.position - offset as i64).max(0) as usize;
        most.min(values / self.reader.period_values)
    }

    /// The reading with the greatest bias in the piece after so many, if it is clearly better there than the present one.
    fn search(&mut self, skipped_pieces: usize) -> Option<Lock> {
        let available = self.periods_left(self.reader.period_values - 1);
        let periods = self.piece_periods.min(available);
        let skipped = (skipped_pieces * self.piece_periods).min(available - periods);
        let start = self.position + (skipped * self.reader.period_values) as i64;

        let mut to_beat = 0.0;
        if let Some(lock) = self.lock {
            let bits = self.reader.read(
                &self.symbols,
                &lock.reading,
                start + lock.offset as i64,
                periods,
            );
            to_beat = bias(lock.pattern, bits) + CLEAR_LEAD;
        }
        let mut best = None;
        for reading in &self.readings {
            for offset in 0..self.reader.period_values {
                let bits = self
                    .reader
                    .read(&self.symbols, reading, start + offset as i64, periods);
                for &pattern in &self.patterns {
                    let usual_bias = bias(pattern, bits);
                    if usual_bias > to_beat {
                        to_beat = usual_bias;
                        best = Some(Lock {
                            reading: *reading,
                            pattern,
                            offset,
                            usual_bias,
                        });
                    }
                }
            }
        }
        best
    }

    /// Reads as many pieces as keep the bias, and returns their periods.
    fn read_good_pieces(&mut self, stretch: &mut Stretch) -> usize {
        let Some(mut lock) = self.lock else { return 0 };
        let periods = self.periods_left(lock.offset);
        let period_bits = self.reader.period_bits;
        let start = self.position + lock.offset as i64;
        let bits = self
            .reader
            .read(&self.symbols, &lock.reading, start, periods);
        let mut good = 0;
        for piece in bits.chunks(self.piece_periods * period_bits) {
            let bias = bias(lock.pattern, piece);
            if bias < KEPT_BIAS * lock.usual_bias {
                break;
            }
            lock.usual_bias += BIAS_WEIGHT * (bias - lock.usual_bias);
            good += piece.len();
        }
        stretch.room[..good].copy_from_slice(&bits[..good]);
        self.lock = Some(lock);
        good / period_bits
    }

    /// Searches, and reads the pieces before the one that was searched. Returns their periods.
    fn read_doubtful_pieces(&mut self, stretch: &mut Stretch) -> usize {
        let pieces = if self.failed_searches < SEARCHES_BEFORE_BACKOFF {
            1
        } else {
            BACKOFF_PIECES
        };
        let mut found = self.search(pieces);
        if found.is_none() && self.failed_searches == 0 {
            // The carrier may have slipped and slipped back within the failed piece.
            found = self.search(0);
        }
        if let Some(lock) = found {
            self.lock = Some(lock);
            self.is_new_lock = true;
            self.failed_searches = 0;
            self.snr.restart();
        } else {
            self.failed_searches = self.failed_searches.saturating_add(1);
        }

        let offset = self.lock.map_or(0, |lock| lock.offset);
        let periods = self.periods_left(offset).min(pieces * self.piece_periods);
        let room = &mut stretch.room[..periods * self.reader.period_bits];
        let Some(lock) = &mut self.lock else {
            room.fill(0);
            return periods;
        };
        room.copy_from_slice(self.reader.read(
            &self.symbols,
            &lock.reading,
            self.position + offset as i64,
            periods,
        ));
        let bias = bias(lock.pattern, room);
        // The piece before a lock can be half of a short burst.
        if self.is_new_lock && bias >= KEPT_BIAS * lock.usual_bias {
            self.good_periods = periods;
        }
        // A signal that has only become weaker must come to pass again.

        if bias > 0.0 && !self.is_new_lock {
            lock.usual_bias += BIAS_WEIGHT * (bias - lock.usual_bias);
        }
        periods
    }

    /// What the demodulator says of this symbol.
    fn estimate_at(&self, symbol: i64) -> Option<CarrierEstimate> {
        let (_, estimate) = self.estimates.iter().rfind(|(start, _)| *start <= symbol)?;
        Some(*estimate)
    }

    /// Whether the pattern has lasted long, or in a burst that is too short for that, for half of it.
    fn is_sustained(&self) -> bool {
        let good_values = (self.good_periods * self.reader.period_values) as i64;
        self.good_periods * self.reader.period_bits >= SUSTAINED_BITS
            || self.end.is_some_and(|end| 2 * good_values >= end)
    }

    /// Fills in the figures of the signal, from the middle of the next so many bits on the air.
    fn measure(&mut self, values: usize, info: &mut Info) {
        let count = SNR_SYMBOLS.min(values / self.modulation.bits());
        let middle = self.symbol_at(self.position + values as i64 / 2);
        let Some(estimate) = self.estimate_at(middle) else {
            return;
        };
        let symbols = self.symbols.get(middle - count as i64 / 2, count);
        let Some(snr) = estimate.snr.or_else(|| self.snr.estimate(symbols)) else {
            return;
        };
        info.frequency = estimate.frequency;
        info.clock = estimate.clock;
        info.snr = snr;
        info.flags |= Info::MEASURED;
    }

    fn describe_lock(&mut self, info: &mut Info) {
        let Some(Lock {
            reading, pattern, ..
        }) = self.lock
        else {
            return;
        };
        info.pattern = pattern as u16;
        let is_precoded = self.modulation == Modulation::Gmsk && reading.view == View::Labels;
        for (flag, is_set) in [
            (Info::READ, true),
            (Info::BREAK, std::mem::take(&mut self.is_new_lock)),
            (Info::MIRRORED, reading.labels == Labels::Mirrored),
            (Info::OTHER_LABELS, reading.labels == Labels::Other),
            (Info::PHASE_CHANGES, reading.view.is_differential()),
            (Info::PRECODED, is_precoded),
            (Info::SUSTAINED, self.is_sustained()),
        ] {
            if is_set {
                info.flags |= flag;
            }
        }
    }

    /// Returns false at the end of the burst.
    fn fill(&mut self, stretch: &mut Stretch) -> bool {
        let mut info = Info {
            time: (self.earlier_symbols + self.symbol_at(self.position)) as f64,
            ..Info::default()
        };
        let mut periods = self.read_good_pieces(stretch);
        if periods > 0 {
            self.failed_searches = 0;
            self.good_periods += periods;
            self.measure(periods * self.reader.period_values, &mut info);
        } else {
            self.good_periods = 0;
            periods = self.read_doubtful_pieces(stretch);
        }
        self.describe_lock(&mut info);
        info.length = (periods * self.reader.period_bits) as u32;
        let values = (periods * self.reader.period_values) as i64;
        if let Some(estimate) = self.estimate_at(self.symbol_at(self.position + values / 2)) {
            info.power = estimate.mean_power.into();
        }
        stretch.info = info;

        self.position += values;
        let symbol = self.symbol_at(self.position);
        self.symbols
            .forget_before(symbol - 2 * self.reader.reach() as i64);
        while self
            .estimates
            .get(1)
            .is_some_and(|(start, _)| *start <= symbol)
        {
            self.estimates.pop_front();
        }
        periods > 0
    }
}

impl Stage for PrbsDecoder {
    type In = Complex32;
    type Out = Stretch;

    fn max_input(&self) -> usize {
        self.delay()
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, Stretch>,
    ) -> Option<Progress> {
        let needed = self.symbol_at(self.position) + self.delay() as i64;
        let missing = needed - self.symbols.end();
        if missing > 0 {
            if !input.items.is_empty() {
                return Some(Progress::took(self.take(&input, missing as usize)));
            }
            if !input.is_last() {
                return None;
            }
            self.end
                .get_or_insert(self.symbols.end() * self.modulation.bits() as i64);
            self.symbols.pad_to(needed);
        }
        if !self.fill(&mut output.items[0]) {
            return None;
        }
        Some(Progress::gave(1))
    }

    fn next_burst(&mut self) {
        self.earlier_symbols += self.symbol_at(self.end.unwrap_or(0));
        self.symbols.clear();
        self.estimates.clear();
        self.reader.forget();
        self.position = 0;
        self.end = None;
        self.lock = None;
        self.good_periods = 0;
        self.failed_searches = 0;
    }
}
