//! The textbook Viterbi decoder in floating point, which the SIMD decoder is tested against.

use crate::coding::bits::BitWriter;
use crate::coding::trellis::Section;
use crate::coding::{Decision, Decode, DecoderOptions, Trellis};
use std::sync::Arc;

/// The branch by which the best path reached a state.
#[derive(Clone, Copy, Default)]
struct Survivor {
    from: u16,
    word: u32,
}

pub struct Oracle {
    trellis: Arc<Trellis>,
    options: DecoderOptions,
    paths: [Vec<f32>; 2],
    /// Each subset's least distance, and the uncoded bits that give it.
    subsets: Vec<(f32, u32)>,
    survivors: Vec<Survivor>,
    words: Vec<u32>,
    /// The state after each step on the path last traced.
    traced: Vec<u16>,
    sliced: Vec<u8>,
}

impl Oracle {
    pub fn new(trellis: Arc<Trellis>, options: DecoderOptions) -> Self {
        let periods = trellis.periods(options.bytes);
        let steps = periods * trellis.sections.len();
        Self {
            options,
            paths: [(); 2].map(|()| vec![0.0; trellis.states]),
            subsets: Vec::with_capacity(
                trellis
                    .sections
                    .iter()
                    .map(|section| section.subsets.len())
                    .max()
                    .unwrap_or(0),
            ),
            survivors: Vec::with_capacity(steps * trellis.states),
            words: Vec::with_capacity(steps),
            traced: Vec::with_capacity(steps),
            sliced: Vec::with_capacity(periods * trellis.period_symbols()),
            trellis,
        }
    }

    fn distance(&self, received: &[f32], index: usize, label: u8) -> f32 {
        let constellation = &self.trellis.constellation;
        match self.options.decision {
            Decision::Hard => (self.sliced[index] ^ label).count_ones() as f32,
            _ => (constellation.point_at(received, index)
                - constellation.points[usize::from(label)])
            .norm_sqr()
            .min(1e6),
        }
    }

    fn nearest(
        &self,
        section: &Section,
        subset: u16,
        received: &[f32],
        first: usize,
    ) -> (f32, u32) {
        let least = |a: (f32, u32), b: (f32, u32)| if b.0 < a.0 { b } else { a };
        let term_distance = |(term, cells): (usize, &[u16])| {
            cells
                .iter()
                .enumerate()
                .fold((0.0, term as u32), |(sum, bits), (symbol, &cell)| {
                    let members = self.trellis.cells[usize::from(cell)].iter().zip(0..);
                    let distances = members.map(|(&label, member)| {
                        (self.distance(received, first + symbol, label), member)
                    });
                    let (distance, member) = distances.fold((f32::MAX, 0), least);
                    (
                        sum + distance,
                        bits | member
                            << (section.term_bits + symbol as u32 * self.trellis.member_bits()),
                    )
                })
        };
        section
            .terms(subset)
            .enumerate()
            .map(term_distance)
            .fold((f32::MAX, 0), least)
    }

    /// Follows survivors from `state` after step `last` back to step `first`, noting the words on the way.
    fn trace_back(&mut self, mut state: usize, first: usize, last: usize) {
        for step in (first..=last).rev() {
            // From where it meets the last path it is that path, so a long delay costs no time.
            if std::mem::replace(&mut self.traced[step], state as u16) == state as u16 {
                return;
            }
            let survivor = self.survivors[step * self.trellis.states + state];
            (self.words[step], state) = (survivor.word, survivor.from.into());
        }
    }

    /// Decodes from state 0, to state 0 if `terminated` and else to the best state. Returns the path's distance.
    pub fn run(&mut self, received: &[f32], terminated: bool, data: &mut [u8]) -> f32 {
        let trellis = self.trellis.clone();
        let symbols = received.len() / trellis.constellation.dimensions;
        if self.options.decision == Decision::Hard {
            self.sliced.resize(symbols, 0);
            trellis
                .constellation
                .slice(self.options.level, received, &mut self.sliced);
        }
        let steps = symbols / trellis.period_symbols() * trellis.sections.len();
        let delay = self.options.traceback.unwrap_or(steps);
        self.survivors
            .resize(steps * trellis.states, Survivor::default());
        self.words.resize(steps, 0);
        self.traced.clear();
        self.traced.resize(steps, u16::MAX);
        self.paths[0].fill(f32::INFINITY);
        self.paths[0][0] = 0.0;
        let (mut first, mut total, mut best) = (0, 0.0, 0);
        for (step, section) in trellis.sections.iter().cycle().take(steps).enumerate() {
            self.subsets.clear();
            for subset in 0..section.subsets.len() {
                self.subsets
                    .push(self.nearest(section, subset as u16, received, first));
            }
            first += section.symbols;
            let [old, new] = &mut self.paths;
            let survivors = &mut self.survivors[step * trellis.states..];
            new.fill(f32::INFINITY);
            for (state, path) in old.iter().enumerate() {
                for (branch, input) in section.branches_from(state).iter().zip(0..) {
                    let ((distance, uncoded), next) = (
                        self.subsets[usize::from(branch.subset)],
                        usize::from(branch.next),
                    );
                    if path + distance < new[next] {
                        new[next] = path + distance;
                        survivors[next] = Survivor {
                            from: state as u16,
                            word: uncoded << section.coded_bits | input,
                        };
                    }
                }
            }
            best = (0..trellis.states).fold(
                0,
                |best, state| if new[state] < new[best] { state } else { best },
            );
            total += new[best];
            old.iter_mut()
                .zip(new.iter())
                .for_each(|(old, path)| *old = path - new[best]);
            if step >= delay && step + 1 < steps {
                self.trace_back(best, step - delay, step);
            }
        }
        let end = if terminated { 0 } else { best };
        if let Some(last) = steps.checked_sub(1) {
            self.trace_back(end, last.saturating_sub(delay), last);
        }
        let (mut writer, mut previous) = (BitWriter::new(data), 0);
        for (&word, section) in self.words.iter().zip(trellis.sections.iter().cycle()) {
            writer.write(trellis.difference(word, &mut previous), section.bits());
        }
        total + self.paths[0][end]
    }
}

impl Decode for Oracle {
    fn decode(&mut self, received: &[f32], _variance: f32, data: &mut [u8]) {
        self.run(received, true, data);
    }
}
