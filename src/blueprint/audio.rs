//! The block type that makes audio of a signal on a carrier.

use super::{BlockType, Host, Outline, Port};
use crate::Complex32;
use crate::stage::{Input, Output, Progress, Stage};

pub const REAL_PART: &str = "real_part";

/// The most samples in a step.
const BLOCK: usize = 4096;

struct RealPart;

impl Stage for RealPart {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        BLOCK
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let count = input.items.len().min(BLOCK);
        if count == 0 {
            return None;
        }
        for (to, sample) in output.items.iter_mut().zip(&input.items[..count]) {
            *to = sample.re.into();
        }
        Some(Progress {
            consumed: count,
            produced: count,
        })
    }
}

pub fn types<H: Host>() -> Vec<BlockType<H>> {
    vec![
        Outline::new(REAL_PART, "Keeps I and sets Q to zero, as in audio")
            .takes(Port::SAMPLES)
            .gives(Port::SAMPLES)
            .built_by(|site| site.stage(RealPart)),
    ]
}
