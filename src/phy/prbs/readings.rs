//! Every way in which recovered symbols might stand for the bits that were sent.
//!
//! A blind receiver leaves the constellation turned or mirrored, and makers differ on which Gray labels they use. All
//! of these come to the same thing: the bits of a label in another order, some of them complemented (with 8-PSK, perhaps
//! after an eighth of a turn). Uncoded signals are tried in every such way. Under a code each try is a run of the Viterbi
//! decoder at every alignment, so only the turns and mirrors of the usual labels are tried.

use super::demapper::{Demapper, MOST_BITS, View};
use super::mapper::PRECODING_SIGNS;
use super::settings::Coding;
use crate::Complex32;
use crate::phy::Modulation;
use std::f32::consts::TAU;

/// How a reading's labels stand to the usual ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Labels {
    /// They are the same but for a turn, or there is no telling.
    Usual,
    Mirrored,
    Other,
}

/// Soft bits are taken in groups. Bit `n` of a group is the view's bit `order[n]`, times `signs[n]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub view: View,
    pub group: usize,
    pub order: [usize; MOST_BITS],
    pub signs: [f32; MOST_BITS],
    pub labels: Labels,
}

impl Reading {
    /// For one bit to a symbol, with signs that repeat.
    fn serial(view: View, signs: [f32; MOST_BITS]) -> Self {
        Self {
            view,
            group: MOST_BITS,
            order: [0, 1, 2, 3],
            signs,
            labels: Labels::Usual,
        }
    }

    fn negated(mut self) -> Self {
        self.signs = self.signs.map(|sign| -sign);
        self
    }

    /// Reads whole groups.
    pub fn apply(&self, soft: &[f32], read: &mut [f32]) {
        for (soft, read) in soft
            .chunks_exact(self.group)
            .zip(read.chunks_exact_mut(self.group))
        {
            for place in 0..self.group {
                read[place] = soft[self.order[place]] * self.signs[place];
            }
        }
    }

    /// Whether it gives every point the label that `moved` takes it to.
    fn undoes(&self, demapper: &Demapper, moved: impl Fn(Complex32) -> Complex32) -> bool {
        demapper.points().iter().all(|&point| {
            let seen = demapper.label(self.view, point);
            let sent = demapper.label(View::Labels, moved(point));
            (0..self.group)
                .all(|place| (seen[self.order[place]] != (self.signs[place] < 0.0)) == sent[place])
        })
    }

    fn classify(&self, demapper: &Demapper, turns: usize) -> Labels {
        for step in 0..turns {
            let turn = Complex32::cis(TAU * step as f32 / turns as f32);
            if self.undoes(demapper, |point| point * turn) {
                return Labels::Usual;
            }
            if self.undoes(demapper, |point| point.conj() * turn) {
                return Labels::Mirrored;
            }
        }
        Labels::Other
    }
}

/// Every order of so many bits, the natural one first.
fn orders(bits: usize) -> Vec<[usize; MOST_BITS]> {
    let mut orders = vec![[0, 1, 2, 3]];
    for place in 1..bits {
        for mut order in orders.clone() {
            for earlier in (0..place).rev() {
                order.swap(earlier, earlier + 1);
                orders.push(order);
            }
        }
    }
    orders
}

/// A view's bits in every order and with every sign, up to a complement of them all.
fn rearrangements(view: View, bits: usize) -> Vec<Reading> {
    let mut readings = Vec::new();
    for order in orders(bits) {
        for mask in 0..1 << (bits - 1) {
            readings.push(Reading {
                view,
                group: bits,
                order,
                signs: std::array::from_fn(|place| if mask >> place & 1 == 0 { 1.0 } else { -1.0 }),
                labels: Labels::Usual,
            });
        }
    }
    readings
}

fn of_one_bit(coding: &Coding) -> Vec<Reading> {
    const SAME: [f32; MOST_BITS] = [1.0; MOST_BITS];
    const ALTERNATE: [f32; MOST_BITS] = [1.0, -1.0, 1.0, -1.0];
    const PRECODING_SIGNS_LATE: [f32; MOST_BITS] = [1.0, -1.0, -1.0, 1.0];

    let mut readings = Vec::new();
    let mut view = View::Labels;
    if coding.modulation == Modulation::Gmsk {
        if coding.precoding != Some(false) {
            readings.push(Reading::serial(View::Labels, PRECODING_SIGNS));
            readings.push(Reading::serial(View::Labels, PRECODING_SIGNS_LATE));
        }
        // GSM's precoder makes the pseudo-symbols the data. A pattern sent so is also one sent with no precoder.
        if coding.precoding == Some(true) {
            readings.push(Reading::serial(View::Labels, SAME));
            readings.push(Reading::serial(View::Labels, ALTERNATE));
            return readings;
        }
        view = View::Frequency;
    }
    readings.push(Reading::serial(view, SAME));
    // CCSDS inverts its code's second output.
    if coding.code.is_some() {
        readings.push(Reading::serial(view, ALTERNATE));
    }
    readings
}

/// An uncoded signal's readings leave out their complements, since the meter takes the pattern either way up.
pub fn all(coding: &Coding, demapper: &Demapper) -> Vec<Reading> {
    let modulation = coding.modulation;
    let bits = modulation.bits();
    let mut readings = if bits == 1 {
        of_one_bit(coding)
    } else {
        rearrangements(View::Labels, bits)
    };
    if modulation == Modulation::Psk8 {
        readings.extend(rearrangements(View::Turned, bits));
    }
    if coding.code.is_some() {
        readings.extend(readings.clone().into_iter().map(Reading::negated));
    }

    if matches!(
        modulation,
        Modulation::Qpsk | Modulation::Psk8 | Modulation::Qam16
    ) {
        let turns = if modulation == Modulation::Psk8 { 8 } else { 4 };
        for reading in &mut readings {
            reading.labels = reading.classify(demapper, turns);
            if reading.labels == Labels::Other && coding.code.is_none() {
                reading.labels = reading.negated().classify(demapper, turns);
            }
        }
    }
    if coding.code.is_some() {
        readings.retain(|reading| reading.labels != Labels::Other);
    }
    if coding.can_code_phase() {
        readings.extend(rearrangements(View::PhaseChanges, bits));
        if modulation == Modulation::Psk8 {
            readings.extend(rearrangements(View::MirroredChanges, bits));
        }
    }
    readings
}
