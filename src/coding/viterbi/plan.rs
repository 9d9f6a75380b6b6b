//! A trellis rearranged for the SIMD decoder: butterflies that share branch metrics, and where checkpoints fall.

use crate::coding::trellis::{MAX_CODED_BITS, Section, Trellis};
use std::{collections::BTreeMap, ops::Range};

/// Periods handled at a time. Their bits fill whole bytes and their values whole vectors.
pub const BLOCK: usize = 16;

/// Fully connected groups of `R` states that all use the same branch metrics.
pub struct Butterflies<const R: usize> {
    /// By destination, then source.
    pub branches: [[usize; R]; R],
    /// Each group's sources and destinations.
    pub states: Vec<[[u8; R]; 2]>,
}

pub enum Wiring {
    Radix2(Vec<Butterflies<2>>),
    Radix4(Vec<Butterflies<4>>),
    /// For each state, the source and branch metric of every branch into it.
    Edges(Vec<Vec<(u8, usize)>>),
}

pub struct SectionPlan {
    pub wiring: Wiring,
    /// For each subset, its branch metrics, each with its input bits as they are recorded in each period of a block.
    pub uses: Vec<Vec<(usize, [i32; BLOCK])>>,
}

pub struct Step {
    pub section: usize,
    pub period: usize,
    pub coded_bits: u32,
    pub bits: u32,
    /// Where the coded bits go in the checkpoint's byte.
    pub shift: u32,
    pub checkpoint: bool,
    /// The row of uncoded bits for subset 0; other subsets follow at intervals of [`BLOCK`].
    pub uncoded_row: usize,
}

pub struct Plan {
    pub sections: Vec<SectionPlan>,
    pub branch_metrics: usize,
    /// One block's steps, and the runs of them that each checkpoint covers.
    pub steps: Vec<Step>,
    pub runs: Vec<Range<usize>>,
    pub checkpoints: usize,
    pub uncoded_rows: usize,
    /// Blocks decoded on either side of a window and thrown away.
    pub overlap: usize,
    /// Whether each checkpoint's byte is a byte of the data.
    pub bytewise: bool,
}

impl Plan {
    pub fn new(trellis: &Trellis) -> Self {
        let (steps, runs) = schedule(trellis);
        let mut branch_metrics = 0;
        let mut sections = Vec::new();
        for (index, section) in trellis.sections.iter().enumerate() {
            let shifts: Vec<u32> = steps.iter().filter(|step| step.section == index).map(|step| step.shift).collect();
            sections.push(wire(section, trellis.states, &shifts, &mut branch_metrics));
        }
        let parallel = trellis.sections.iter().any(|section| section.uncoded_bits > 0);
        let subsets: usize = trellis.sections.iter().map(|section| section.subsets.len()).sum();
        let coded_bits: usize = trellis.sections.iter().map(|section| section.coded_bits as usize).sum();
        let sent_bits = trellis.period_symbols() * trellis.cells.len().ilog2() as usize;
        // Survivors merge after some multiple of the memory, the later the less redundancy there is (Moision, 2008).
        let memory = trellis.states.ilog2() as usize;
        let depth = (4 * memory + 4).max(16) * sent_bits / sent_bits.saturating_sub(coded_bits).max(1);
        Self {
            overlap: if memory == 0 { 0 } else { depth.div_ceil(BLOCK * coded_bits).clamp(1, 16) },
            bytewise: !parallel && trellis.differential.is_none() && 8 * runs.len() == BLOCK * coded_bits,
            uncoded_rows: if parallel { BLOCK * subsets } else { 0 },
            checkpoints: runs.len(),
            sections,
            branch_metrics,
            steps,
            runs,
        }
    }
}

/// Puts a checkpoint wherever the next step's coded bits would not fit in the byte.
fn schedule(trellis: &Trellis) -> (Vec<Step>, Vec<Range<usize>>) {
    let (mut steps, mut runs) = (Vec::<Step>::new(), Vec::<Range<usize>>::new());
    let mut room = 0;
    for period in 0..BLOCK {
        let mut uncoded_row = period;
        for (index, section) in trellis.sections.iter().enumerate() {
            let (coded_bits, bits) = (section.coded_bits, section.bits());
            match runs.last_mut() {
                Some(run) if coded_bits <= room => run.end += 1,
                _ => {
                    runs.push(steps.len()..steps.len() + 1);
                    room = MAX_CODED_BITS;
                }
            }
            room -= coded_bits;
            steps.push(Step { section: index, period, coded_bits, bits, shift: room, checkpoint: false, uncoded_row });
            uncoded_row += BLOCK * section.subsets.len();
        }
    }
    runs.iter().for_each(|run| steps[run.end - 1].checkpoint = true);
    (steps, runs)
}

fn wire(section: &Section, states: usize, shifts: &[u32], count: &mut usize) -> SectionPlan {
    let mut uses = vec![Vec::new(); section.subsets.len()];
    let mut known: BTreeMap<(u16, usize), usize> = BTreeMap::new();
    let mut edges: Vec<Vec<(u8, usize)>> = vec![Vec::new(); states];
    for state in 0..states {
        for (input, branch) in section.branches_from(state).iter().enumerate() {
            let metric = *known.entry((branch.subset, input)).or_insert_with(|| {
                uses[usize::from(branch.subset)]
                    .push((*count, std::array::from_fn(|period| (input as i32) << shifts[period])));
                *count += 1;
                *count - 1
            });
            edges[usize::from(branch.next)].push((state as u8, metric));
        }
    }
    let wiring = group(&edges).map(Wiring::Radix2).or_else(|| group(&edges).map(Wiring::Radix4));
    SectionPlan { wiring: wiring.unwrap_or(Wiring::Edges(edges)), uses }
}

/// The edges as butterflies of radix `R`, if they have that form.
fn group<const R: usize>(edges: &[Vec<(u8, usize)>]) -> Option<Vec<Butterflies<R>>> {
    let mut by_sources: BTreeMap<[u8; R], Vec<u8>> = BTreeMap::new();
    for (state, arriving) in edges.iter().enumerate() {
        let arriving: [(u8, usize); R] = arriving.as_slice().try_into().ok()?;
        by_sources.entry(arriving.map(|(from, _)| from)).or_default().push(state as u8);
    }
    let mut classes: BTreeMap<[[usize; R]; R], Vec<[[u8; R]; 2]>> = BTreeMap::new();
    for (from, to) in by_sources {
        let to: [u8; R] = to.try_into().ok()?;
        let branches = to.map(|state| std::array::from_fn(|i| edges[usize::from(state)][i].1));
        classes.entry(branches).or_default().push([from, to]);
    }
    Some(classes.into_iter().map(|(branches, states)| Butterflies { branches, states }).collect())
}
