//! The decisions of a batch of windows, and the way from them to data and labels.

use super::plan::{BLOCK, Pass, Plan, is_direct, metric_index};
use super::table::{Table, pick};
use crate::coding::Trellis;
use crate::coding::trellis::{Branch, Section};
use crate::simd::{Row, WORDS, Words};

pub struct Survivors {
    pub decisions: Vec<Row>,
    /// The uncoded bits of each subset's best member, laid out as the metrics are.
    pub members: Vec<Row>,
    /// For each pass, each lane's entry in its `back` table.
    chosen: Vec<Row>,
    /// For each section, state and input: the next state, and above it where the subset's row is.
    branches: Vec<Table>,
    /// A block's words and the states that they leave, by step, and then its data.
    words: Vec<[Row; 2]>,
    packed: Vec<Row>,
}

/// From each lane's entry for the pass after this one, its entry for this one.
#[inline(always)]
fn step_back<S: Words>(s: S, part: usize, pass: &Pass, decisions: &[Row], after: S::W) -> S::W {
    let slot = s.and(after, s.fill(0xff));
    let mut word = pick(s, part, decisions, s.shr(slot, pass.packing));
    if pass.packing >= 2 {
        word = s.if_less(s.fill(0), s.and(slot, s.fill(2)), s.shr(word, 8), word);
    }
    if pass.packing >= 1 {
        word = s.if_less(s.fill(0), s.and(slot, s.fill(1)), s.shr(word, 4), word);
    }
    pass.back.get(
        s,
        s.or(
            s.shl(slot, pass.coded_bits),
            s.and(word, s.fill((1 << pass.coded_bits) - 1)),
        ),
    )
}

/// Appends fields of a few bits to every lane's stream at once.
struct Packer<'a, S: Words> {
    s: S,
    part: usize,
    held: S::W,
    room: u32,
    output: std::slice::IterMut<'a, Row>,
}

impl<S: Words> Packer<'_, S> {
    #[inline(always)]
    fn push(&mut self, field: S::W, bits: u32) {
        let s = self.s;
        if bits < self.room {
            self.room -= bits;
            self.held = s.or(self.held, s.shl(field, self.room));
        } else if let Some(row) = self.output.next() {
            let over = bits - self.room;
            s.put(s.or(self.held, s.shr(field, over)), row, self.part);
            (self.held, self.room) = (s.shl(s.shl(field, 15 - over), 1), 16 - over);
        }
    }
}

impl Survivors {
    pub fn new(trellis: &Trellis, plan: &Plan, blocks: usize) -> Self {
        let table = |section: &Section| {
            let entry = |branch: &Branch| {
                (if plan.parallel {
                    metric_index(section, branch.subset) as u16
                } else {
                    0
                }) << 8
                    | branch.next
            };
            Table::new(&section.branches.iter().map(entry).collect::<Vec<_>>())
        };
        Self {
            decisions: vec![Row::default(); blocks * plan.decision_rows],
            members: vec![
                Row::default();
                if plan.parallel {
                    blocks * plan.metric_rows
                } else {
                    0
                }
            ],
            chosen: vec![Row::default(); blocks * plan.passes.len()],
            branches: trellis.sections.iter().map(table).collect(),
            words: vec![[Row::default(); 2]; plan.steps.len()],
            packed: vec![Row::default(); trellis.period_bits()],
        }
    }

    /// Follows each lane from slot `ends` after the last of `blocks` back to the first.
    #[inline(always)]
    pub fn trace_back<S: Words>(
        &mut self,
        s: S,
        plan: &Plan,
        mut ends: Row,
        blocks: std::ops::Range<usize>,
    ) {
        for block in blocks.rev() {
            let (decisions, chosen) = (
                &self.decisions[block * plan.decision_rows..],
                &mut self.chosen[block * plan.passes.len()..],
            );
            for part in 0..S::PARTS {
                let mut entry = s.get(&ends, part);
                for (pass, chosen) in plan.passes.iter().zip(chosen.iter_mut()).rev() {
                    entry = step_back(s, part, pass, &decisions[pass.decision_rows.clone()], entry);
                    s.put(entry, chosen, part);
                }
                s.put(entry, &mut ends, part);
            }
        }
    }

    /// Fills `words` for one block, by walking each pass from its source.
    #[inline(always)]
    fn expand<S: Words>(&mut self, s: S, trellis: &Trellis, plan: &Plan, block: usize) {
        for part in 0..S::PARTS {
            for (pass, entries) in plan
                .passes
                .iter()
                .zip(&self.chosen[block * plan.passes.len()..])
            {
                let entry = s.get(entries, part);
                let (mut state, mut shift) = (
                    pass.states.get(s, s.and(entry, s.fill(0xff))),
                    pass.coded_bits,
                );
                for (step, [word, left]) in plan.steps[pass.steps.clone()]
                    .iter()
                    .zip(&mut self.words[pass.steps.clone()])
                {
                    let section = &trellis.sections[step.section];
                    let (bits, subsets) = (
                        section.coded_bits,
                        if is_direct(section) {
                            trellis.cells.len()
                        } else {
                            section.subsets.len()
                        },
                    );
                    shift -= bits;
                    let input = s.and(s.shr(s.shr(entry, 8), shift), s.fill((1 << bits) - 1));
                    let branch =
                        self.branches[step.section].get(s, s.or(s.shl(state, bits), input));
                    let members = self
                        .members
                        .get(block * plan.metric_rows + step.row..)
                        .and_then(|rows| rows.get(..subsets));
                    s.put(
                        s.or(
                            s.shl(
                                pick(s, part, members.unwrap_or_default(), s.shr(branch, 8)),
                                bits,
                            ),
                            input,
                        ),
                        word,
                        part,
                    );
                    s.put(state, left, part);
                    state = s.and(branch, s.fill(0xff));
                }
            }
        }
    }

    /// Writes the data of the windows that start at block `first`, each `window` blocks long.
    #[inline(always)]
    pub fn read_data<S: Words>(
        &mut self,
        s: S,
        trellis: &Trellis,
        plan: &Plan,
        first: usize,
        window: usize,
        data: &mut [u8],
    ) {
        let (stepwise, block_bytes) = (
            plan.parallel || trellis.differential.is_some(),
            2 * self.packed.len(),
        );
        // A differential code needs the word before the window too.
        let mut previous = Row::default();
        if trellis.differential.is_some() {
            self.expand(s, trellis, plan, first - 1);
            previous = self.words[plan.steps.len() - 1][0];
        }
        for block in 0..window {
            if stepwise {
                self.expand(s, trellis, plan, first + block);
            }
            for part in 0..S::PARTS {
                let mut packer = Packer {
                    s,
                    part,
                    held: s.fill(0),
                    room: 16,
                    output: self.packed.iter_mut(),
                };
                if !stepwise {
                    for (pass, entries) in plan
                        .passes
                        .iter()
                        .zip(&self.chosen[(first + block) * plan.passes.len()..])
                    {
                        packer.push(s.shr(s.get(entries, part), 8), pass.coded_bits);
                    }
                    continue;
                }
                for (step, [words, _]) in plan.steps.iter().zip(&self.words) {
                    let mut word = s.get(words, part);
                    if let Some(shift) = trellis.differential {
                        let (mask, before) = (s.fill(3 << shift), s.get(&previous, part));
                        s.put(word, &mut previous, part);
                        word = s.xor(
                            word,
                            s.and(s.xor(word, s.wrapping_sub(word, s.and(before, mask))), mask),
                        );
                    }
                    packer.push(word, trellis.sections[step.section].bits());
                }
            }
            for (index, row) in self.packed.iter().enumerate() {
                for (lane, word) in row.0.iter().enumerate() {
                    match data.get_mut((lane * window + block) * block_bytes + 2 * index..) {
                        Some([high, low, ..]) => [*high, *low] = word.to_be_bytes(),
                        Some([high]) => *high = (word >> 8) as u8,
                        _ => break,
                    }
                }
            }
        }
    }

    /// As [`Self::read_data`], for the labels on the path.
    #[inline(always)]
    pub fn read_labels<S: Words>(
        &mut self,
        s: S,
        trellis: &Trellis,
        plan: &Plan,
        first: usize,
        window: usize,
        labels: &mut [u8],
    ) {
        let block_labels = BLOCK * trellis.period_symbols();
        for block in 0..window {
            self.expand(s, trellis, plan, first + block);
            let mut offset = block * block_labels;
            for (step, [words, states]) in plan.steps.iter().zip(&self.words) {
                let section = &trellis.sections[step.section];
                for lane in 0..WORDS {
                    let start = lane * window * block_labels + offset;
                    let Some(labels) = labels.get_mut(start..start + section.symbols) else {
                        break;
                    };
                    trellis.step(section, states.0[lane].into(), words.0[lane].into(), labels);
                }
                offset += section.symbols;
            }
        }
    }
}
