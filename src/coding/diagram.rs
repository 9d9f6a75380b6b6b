//! A scheme's trellis as plain data, for drawing it or for taking it into another program.

use super::Scheme;
use super::trellis::{Section, Trellis};

/// One period of a trellis. Labels are places in [`Scheme::points`].
///
/// ```
/// let scheme: trellink::Scheme = "conv:7,5:pam4".parse()?;
/// let diagram = scheme.diagram().expect("it has a trellis");
/// let branch = &diagram.sections[0].branches[0][1];
/// assert_eq!((diagram.states, branch.next, &branch.labels[..]), (4, 2, &[0b11][..]));
/// # Ok::<(), trellink::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagram {
    /// The number of states; 1 for an uncoded scheme.
    pub states: usize,
    /// The sets of labels among which uncoded bits choose. Without such bits, each label is a subset by itself.
    pub subsets: Vec<Vec<u8>>,
    /// The steps of a period. Only a punctured code has more than one.
    pub sections: Vec<DiagramSection>,
}

/// One step of a [`Diagram`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DiagramSection {
    /// By state, and then by the value of the step's coded input bits.
    pub branches: Vec<Vec<DiagramBranch>>,
}

/// The way from one state to the next, with any that are parallel to it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DiagramBranch {
    /// The state that it leads to.
    pub next: usize,
    /// What it sends when the uncoded bits are 0.
    pub labels: Vec<u8>,
    /// The place in [`Diagram::subsets`] of the first of those labels.
    pub subset: usize,
}

impl Scheme {
    /// The trellis, inside any outer code. Block, lattice and LDPC codes have none.
    pub fn diagram(&self) -> Option<Diagram> {
        let trellis = self.trellis()?;
        let sections = trellis
            .sections
            .iter()
            .map(|section| lay_out(trellis, section));
        Some(Diagram {
            states: trellis.states,
            subsets: trellis.cells.clone(),
            sections: sections.collect(),
        })
    }
}

fn lay_out(trellis: &Trellis, section: &Section) -> DiagramSection {
    let mut branches = vec![Vec::new(); trellis.states];
    for (state, leaving) in branches.iter_mut().enumerate() {
        for (branch, input) in section.branches_from(state).iter().zip(0..) {
            let mut labels = vec![0; section.symbols];
            let next = trellis.step(section, state, input, &mut labels);
            let subset = section.subsets[usize::from(branch.subset)][0].into();
            leaving.push(DiagramBranch {
                next,
                labels,
                subset,
            });
        }
    }
    DiagramSection { branches }
}
