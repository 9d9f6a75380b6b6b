//! The receiver's decoding stage. It finds each frame's decoder, and leaves the decoding to [`rounds`](super::rounds).

use super::frames::Head;
use super::rounds::{Workspace, job_for};
use super::transmit::{DROPPED, PASSED};
use super::{DataFrame, FrameInfo, Schemes, SymbolFrame};
use crate::coding::{Decision, Decode, DecoderOptions, Increment, Scheme};
use crate::stage::{Input, Output, Progress, Stage};

/// One frame in this many takes its raw labels along, for the uncoded error rate.
const SAMPLING: u32 = 16;

/// Decodes each frame's symbols, in the scheme that its header names.
pub struct FrameDecoder {
    /// Each with the kind of decisions that it takes.
    decoders: Schemes<(Box<dyn Decode>, Decision)>,
    decision: Decision,
    work: Workspace,
    frames: u32,
}

impl FrameDecoder {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own. A scheme that has no such
    /// decisions is decoded softly. Frames that differ from `scheme` only in the decoder's settings get those of `scheme`.
    pub fn new(scheme: Option<&Scheme>, decision: Decision) -> Self {
        Self::with_options(scheme, DecoderOptions::new(decision, 0))
    }

    pub(crate) fn with_options(scheme: Option<&Scheme>, options: DecoderOptions) -> Self {
        let build = move |scheme: &Scheme, bytes: usize| {
            for decision in [options.decision, Decision::Soft] {
                let options = DecoderOptions {
                    decision,
                    bytes,
                    ..options
                };
                if let Ok(decoder) = scheme.value_decoder(options) {
                    return Some((decoder, decision));
                }
            }
            None
        };
        Self {
            decoders: Schemes::new(scheme, build),
            decision: options.decision,
            work: Workspace::new(),
            frames: 0,
        }
    }

    /// The frame's scheme, and the rounds of refining that it would get. `None` if it has nothing that can be decoded.
    pub(super) fn preview(&mut self, frame: &SymbolFrame) -> Option<(&Scheme, usize)> {
        let info = &frame.head.info;
        if !info.is_frame() {
            return None;
        }
        let (scheme, _) = self.decoders.get(info.header.scheme)?;
        let rounds = job_for(frame, scheme, &[])?.rounds();
        Some((scheme, rounds))
    }

    /// Counts a frame that another decoder takes, and returns the count before it.
    pub(super) fn count_one(&mut self) -> u32 {
        let before = self.frames;
        self.frames = before.wrapping_add(1);
        before
    }

    /// Goes on from another decoder's count, and so takes raw labels from the frames that it would have.
    pub(super) fn count_from(&mut self, frames: u32) {
        self.frames = frames;
    }

    /// Has the next frame's carrier refined with no advice from the frames before it.
    pub(super) fn forget_carrier(&mut self) {
        self.work.forget_carrier();
    }

    /// Returns false if the frame is in no scheme that is known, or is not as long as its header says.
    pub(crate) fn decode(
        &mut self,
        frame: &SymbolFrame,
        increments: &[Increment<'_>],
        decoded: &mut DataFrame,
    ) -> bool {
        let info = &frame.head.info;
        decoded.head = Head::new(*info, 0);
        if !info.is_frame() {
            return true;
        }
        let Some((scheme, (decoder, decision))) = self.decoders.get(info.header.scheme) else {
            return false;
        };
        let Some(job) = job_for(frame, scheme, increments) else {
            return false;
        };
        if *decision != self.decision {
            decoded.head.info.flags |= FrameInfo::DECODED_SOFTLY;
        }
        self.frames = self.frames.wrapping_add(1);
        if self.frames % SAMPLING == 1 && scheme.structure().has_points() {
            self.work
                .slice(&job, &mut decoded.raw_labels[..job.labels()]);
            decoded.head.length = job.labels() as u32;
        }
        self.work.decode(&job, decoder.as_mut(), decoded.data_mut());
        decoded.head.info.effort = decoder.effort();
        true
    }
}

impl Stage for FrameDecoder {
    type In = SymbolFrame;
    type Out = DataFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, SymbolFrame>,
        output: Output<'_, DataFrame>,
    ) -> Option<Progress> {
        let frame = input.items.first()?;
        if !self.decode(frame, &[], &mut output.items[0]) {
            return DROPPED;
        }
        PASSED
    }
}
