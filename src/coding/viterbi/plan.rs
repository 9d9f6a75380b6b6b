//! A trellis rearranged for the SIMD decoder: its steps gathered into passes, and each pass's states into groups.
//!
//! A pass writes its states in the order of its groups. A state's place in that order is its slot.

use super::table::Table;
use crate::coding::trellis::{Section, Trellis};
use std::ops::Range;

/// Periods handled at a time. Their bits fill whole words and their values whole vectors.
pub const BLOCK: usize = 16;
/// The bits under a metric that name the survivor's source in its group.
pub const CHOICE_BITS: u32 = 4;

/// States that lead only to each other for the length of a pass, so that they can stay in registers.
#[derive(Clone, Copy, Default)]
pub struct Group {
    pub from: [u8; 16],
    /// Binary steps: eight butterflies each, as the metrics for low to low, high to low, low to high and high to high.
    /// A step of two bits: for each destination, the metric from each source. Each is 8 times its row.
    pub branches: [[u8; 4]; 32],
}

pub enum Kernel {
    /// One to four steps of one bit. In a symmetric butterfly, the third and fourth metric are the second and first.
    Binary { groups: Vec<Group>, symmetric: bool },
    /// One step of two bits. In a symmetric group, a branch's metric is that from source `from ^ to` to the first state.
    Quaternary { groups: Vec<Group>, symmetric: bool },
    /// Any other step: for each slot, the source and metric of every branch into it.
    Edges(Vec<Vec<(u8, usize)>>),
}

pub struct Pass {
    pub kernel: Kernel,
    pub steps: Range<usize>,
    pub coded_bits: u32,
    /// Each row of decisions holds 2^`packing` slots, four bits apart.
    pub packing: u32,
    pub decision_rows: Range<usize>,
    /// By `slot << coded_bits | choice`: the source's slot, and above it the inputs on the way.
    pub back: Table,
    /// The state in each slot that the pass starts from.
    pub states: Table,
}

pub struct Step {
    pub section: usize,
    /// The block's row for the step's first cell, and that from which [`metric_index`] counts.
    pub cell_row: usize,
    pub row: usize,
}

pub struct Plan {
    pub steps: Vec<Step>,
    pub passes: Vec<Pass>,
    /// A block's rows of metrics and of decisions.
    pub metric_rows: usize,
    pub decision_rows: usize,
    /// Whether branches have parallel members, whose numbers must be kept.
    pub parallel: bool,
    /// Blocks decoded on either side of a window and thrown away.
    pub overlap: usize,
}

/// Whether a section's subsets are just its cells, so that there is nothing to add up.
pub fn is_direct(section: &Section) -> bool {
    section.subsets[0].len() == 1
}

pub fn metric_index(section: &Section, subset: u16) -> usize {
    usize::from(if is_direct(section) {
        section.subsets[usize::from(subset)][0]
    } else {
        subset
    })
}

/// A pass whose sources are still states, not slots.
struct Draft {
    kernel: Kernel,
    steps: Range<usize>,
    /// The state in each slot, and for each slot and choice the source state and the inputs.
    order: Vec<usize>,
    back: Vec<(usize, u32)>,
}

impl Plan {
    pub fn new(trellis: &Trellis) -> Self {
        let (mut steps, mut metric_rows) = (Vec::new(), 0);
        for (index, section) in trellis
            .sections
            .iter()
            .enumerate()
            .cycle()
            .take(BLOCK * trellis.sections.len())
        {
            let (cells, sums) = (
                section.symbols * trellis.cells.len(),
                if is_direct(section) {
                    0
                } else {
                    section.subsets.len()
                },
            );
            steps.push(Step {
                section: index,
                cell_row: metric_rows,
                row: metric_rows + if sums == 0 { 0 } else { cells },
            });
            metric_rows += cells + sums;
        }
        let sections: Vec<&Section> = steps
            .iter()
            .map(|step| &trellis.sections[step.section])
            .collect();
        let mut drafts: Vec<Draft> = Vec::new();
        while let Some(first) = Some(drafts.last().map_or(0, |draft| draft.steps.end))
            .filter(|&first| first < steps.len())
        {
            let longest = (CHOICE_BITS as usize).min(steps.len() - first);
            let grouped = (1..=longest)
                .rev()
                .find_map(|length| grouped(&sections, first..first + length, trellis.states));
            drafts.push(grouped.unwrap_or_else(|| edges(sections[first], first, trellis.states)));
        }
        let (mut passes, mut decision_rows) = (Vec::new(), 0);
        let mut before = drafts[drafts.len() - 1].order.clone();
        for Draft {
            mut kernel,
            steps,
            order,
            back,
        } in drafts
        {
            let mut slots = [0u8; 256];
            before
                .iter()
                .zip(0..=255)
                .for_each(|(&state, slot)| slots[state] = slot);
            let coded_bits = (back.len() / trellis.states).ilog2();
            let packing = match &mut kernel {
                Kernel::Binary { groups, .. } | Kernel::Quaternary { groups, .. } => {
                    groups.iter_mut().for_each(|group| {
                        group.from = group.from.map(|state| slots[usize::from(state)])
                    });
                    coded_bits.min(2)
                }
                Kernel::Edges(edges) => {
                    edges
                        .iter_mut()
                        .flatten()
                        .for_each(|(from, _)| *from = slots[usize::from(*from)]);
                    0
                }
            };
            let rows = decision_rows..decision_rows + (trellis.states >> packing);
            let back = Table::new(
                &back
                    .into_iter()
                    .map(|(state, inputs)| (inputs as u16) << 8 | u16::from(slots[state]))
                    .collect::<Vec<_>>(),
            );
            let states = Table::new(
                &std::mem::replace(&mut before, order)
                    .into_iter()
                    .map(|state| state as u16)
                    .collect::<Vec<_>>(),
            );
            decision_rows = rows.end;
            passes.push(Pass {
                kernel,
                steps,
                coded_bits,
                packing,
                decision_rows: rows,
                back,
                states,
            });
        }
        let parallel = trellis
            .sections
            .iter()
            .any(|section| section.uncoded_bits > 0);
        Self {
            steps,
            passes,
            metric_rows,
            decision_rows,
            parallel,
            overlap: overlap(trellis),
        }
    }
}

/// Survivors merge after some multiple of the memory, the later the less redundancy there is (Moision, 2008).
pub fn overlap(trellis: &Trellis) -> usize {
    let coded_bits: usize = trellis
        .sections
        .iter()
        .map(|section| section.coded_bits as usize)
        .sum();
    let sent_bits = trellis.period_symbols() * trellis.cells.len().ilog2() as usize;
    let memory = trellis.states.ilog2() as usize;
    let depth = (5 * memory).max(16) * sent_bits / sent_bits.saturating_sub(coded_bits).max(1);
    if memory == 0 {
        0
    } else {
        depth.div_ceil(BLOCK * coded_bits).clamp(1, 16)
    }
}

/// The sources of the branches into `state`, each with its input.
fn arrivals(section: &Section, state: usize) -> impl Iterator<Item = (usize, u32)> {
    let into = section
        .branches
        .iter()
        .enumerate()
        .filter(move |(_, branch)| usize::from(branch.next) == state);
    into.map(|(index, _)| {
        (
            index >> section.coded_bits,
            index as u32 & ((1 << section.coded_bits) - 1),
        )
    })
}

fn edges(section: &Section, step: usize, states: usize) -> Draft {
    let into: Vec<Vec<(usize, u32)>> = (0..states)
        .map(|state| arrivals(section, state).collect())
        .collect();
    let edge = |&(from, input): &(usize, u32)| {
        (
            from as u8,
            metric_index(section, section.branch(from, input).subset),
        )
    };
    let kernel = Kernel::Edges(
        into.iter()
            .map(|arriving| arriving.iter().map(edge).collect())
            .collect(),
    );
    Draft {
        kernel,
        steps: step..step + 1,
        order: (0..states).collect(),
        back: into.concat(),
    }
}

/// The steps as groups, if they have the butterfly form that linear codes give.
fn grouped(all: &[&Section], steps: Range<usize>, states: usize) -> Option<Draft> {
    let sections = &all[steps.clone()];
    let width = sections[0].coded_bits;
    let radix = 1usize << width;
    (sections.iter().all(|section| section.coded_bits == width)
        && matches!((width, sections.len()), (1, _) | (2, 1)))
    .then_some(())?;
    let size = radix.pow(sections.len() as u32);
    // A path's number has its first step's input, or its first step's choice of source, in the lowest place.
    let digit = |number: usize, step: usize| (number >> (width as usize * step)) % radix;
    let follow = |from: usize, path: usize, count: usize| {
        (0..count).fold(from, |state, step| {
            sections[step]
                .branch(state, digit(path, step) as u32)
                .next
                .into()
        })
    };
    let (mut groups, mut order, mut back, mut symmetric) =
        (Vec::new(), Vec::new(), Vec::new(), true);
    for end in 0..states {
        if order.contains(&end) {
            continue;
        }
        let source = |path: usize| {
            (0..sections.len()).rev().try_fold(end, |state, step| {
                Some(arrivals(sections[step], state).nth(digit(path, step))?.0)
            })
        };
        let sources: Vec<usize> = (0..size).map(source).collect::<Option<_>>()?;
        let mut ends: Vec<usize> = (0..size)
            .map(|path| follow(sources[0], path, sections.len()))
            .collect();
        if width == 2 {
            let subset = |from: usize, to: usize| {
                sections[0]
                    .branches_from(from)
                    .iter()
                    .find(|branch| usize::from(branch.next) == to)
                    .map(|branch| branch.subset)
            };
            let first = ends[0];
            ends.sort_by_key(|&end| {
                sources
                    .iter()
                    .position(|&from| subset(from, first) == subset(sources[0], end))
            });
        }
        let route = |from: usize, to: usize| {
            (0..size).find(|&path| follow(sources[from], path, sections.len()) == ends[to])
        };
        let mut group = Group::default();
        let mut known = [[None; 4]; 32];
        for (to, from) in (0..size).flat_map(|to| (0..size).map(move |from| (to, from))) {
            let path = route(from, to)?;
            for (step, section) in sections.iter().enumerate() {
                // Before a step, a register's low places are already the destination's and the rest still the source's.
                let state = follow(sources[from], path, step);
                let metric = u8::try_from(
                    8 * metric_index(
                        section,
                        section.branch(state, digit(path, step) as u32).subset,
                    ),
                )
                .ok()?;
                let butterfly = to % (1 << step) + (from >> (step + 1) << step);
                let place = if width == 2 {
                    &mut known[to][from]
                } else {
                    &mut known[8 * step + butterfly][2 * digit(to, step) + digit(from, step)]
                };
                (*place.get_or_insert((state, metric)) == (state, metric)).then_some(())?;
            }
            back.push((
                sources[from],
                (0..sections.len())
                    .fold(0, |inputs, step| inputs << width | digit(path, step) as u32),
            ));
        }
        group.branches = known.map(|four| four.map(|place| place.map_or(0, |(_, metric)| metric)));
        group
            .from
            .iter_mut()
            .zip(&sources)
            .for_each(|(from, &state)| *from = state as u8);
        symmetric &= match width {
            2 => (0..16)
                .all(|i| group.branches[i / 4][i % 4] == group.branches[0][(i / 4) ^ (i % 4)]),
            _ => group.branches.iter().all(|[a, b, c, d]| (a, b) == (d, c)),
        };
        for end in ends {
            (!order.contains(&end)).then(|| order.push(end))?;
        }
        groups.push(group);
    }
    let kernel = if width == 2 {
        Kernel::Quaternary { groups, symmetric }
    } else {
        Kernel::Binary { groups, symmetric }
    };
    Some(Draft {
        kernel,
        steps,
        order,
        back,
    })
}
