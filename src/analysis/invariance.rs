//! Whether a rotated code sequence is still a code sequence.
//!
//! A long random sequence is encoded and rotated, and every state that could have sent the rotated copy is followed.
//! If none is left, the code does not allow the rotation. So "no" is certain, and "yes" is a test on random data.

use crate::Complex32;
use crate::coding::Trellis;
use crate::coding::trellis::Section;
use crate::random::SplitMix;

/// A rotation that the code does not allow shows within a few constraint lengths.
const STEPS: usize = 2000;
/// A rotated point this near to another is taken to be it.
const SAME_POINT: f32 = 1e-3;

/// The least rotation, in degrees, that takes every code sequence to another.
pub(super) fn least_rotation(trellis: &Trellis) -> Option<f64> {
    let candidates: &[f64] = match trellis.constellation.dimensions {
        1 => &[180.0],
        _ => &[22.5, 45.0, 90.0, 180.0],
    };
    candidates
        .iter()
        .copied()
        .find(|&degrees| allows(trellis, degrees))
}

/// The cell that each label's point is rotated into; `None` if the constellation itself lacks the symmetry.
fn rotated_cells(trellis: &Trellis, degrees: f64) -> Option<Vec<u16>> {
    let points = &trellis.constellation.points;
    let rotation = Complex32::cis(degrees.to_radians() as f32);
    let mut cells = Vec::new();
    for point in points {
        let is_image = |other: &Complex32| (point * rotation - other).norm() < SAME_POINT;
        let label = points.iter().position(is_image)? as u8;
        let cell = trellis
            .cells
            .iter()
            .position(|cell| cell.contains(&label))?;
        cells.push(cell as u16);
    }
    Some(cells)
}

fn allows(trellis: &Trellis, degrees: f64) -> bool {
    let Some(rotated) = rotated_cells(trellis, degrees) else {
        return false;
    };
    let mut random = SplitMix(1);
    let mut state = 0;
    let mut possible = vec![true; trellis.states];
    for section in trellis.sections.iter().cycle().take(STEPS) {
        let word = random.word() as u32 & ((1 << section.bits()) - 1);
        let mut labels = vec![0; section.symbols];
        state = trellis.step(section, state, word, &mut labels);
        let cells: Vec<u16> = labels
            .iter()
            .map(|&label| rotated[usize::from(label)])
            .collect();
        possible = states_after(section, &possible, &cells);
    }
    possible.contains(&true)
}

/// The states that can be reached from the `possible` ones while sending these cells.
fn states_after(section: &Section, possible: &[bool], cells: &[u16]) -> Vec<bool> {
    let sends_them: Vec<bool> = (0..section.subsets.len())
        .map(|subset| section.terms(subset as u16).any(|term| term == cells))
        .collect();
    let mut after = vec![false; possible.len()];
    for state in (0..possible.len()).filter(|&state| possible[state]) {
        for branch in section.branches_from(state) {
            after[usize::from(branch.next)] |= sends_them[usize::from(branch.subset)];
        }
    }
    after
}
