//! Node synchronisation: finding the carrier's phase and the branch boundaries from the decoder's path metric.
//!
//! An alignment is a rotation of the constellation and a number of values to skip. Its measure is the excess metric: how
//! much farther the best code sequence lies from the received values than the nearest points do. When the alignment is
//! right, only noise causes any; when it is wrong, the values are no code sequence, and there is much more.
//!
//! The end of each window is probed at the present alignment. If the excess has risen, and now and then anyway, all the
//! others are tried too. One that is better by three standard deviations takes over, from the period at which the
//! running difference of the two turns in its favour. Rotations that the code is transparent to are never tried.

use super::CodewordCounts;
use super::backlog::{Backlog, Format};
use crate::Complex32;
use crate::coding::{Decode, Trellis};
use crate::random::SplitMix;
use crate::simd::Level;
use std::f32::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

/// The periods in a probe. They tell the alignments apart down to a decoded BER of about 10 %.
const PROBE: usize = 1024;
/// The standard deviations by which one alignment must beat another.
const SIGNIFICANCE: f32 = 3.0;
/// The most windows between searches. A slip that comes with a change in the noise may not cross the threshold.
const SEARCH_INTERVAL: usize = 16;
/// The most that one symbol adds to the excess, in least squared distances, so that an impulse cannot swamp a probe.
const MAX_EXCESS: f32 = 4.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Alignment {
    /// In steps of the constellation's symmetry.
    rotation: usize,
    /// Values to drop.
    pub skip: usize,
}

/// A better alignment, and the period from which it holds.
pub struct Slip {
    pub period: usize,
    pub alignment: Alignment,
}

/// A probe's excess metric.
#[derive(Clone, Copy)]
struct Excess {
    sum: f32,
    /// The sum of the periods' squares, which bounds the variance of `sum`.
    squares: f32,
}

impl Excess {
    fn is_clearly_below(self, other: Self) -> bool {
        other.sum - self.sum > SIGNIFICANCE * (self.squares + other.squares).sqrt()
    }
}

pub struct NodeSync {
    trellis: Arc<Trellis>,
    level: Level,
    margin: usize,
    max_excess: f32,
    /// The rotations that take the constellation to itself, and how many of them the code can tell apart.
    symmetry: usize,
    distinct_rotations: usize,
    alignments: Vec<Alignment>,
    rotation: usize,
    /// The excess per period that starts a search.
    search_threshold: f32,
    windows_until_search: usize,
    /// The probes of full length, of which those where no alignment stood out count as failures.
    pub probes: CodewordCounts,
    decoded: Vec<u8>,
    nearest: Vec<u8>,
    /// Each period's excess in the last probe, and in the one before while a slip is located.
    excesses: Vec<f32>,
    earlier_excesses: Vec<f32>,
}

impl NodeSync {
    /// `margin` periods are decoded on each side of a probe, and at most `span` are looked at.
    pub fn new(
        trellis: &Arc<Trellis>,
        decoder: &mut dyn Decode,
        format: Format,
        margin: usize,
        span: usize,
    ) -> Self {
        let constellation = &trellis.constellation;
        let is_complex = matches!(format, Format::Complex { .. });
        let symmetry = match constellation.dimensions {
            1 if is_complex => 4,
            1 => 2,
            _ => constellation.symmetry(),
        };
        let labels = span * trellis.period_symbols();
        let mut sync = Self {
            trellis: trellis.clone(),
            level: Level::best(),
            margin,
            max_excess: MAX_EXCESS * constellation.least_distance_squared(),
            symmetry,
            distinct_rotations: symmetry,
            alignments: Vec::new(),
            rotation: 0,
            search_threshold: 0.0,
            windows_until_search: 0,
            probes: CodewordCounts::default(),
            decoded: vec![0; labels],
            nearest: vec![0; labels],
            excesses: Vec::with_capacity(span),
            earlier_excesses: Vec::with_capacity(span),
        };
        sync.distinct_rotations = sync.least_transparent_rotation(decoder, is_complex);
        // Whole complex symbols are lost or gained, so an even period can only be out by an even number of values.
        let period_values = trellis.period_values();
        let stride = if is_complex && period_values.is_multiple_of(2) {
            2
        } else {
            1
        };
        for skip in (0..period_values).step_by(stride) {
            for rotation in 0..sync.distinct_rotations {
                sync.alignments.push(Alignment { rotation, skip });
            }
        }
        sync
    }

    /// The first rotation after which a random code sequence is still a code sequence.
    fn least_transparent_rotation(&mut self, decoder: &mut dyn Decode, is_complex: bool) -> usize {
        let probe = self.margin..self.margin + PROBE / 2;
        let values = random_sequence(&self.trellis, (probe.end + self.margin).next_multiple_of(2));
        let format = if is_complex {
            Format::Complex { gain: 1.0 }
        } else {
            Format::Real
        };
        let mut backlog = Backlog::new(format, values.len());
        backlog.extend(values.into_iter());
        for rotation in 1..self.symmetry {
            let alignment = Alignment { rotation, skip: 0 };
            if self
                .probe(&mut backlog, decoder, alignment, probe.clone())
                .sum
                == 0.0
            {
                return rotation;
            }
        }
        self.symmetry
    }

    pub fn phase_ambiguity(&self) -> usize {
        self.symmetry / self.distinct_rotations
    }

    /// What the received symbols must be multiplied by.
    pub fn rotation(&self) -> Complex32 {
        self.phasor(self.rotation)
    }

    fn phasor(&self, rotation: usize) -> Complex32 {
        Complex32::cis(TAU * rotation as f32 / self.symmetry as f32)
    }

    /// Takes up a slip's alignment. The caller drops the values that it skips.
    pub fn adopt(&mut self, alignment: Alignment) {
        self.rotation = alignment.rotation;
        self.search_next();
    }

    /// Makes the next check a search.
    pub fn search_next(&mut self) {
        self.windows_until_search = 0;
    }

    /// Looks for a slip in the periods that are about to be decoded.
    pub fn check(
        &mut self,
        backlog: &mut Backlog,
        decoder: &mut dyn Decode,
        periods: Range<usize>,
    ) -> Option<Slip> {
        if self.alignments.len() == 1 || periods.is_empty() {
            return None;
        }
        let present = Alignment {
            rotation: self.rotation,
            skip: 0,
        };
        let probe = periods.end - periods.len().min(PROBE)..periods.end;
        let excess = self.probe(backlog, decoder, present, probe.clone());
        if self.windows_until_search > 0 && excess.sum < self.search_threshold * probe.len() as f32
        {
            self.windows_until_search -= 1;
            self.probes.record(true);
            return None;
        }
        let (alternative, alternative_excess) =
            self.best_alternative(backlog, decoder, present, &probe)?;
        let is_beaten = alternative_excess.is_clearly_below(excess);
        let is_best = excess.is_clearly_below(alternative_excess);
        if probe.len() == PROBE {
            self.probes.record(is_beaten || is_best);
        }
        if is_beaten {
            let period = self.locate(backlog, decoder, [present, alternative], periods);
            return Some(Slip {
                period,
                alignment: alternative,
            });
        }
        self.search_threshold = excess.sum.midpoint(alternative_excess.sum) / probe.len() as f32;
        self.windows_until_search = if is_best { SEARCH_INTERVAL } else { 0 };
        None
    }

    fn best_alternative(
        &mut self,
        backlog: &mut Backlog,
        decoder: &mut dyn Decode,
        present: Alignment,
        probe: &Range<usize>,
    ) -> Option<(Alignment, Excess)> {
        let mut best: Option<(Alignment, Excess)> = None;
        for index in 0..self.alignments.len() {
            let alternative = self.alignments[index];
            if alternative == present {
                continue;
            }
            let excess = self.probe(backlog, decoder, alternative, probe.clone());
            if best.is_none_or(|(_, least)| excess.sum < least.sum) {
                best = Some((alternative, excess));
            }
        }
        best
    }

    /// The period at which a change from `before` to `after` leaves the least excess in all.
    fn locate(
        &mut self,
        backlog: &mut Backlog,
        decoder: &mut dyn Decode,
        [before, after]: [Alignment; 2],
        periods: Range<usize>,
    ) -> usize {
        self.probe(backlog, decoder, before, periods.clone());
        std::mem::swap(&mut self.excesses, &mut self.earlier_excesses);
        self.probe(backlog, decoder, after, periods.clone());
        let mut difference = 0.0;
        let mut least = 0.0;
        let mut change = periods.start;
        for (index, period) in periods.enumerate() {
            difference += self.earlier_excesses[index] - self.excesses[index];
            if difference < least {
                least = difference;
                change = period + 1;
            }
        }
        change
    }

    /// Decodes `periods` at an alignment, and fills `excesses`.
    fn probe(
        &mut self,
        backlog: &mut Backlog,
        decoder: &mut dyn Decode,
        alignment: Alignment,
        periods: Range<usize>,
    ) -> Excess {
        let constellation = &self.trellis.constellation;
        let period_values = self.trellis.period_values();
        let period_symbols = self.trellis.period_symbols();
        let lead_in = periods.start.min(self.margin);
        let first_value = (periods.start - lead_in) * period_values + alignment.skip;
        let last_value = (periods.end + self.margin) * period_values + alignment.skip;
        let values = backlog.view(first_value..last_value, self.phasor(alignment.rotation));

        let labels = (lead_in + periods.len()) * period_symbols;
        let decoded = &mut self.decoded[..labels];
        let nearest = &mut self.nearest[..labels];
        decoder.most_likely_labels(values, decoded);
        constellation.slice(self.level, values, nearest);

        self.excesses.clear();
        self.excesses.resize(periods.len(), 0.0);
        for index in lead_in * period_symbols..labels {
            if decoded[index] != nearest[index] {
                let received = constellation.point_at(values, index);
                let distance =
                    |label: u8| (received - constellation.points[usize::from(label)]).norm_sqr();
                let excess = distance(decoded[index]) - distance(nearest[index]);
                self.excesses[index / period_symbols - lead_in] += excess.min(self.max_excess);
            }
        }
        Excess {
            sum: self.excesses.iter().sum(),
            squares: self.excesses.iter().map(|excess| excess * excess).sum(),
        }
    }
}

/// The values that the trellis sends for some periods of random data.
fn random_sequence(trellis: &Trellis, periods: usize) -> Vec<f32> {
    let mut random = SplitMix(1);
    let mut labels = vec![0; periods * trellis.period_symbols()];
    let mut state = 0;
    let mut written = 0;
    for _ in 0..periods {
        for section in &trellis.sections {
            let word = random.word() & ((1 << section.bits()) - 1);
            state = trellis.step(section, state, word as u32, &mut labels[written..]);
            written += section.symbols;
        }
    }
    let mut values = vec![0.0; periods * trellis.period_values()];
    trellis.constellation.map(&labels, &mut values);
    values
}
