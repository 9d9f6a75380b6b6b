//! Branch costs in bytes, for a step that sends one of four signals: two antipodal values, or one of four even levels.
//!
//! A signal costs how much farther it is than the nearest one, in squared distance. That is the sum, over the slicer's
//! thresholds that lie between the signal and the received value, of the value's distance past each. So it takes no
//! multiplication, and the only rounding is of the value itself.

use super::register::Register;
use crate::coding::Trellis;
use crate::coding::viterbi::plan::BLOCK;
use crate::simd::{ByteRow, Bytes};

/// Half the distance between neighbouring levels, as a whole number. It is also what the least squared distance costs.
/// Rounding then loses about 0.01 dB, and a byte holds 21 such distances, which is more than any code's free distance.
const HALF_SPACING: u8 = 12;
/// The byte that stands for a value of zero.
const ZERO: u8 = 128;
/// A step whose values' sizes add up to more is taken for an impulse, and costs nothing. No larger value fits a byte.
pub const GREATEST_SIZE: u8 = 126;
/// Where [`Signals::Clipped`] stops: two and a half clean values.
const CLIP: u8 = 30;

const SIGNALS: usize = 4;
/// Each signal's cost is followed by that of its rival, the other signal that arrives at the same states.
const STEP_ROWS: usize = 2 * SIGNALS;

/// A pair of costs is named by its offset in units of eight bytes, which an address scales by for nothing.
type Unit = [u8; 8];
const UNITS_PER_ROW: usize = size_of::<ByteRow>() / size_of::<Unit>();
const PAIR_UNITS: usize = 2 * UNITS_PER_ROW;
/// Enough for any offset that a byte can name, so that no bounds need checking.
const REACH: usize = 256 + PAIR_UNITS;
const ROWS: usize = BLOCK * STEP_ROWS + REACH / UNITS_PER_ROW;

/// Two states that differ only in their oldest bit, and the two that they lead to.
#[derive(Clone, Copy)]
pub struct Butterfly {
    /// The offsets of the pairs of costs into the low and the high state.
    pub into: [u8; 2],
    /// Whether the second pair is the first in reverse, as in every good code.
    pub is_symmetric: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Signals {
    /// One value, at one of four levels.
    Levels,
    /// Two antipodal values.
    Antipodal,
    /// The same for K=7, whose large values are clipped and never blanked. So a signal far above its nominal level is still decoded.
    Clipped,
}

pub struct Costs {
    signals: Signals,
    /// What turns a received value into a whole number.
    pub scale: f32,
    /// What is taken to be received in each step outside the frame.
    pub idle: Vec<f32>,
    /// By the content of their low source.
    pub butterflies: Vec<Butterfly>,
    rivals: [usize; SIGNALS],
    /// Those of each step of a block, and then padding.
    rows: Box<[ByteRow; ROWS]>,
}

/// The costs of one step.
#[derive(Clone, Copy)]
pub struct StepCosts<'a>(&'a [Unit; REACH]);

impl StepCosts<'_> {
    /// The costs of the branches into a state, from its low and its high source.
    #[inline(always)]
    pub fn pair<S: Bytes>(self, offset: u8) -> [S::B; 2] {
        let units = &self.0[usize::from(offset)..][..PAIR_UNITS];
        bytemuck::pod_read_unaligned(units.as_flattened())
    }
}

impl Costs {
    /// `None` for a code that sends any other signals.
    pub fn new(trellis: &Trellis, register: &Register) -> Option<Self> {
        let constellation = &trellis.constellation;
        if constellation
            .points
            .len()
            .checked_pow(trellis.period_symbols() as u32)
            != Some(SIGNALS)
        {
            return None;
        }
        let half_spacing = constellation.least_distance_squared().sqrt() / 2.0;
        let signal = |shifted| signal_number(&register.values(trellis, shifted), half_spacing);
        // In a linear code each signal has one rival, and the two are rivals either way round.
        let mut rivals = [None; SIGNALS];
        let mut own = Vec::new();
        for state in 0..trellis.states {
            let from_low = signal(state)?;
            let from_high = signal(state + trellis.states)?;
            for [one, other] in [[from_low, from_high], [from_high, from_low]] {
                if *rivals[one].get_or_insert(other) != other {
                    return None;
                }
            }
            own.push(from_low);
        }
        let rivals = [rivals[0]?, rivals[1]?, rivals[2]?, rivals[3]?];
        let butterfly = |&signals: &[usize; 2]| Butterfly {
            into: signals.map(|signal| (signal * PAIR_UNITS) as u8),
            is_symmetric: rivals[signals[0]] == signals[1],
        };

        let mut idle = register.values(trellis, 0);
        let signals = match idle.len() {
            1 => Signals::Levels,
            _ if is_antipodal_k7(trellis) => Signals::Clipped,
            _ => Signals::Antipodal,
        };
        if signals == Signals::Clipped {
            for value in &mut idle {
                *value *= f32::from(CLIP) / f32::from(HALF_SPACING);
            }
        }
        Some(Self {
            signals,
            scale: f32::from(HALF_SPACING) / half_spacing,
            idle,
            butterflies: own.as_chunks().0.iter().map(butterfly).collect(),
            rivals,
            rows: Box::new([ByteRow::default(); ROWS]),
        })
    }

    /// Whether large values are clipped, and not blanked.
    pub fn clips(&self) -> bool {
        self.signals == Signals::Clipped
    }

    /// The blocks for which the best path stays well inside a byte's range.
    pub fn blocks_in_range(&self) -> usize {
        match self.signals {
            Signals::Clipped => 3,
            Signals::Levels | Signals::Antipodal => 1,
        }
    }

    /// Works out a block's costs from its values.
    #[inline(always)]
    pub fn compute<S: Bytes>(&mut self, s: S, values: &[ByteRow]) {
        let rivals = self.rivals;
        let is_clipped = self.clips();
        let steps = self.rows.as_chunks_mut::<STEP_ROWS>().0;
        if self.signals == Signals::Levels {
            for (rows, value) in steps.iter_mut().zip(values) {
                write(s, of_levels(s, s.get_bytes(value)), rivals, rows);
            }
            return;
        }
        for (rows, [first, second]) in steps.iter_mut().zip(values.as_chunks().0) {
            let values = [s.get_bytes(first), s.get_bytes(second)];
            let costs = of_signs(s, values, is_clipped);
            write(s, costs, rivals, rows);
        }
    }

    #[inline(always)]
    pub fn of_step(&self, step: usize) -> StepCosts<'_> {
        let units = bytemuck::cast_slice(&self.rows[step * STEP_ROWS..]);
        StepCosts(units.first_chunk().expect("the costs are padded"))
    }
}

/// Whether a code of four signals is of the kind that CCSDS and DVB-S use.
pub fn is_antipodal_k7(trellis: &Trellis) -> bool {
    trellis.states == 64 && trellis.period_values() == 2
}

/// Numbers the four signals in rising order, the first value counting most. `None` for values off their levels.
fn signal_number(values: &[f32], half_spacing: f32) -> Option<usize> {
    const TOLERANCE: f32 = 1e-4;
    let levels = SIGNALS / values.len();
    let mut number = 0;
    for value in values {
        let place = (value / half_spacing + (levels - 1) as f32) / 2.0;
        let level = (0..levels).find(|&level| (place - level as f32).abs() < TOLERANCE)?;
        number = number * levels + level;
    }
    Some(number)
}

/// Puts each cost first in its own pair, and second in its rival's.
#[inline(always)]
fn write<S: Bytes>(
    s: S,
    costs: [S::B; SIGNALS],
    rivals: [usize; SIGNALS],
    rows: &mut [ByteRow; STEP_ROWS],
) {
    for signal in 0..SIGNALS {
        s.put_bytes(costs[signal], &mut rows[2 * signal]);
        s.put_bytes(costs[signal], &mut rows[2 * (rivals[signal] % SIGNALS) + 1]);
    }
}

/// How far a value lies above a threshold, and how far below. One of the two is zero.
#[inline(always)]
fn sides<S: Bytes>(s: S, value: S::B, threshold: u8) -> [S::B; 2] {
    let threshold = s.fill_bytes(threshold);
    [s.sub_bytes(value, threshold), s.sub_bytes(threshold, value)]
}

/// The costs, or nothing where `size` is that of an impulse.
#[inline(always)]
fn blank<S: Bytes>(s: S, mut costs: [S::B; SIGNALS], size: S::B) -> [S::B; SIGNALS] {
    let is_ordinary = s.equal_bytes(size, s.min_bytes(size, s.fill_bytes(GREATEST_SIZE)));
    for cost in &mut costs {
        *cost = s.and_bytes(*cost, is_ordinary);
    }
    costs
}

/// What the signs −−, −+, +− and ++ cost.
#[inline(always)]
fn of_signs<S: Bytes>(s: S, values: [S::B; 2], is_clipped: bool) -> [S::B; SIGNALS] {
    let mut first = sides(s, values[0], ZERO);
    let mut second = sides(s, values[1], ZERO);
    if is_clipped {
        for side in 0..2 {
            first[side] = s.min_bytes(first[side], s.fill_bytes(CLIP));
            second[side] = s.min_bytes(second[side], s.fill_bytes(CLIP));
        }
    }
    let costs = [
        s.add_bytes(first[0], second[0]),
        s.add_bytes(first[0], second[1]),
        s.add_bytes(first[1], second[0]),
        s.add_bytes(first[1], second[1]),
    ];
    if is_clipped {
        return costs;
    }
    // Between them, opposite signals pay for both values.
    blank(s, costs, s.add_bytes(costs[0], costs[3]))
}

/// What each of four levels costs, from the lowest up.
#[inline(always)]
fn of_levels<S: Bytes>(s: S, value: S::B) -> [S::B; SIGNALS] {
    let [above_low, below_low] = sides(s, value, ZERO - 2 * HALF_SPACING);
    let [above_middle, below_middle] = sides(s, value, ZERO);
    let [above_high, below_high] = sides(s, value, ZERO + 2 * HALF_SPACING);
    let above_two = s.add_bytes(above_middle, above_high);
    let below_two = s.add_bytes(below_low, below_middle);
    let costs = [
        s.add_bytes(above_low, above_two),
        s.add_bytes(below_low, above_two),
        s.add_bytes(below_two, above_high),
        s.add_bytes(below_two, below_high),
    ];
    blank(s, costs, s.add_bytes(above_middle, below_middle))
}
