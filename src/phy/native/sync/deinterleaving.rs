//! Frame sync and the deinterleaver as one stage, for a receiver that learns from the frames whether they are spread.
//!
//! As a stage of its own, the deinterleaver has to copy every plain frame. Here frame sync writes straight to the output,
//! and only a frame that the deinterleaver has work for is taken aside.

use super::FrameSync;
use crate::Complex32;
use crate::phy::native::spread::copy_frame;
use crate::phy::native::{FrameDeinterleaver, SymbolFrame};
use crate::stage::{Input, Output, Progress, Stage};

pub struct DeinterleavingSync {
    sync: FrameSync,
    deinterleaver: FrameDeinterleaver,
    /// The frame that is on offer to the deinterleaver, if one `is_waiting`.
    aside: Box<SymbolFrame>,
    is_waiting: bool,
}

impl DeinterleavingSync {
    pub fn new(sync: FrameSync, deinterleaver: FrameDeinterleaver) -> Self {
        Self {
            sync,
            deinterleaver,
            aside: bytemuck::zeroed_box(),
            is_waiting: false,
        }
    }

    /// The start of the last frame's payload as it was received, at unit energy.
    pub fn recent(&self) -> &[Complex32] {
        self.sync.recent()
    }
}

impl Stage for DeinterleavingSync {
    type In = Complex32;
    type Out = SymbolFrame;

    fn max_input(&self) -> usize {
        self.sync.max_input()
    }

    fn max_output(&self) -> usize {
        1
    }

    /// Frame sync goes first, so that a radio's samples keep moving while a group is given.
    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, SymbolFrame>,
    ) -> Option<Progress> {
        let room = &mut output.items[0];
        if !self.is_waiting
            && let Some(progress) = self.sync.advance(&input, room)
        {
            if progress.produced == 0 || self.deinterleaver.lets_pass(room) {
                return Some(progress);
            }
            copy_frame(room, &mut self.aside);
            self.is_waiting = true;
        }
        let progress = if self.is_waiting {
            self.deinterleaver.advance(Some(&self.aside), false, room)?
        } else {
            self.deinterleaver.advance(None, input.is_last(), room)?
        };
        if progress.consumed > 0 {
            self.is_waiting = false;
        }
        Some(Progress::gave(progress.produced))
    }

    fn next_burst(&mut self) {
        self.sync.next_burst();
        self.deinterleaver.next_burst();
    }
}
