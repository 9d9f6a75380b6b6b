//! Whether a turned code sequence is still a code sequence.

use crate::Complex32;
use crate::coding::Trellis;
use crate::random::SplitMix;

/// A turn that the code does not allow shows within a few constraint lengths.
const STEPS: usize = 2000;

/// The least turn, in degrees, that takes every code sequence to another.
pub fn least_rotation(trellis: &Trellis) -> Option<f64> {
    let orders: &[u32] = if trellis.constellation.dimensions == 1 {
        &[2]
    } else {
        &[16, 8, 4, 2]
    };
    orders
        .iter()
        .map(|&order| 360.0 / f64::from(order))
        .find(|&degrees| survives(trellis, degrees) == Some(true))
}

/// Sends a random sequence, and follows every state that could have sent its turned copy.
fn survives(trellis: &Trellis, degrees: f64) -> Option<bool> {
    let points = &trellis.constellation.points;
    let cell_after_turn = |point: &Complex32| {
        let label = points.iter().position(|other| {
            (point * Complex32::cis(degrees.to_radians() as f32) - other).norm() < 1e-3
        })?;
        trellis
            .cells
            .iter()
            .position(|cell| cell.contains(&(label as u8)))
            .map(|cell| cell as u16)
    };
    let turned: Vec<u16> = points.iter().map(cell_after_turn).collect::<Option<_>>()?;
    let (mut random, mut state, mut possible) = (SplitMix(1), 0, vec![true; trellis.states]);
    for section in trellis.sections.iter().cycle().take(STEPS) {
        let mut labels = vec![0; section.symbols];
        state = trellis.step(
            section,
            state,
            random.word() as u32 & ((1 << section.bits()) - 1),
            &mut labels,
        );
        let cells: Vec<u16> = labels
            .iter()
            .map(|&label| turned[usize::from(label)])
            .collect();
        let sends: Vec<bool> = (0..section.subsets.len())
            .map(|subset| section.terms(subset as u16).any(|term| term == cells))
            .collect();
        let before = std::mem::replace(&mut possible, vec![false; trellis.states]);
        for branch in (0..trellis.states)
            .filter(|&from| before[from])
            .flat_map(|from| section.branches_from(from))
        {
            possible[usize::from(branch.next)] |= sends[usize::from(branch.subset)];
        }
    }
    Some(possible.contains(&true))
}
