//! Finds the butterflies in a stretch of trellis.
//!
//! Over n steps of a linear code with b bits each, the states fall into groups of 2^(nb) sources that lead to the same
//! 2^(nb) destinations, each by exactly one path, as in an FFT. Nothing here assumes that: each group is found by
//! walking the trellis and is then checked branch by branch. A step that has no such form is described edge by edge.

use super::pass::{CHOICE_BITS, Edge, GROUP_BUTTERFLIES, Group, Kernel};
use super::pass::{UNITS_PER_ROW, metric_index};
use crate::coding::trellis::Section;
use std::ops::Range;

/// A way into a state.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub from: usize,
    /// The inputs on the way, with the first in the highest place.
    pub inputs: u32,
}

/// A pass whose sources are still states, not slots.
pub struct Draft {
    pub kernel: Kernel,
    pub steps: Range<usize>,
    /// The state that it leaves in each slot.
    pub order: Vec<usize>,
    /// For each slot, what each choice of survivor means.
    pub arrivals: Vec<Arrival>,
}

/// The longest pass that starts at step `first`. `sections` has the section of each step.
pub fn longest_pass(sections: &[&Section], first: usize, states: usize) -> Draft {
    let longest = (CHOICE_BITS as usize).min(sections.len() - first);
    for length in (1..=longest).rev() {
        if let Some(draft) = by_groups(sections, first..first + length, states) {
            return draft;
        }
    }
    by_edges(sections[first], first, states)
}

/// The branches into `state`.
fn arrivals_at(section: &Section, state: usize) -> Vec<Arrival> {
    let input_mask = (1 << section.coded_bits) - 1;
    let mut arrivals = Vec::new();
    for (index, branch) in section.branches.iter().enumerate() {
        if usize::from(branch.next) == state {
            arrivals.push(Arrival {
                from: index >> section.coded_bits,
                inputs: index as u32 & input_mask,
            });
        }
    }
    arrivals
}

/// One step of any form.
fn by_edges(section: &Section, step: usize, states: usize) -> Draft {
    let edge = |arrival: &Arrival| Edge {
        from: arrival.from as u8,
        metric: metric_index(section, section.branch(arrival.from, arrival.inputs).subset),
    };
    let mut edges = Vec::new();
    let mut arrivals = Vec::new();
    for state in 0..states {
        let arriving = arrivals_at(section, state);
        edges.push(arriving.iter().map(edge).collect());
        arrivals.extend(arriving);
    }
    Draft {
        kernel: Kernel::Edges(edges),
        steps: step..step + 1,
        order: (0..states).collect(),
        arrivals,
    }
}

/// The steps as groups, if they have that form.
fn by_groups(sections: &[&Section], steps: Range<usize>, states: usize) -> Option<Draft> {
    let stretch = Stretch::new(&sections[steps.clone()])?;
    let mut groups = Vec::new();
    let mut order = Vec::new();
    let mut arrivals = Vec::new();
    for state in 0..states {
        if order.contains(&state) {
            continue;
        }
        let sources = stretch.sources(state)?;
        let destinations = stretch.destinations(&sources);
        groups.push(stretch.group(&sources, &destinations, &mut arrivals)?);
        for destination in destinations {
            if order.contains(&destination) {
                return None;
            }
            order.push(destination);
        }
    }
    let symmetric = groups.iter().all(|group| stretch.is_symmetric(group));
    // Good codes are symmetric. The largest kernel is not compiled for the others, since it gains them little.
    if !symmetric && steps.len() == CHOICE_BITS as usize {
        return None;
    }
    let kernel = if stretch.is_binary() {
        Kernel::Binary { groups, symmetric }
    } else {
        Kernel::Quaternary { groups, symmetric }
    };
    Some(Draft {
        kernel,
        steps,
        order,
        arrivals,
    })
}

/// Steps of one bit each, or one step of two bits.
///
/// A path through it is a number with a digit for each step, the first step's in the lowest place. Going forward the
/// digit is the input, and going back it is the choice of source.
struct Stretch<'a> {
    sections: &'a [&'a Section],
    digit_bits: usize,
}

impl<'a> Stretch<'a> {
    /// `None` for steps that no kernel takes together.
    fn new(sections: &'a [&'a Section]) -> Option<Self> {
        let digit_bits = if sections.iter().all(|section| section.coded_bits == 1) {
            1
        } else if sections.len() == 1 && sections[0].coded_bits == 2 {
            2
        } else {
            return None;
        };
        Some(Self {
            sections,
            digit_bits,
        })
    }

    fn is_binary(&self) -> bool {
        self.digit_bits == 1
    }

    /// The paths that leave each state.
    fn paths(&self) -> Range<usize> {
        0..1 << (self.digit_bits * self.sections.len())
    }

    fn digit(&self, number: usize, step: usize) -> usize {
        (number >> (self.digit_bits * step)) % (1 << self.digit_bits)
    }

    /// The inputs along a path, with the first in the highest place.
    fn inputs(&self, path: usize) -> u32 {
        let mut inputs = 0;
        for step in 0..self.sections.len() {
            inputs = (inputs << self.digit_bits) | self.digit(path, step) as u32;
        }
        inputs
    }

    /// The state that a path leads to.
    fn follow(&self, mut state: usize, path: usize) -> usize {
        for (step, section) in self.sections.iter().enumerate() {
            let input = self.digit(path, step) as u32;
            state = section.branch(state, input).next.into();
        }
        state
    }

    /// The states that lead to `destination`, by path.
    fn sources(&self, destination: usize) -> Option<Vec<usize>> {
        let mut sources = Vec::new();
        for path in self.paths() {
            let mut state = destination;
            for (step, section) in self.sections.iter().enumerate().rev() {
                let choice = self.digit(path, step);
                state = arrivals_at(section, state).get(choice)?.from;
            }
            sources.push(state);
        }
        Some(sources)
    }

    /// The states that the first source leads to, in the order in which the kernel writes them.
    fn destinations(&self, sources: &[usize]) -> Vec<usize> {
        let follow = |path| self.follow(sources[0], path);
        let destinations: Vec<usize> = self.paths().map(follow).collect();
        if self.is_binary() {
            return destinations;
        }
        // A group can be symmetric only if source k to destination 0 has the subset of source 0 to destination k.
        let subset = |from: usize, to: usize| {
            let mut branches = self.sections[0].branches_from(from).iter();
            let branch = branches.find(|branch| usize::from(branch.next) == to)?;
            Some(branch.subset)
        };
        let first = destinations[0];
        let place_of = |to: usize| {
            let wanted = subset(sources[0], to);
            let has_it = |&from: &usize| subset(from, first) == wanted;
            sources.iter().position(has_it).unwrap_or(0)
        };
        let mut ordered = Vec::new();
        for place in 0..sources.len() {
            ordered.extend(destinations.iter().filter(|&&to| place_of(to) == place));
        }
        ordered
    }

    /// Where in [`Group::branches`] the kernel looks, at this step of the way from source `from` to destination `to`.
    fn place(&self, step: usize, from: usize, to: usize) -> (usize, usize) {
        if !self.is_binary() {
            return (to, from);
        }
        // Before a step, a register's low places are already the destination's and the rest still the source's.
        let low_places = to % (1 << step);
        let high_places = (from >> (step + 1)) << step;
        let butterfly = GROUP_BUTTERFLIES * step + high_places + low_places;
        let branch = 2 * self.digit(to, step) + self.digit(from, step);
        (butterfly, branch)
    }

    /// The group of these states, whose paths are added to `arrivals`.
    ///
    /// `None` if a source misses a destination, if two paths need different branches in one place, or if a metric lies
    /// too far off for a byte to name.
    fn group(
        &self,
        sources: &[usize],
        destinations: &[usize],
        arrivals: &mut Vec<Arrival>,
    ) -> Option<Group> {
        let mut group = Group::default();
        for (from, &source) in group.from.iter_mut().zip(sources) {
            *from = source as u8;
        }
        let mut taken = group.branches.map(|_| [None; 4]);
        for (to, &destination) in destinations.iter().enumerate() {
            for (from, &source) in sources.iter().enumerate() {
                let arrives = |&path: &usize| self.follow(source, path) == destination;
                let path = self.paths().find(arrives)?;
                let mut state = source;
                for (step, section) in self.sections.iter().enumerate() {
                    let branch = section.branch(state, self.digit(path, step) as u32);
                    let offset = UNITS_PER_ROW * metric_index(section, branch.subset);
                    let metric = u8::try_from(offset).ok()?;
                    let (entry, column) = self.place(step, from, to);
                    let first_use = *taken[entry][column].get_or_insert((state, metric));
                    if first_use != (state, metric) {
                        return None;
                    }
                    group.branches[entry][column] = metric;
                    state = branch.next.into();
                }
                arrivals.push(Arrival {
                    from: source,
                    inputs: self.inputs(path),
                });
            }
        }
        Some(group)
    }

    /// See [`Kernel`].
    fn is_symmetric(&self, group: &Group) -> bool {
        let branches = &group.branches;
        if self.is_binary() {
            return branches.iter().all(|[a, b, c, d]| a == d && b == c);
        }
        (0..4).all(|to| (0..4).all(|from| branches[to][from] == branches[0][from ^ to]))
    }
}
