//! Whether each survivor must choose among a cell's members for itself.
//!
//! Choosing once for all survivors saves most of the work on a large constellation, but that choice meets the noise
//! as it is, stronger by the prediction gain G. If the members are so far apart that their squared distance over G is
//! still no less than the code's own, it errs no more often than a single one of the code's many nearest error events,
//! at any level of noise. Under a stronger echo, or where parallel branches limit the code, every survivor chooses.

use crate::coding::{Trellis, Whitening};

/// Error events are followed for so many steps, which is several times as long as the nearest ones last.
const MAX_EVENT_STEPS: usize = 64;

/// The greatest prediction gain at which one choice serves all survivors. It is 0 if there is no choice to make.
pub fn shared_gain_limit(trellis: &Trellis) -> f32 {
    if trellis.member_bits() == 0 {
        return 0.0;
    }
    let mut within_cells = f32::INFINITY;
    for cell in &trellis.cells {
        for member in 1..cell.len() {
            let to_earlier = least_distance(trellis, &cell[..member], &cell[member..=member]);
            within_cells = within_cells.min(to_earlier);
        }
    }
    within_cells / detour_distance(trellis)
}

pub fn can_share(pieces: &[Whitening], gain_limit: f32) -> bool {
    let is_mild = |piece: &Whitening| piece.noise < gain_limit * piece.bias;
    pieces.iter().all(is_mild)
}

/// The least squared distance between two sets of labels.
fn least_distance(trellis: &Trellis, first: &[u8], second: &[u8]) -> f32 {
    let points = &trellis.constellation.points;
    let mut least = f32::INFINITY;
    for &a in first {
        for &b in second {
            least = least.min((points[usize::from(a)] - points[usize::from(b)]).norm_sqr());
        }
    }
    least
}

/// The least squared distance of a path that leaves that of zeros and comes back. No free distance is greater.
fn detour_distance(trellis: &Trellis) -> f32 {
    let mut between_cells = Vec::new();
    for first in &trellis.cells {
        let to_second = |second: &Vec<u8>| least_distance(trellis, first, second);
        between_cells.push(trellis.cells.iter().map(to_second).collect::<Vec<f32>>());
    }
    let mut shortest = f32::INFINITY;
    let mut distances = vec![f32::INFINITY; trellis.states];
    distances[0] = 0.0;
    for section in trellis.sections.iter().cycle().take(MAX_EVENT_STEPS) {
        let idle = &section.subsets[usize::from(section.branch(0, 0).subset)];
        let mut next = vec![f32::INFINITY; trellis.states];
        // The first branch is that of zeros.
        for (index, branch) in section.branches.iter().enumerate().skip(1) {
            for cells in section.terms(branch.subset) {
                let mut distance = distances[index >> section.coded_bits];
                for (&cell, &idle) in cells.iter().zip(idle) {
                    distance += between_cells[usize::from(cell)][usize::from(idle)];
                }
                let least = &mut next[usize::from(branch.next)];
                *least = least.min(distance);
            }
        }
        shortest = shortest.min(next[0]);
        distances = next;
    }
    shortest
}
