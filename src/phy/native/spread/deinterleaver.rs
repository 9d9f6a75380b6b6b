//! The receiver's stage, which collects one group while it gives the one before.
//!
//! A frame that is missing becomes erasures. If the signal is there on both sides of it, that is the link's own doing.
//! But a group whose start was never there to be heard, or whose end is not followed by more of the signal within one
//! group's time, is marked as incomplete, and the meter does not hold its errors against the link.

use super::arrivals::Arrivals;
use super::{Permutation, Place, copy_frame};
use crate::coding::Scheme;
use crate::dsp::PowerRange;
use crate::phy::native::transmit::PASSED;
use crate::phy::native::{FrameInfo, Schemes, SymbolFrame};
use crate::stage::{Input, Output, Progress, Stage};

/// The last frame that arrived.
#[derive(Clone, Copy)]
struct Latest {
    count: u32,
    /// A signal that has been away until this time is taken to have ended.
    deadline: f64,
}

/// Where a frame lies in its group, if it has yet to be put together.
fn place_of(info: &FrameInfo) -> Option<Place> {
    if !info.is_frame() || info.has(FrameInfo::DEINTERLEAVED) {
        return None;
    }
    Place::of(&info.header)
}

/// Gives spread frames their own symbols back, each with its weight. Other frames pass as they are.
///
/// It reads the depth from the headers, and allocates for the first two groups and when they grow.
pub struct FrameDeinterleaver {
    schemes: Schemes<()>,
    collecting: Arrivals,
    giving: Arrivals,
    latest: Option<Latest>,
    /// That of the reports of no lock which were kept back, since the group's earlier frames had yet to be given.
    power: PowerRange,
}

impl FrameDeinterleaver {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own.
    pub fn new(scheme: Option<&Scheme>) -> Self {
        Self {
            schemes: Schemes::plain(scheme),
            collecting: Arrivals::default(),
            giving: Arrivals::default(),
            latest: None,
            power: PowerRange::default(),
        }
    }

    /// Whether this frame is of the same transmission as the last, and soon enough after it.
    fn goes_on_with(&self, info: &FrameInfo) -> bool {
        let count = Place::count_of(&info.header);
        let follows = |latest: Latest| count > latest.count && info.time < latest.deadline;
        self.latest.is_some_and(follows) && !info.has(FrameInfo::OTHER_SIGNAL)
    }

    fn note(&mut self, info: &FrameInfo, depth: u32) {
        self.latest = Some(Latest {
            count: Place::count_of(&info.header),
            deadline: info.time + f64::from(depth + 2) * f64::from(info.symbols),
        });
    }

    /// Returns false if it cannot hold such a group.
    fn begin_group(&mut self, frame: &SymbolFrame, place: Place) -> bool {
        let info = &frame.head.info;
        let symbols = frame.symbols().len();
        let mut flags = info.flags & FrameInfo::OTHER_SIGNAL;
        let start = info.time - f64::from(place.index()) * f64::from(info.symbols);
        let saw_transmitter_start =
            place.count < place.depth && start > -0.5 * f64::from(info.symbols);
        if place.index() > 0 && !self.goes_on_with(info) && !saw_transmitter_start {
            flags |= FrameInfo::INCOMPLETE;
        }
        let Some((scheme, ())) = self.schemes.get(info.header.scheme) else {
            return false;
        };
        if symbols == 0 || !place.holds(symbols) {
            return false;
        }
        let permutation =
            Permutation::new(scheme, info.header.axes(), place.depth as usize, symbols);
        let first = place.header_of(0, &info.header);
        self.collecting.begin(first, permutation, flags);
        true
    }

    fn collect(&mut self, frame: &SymbolFrame, place: Place) {
        if !self.collecting.is_open() && !self.begin_group(frame, place) {
            return;
        }
        let mut info = frame.head.info;
        info.power.include(std::mem::take(&mut self.power));
        self.collecting.add(frame, info, place.index() as usize);
        self.note(&info, place.depth);
        if self.collecting.is_at_end() {
            self.collecting.close(true);
        }
    }

    /// Deals with an item while a group is open. Returns false if it closed the group, and must be offered again.
    fn offer_to_group(&mut self, frame: &SymbolFrame) -> bool {
        let info = &frame.head.info;
        if !info.is_frame() {
            let is_in_time = self
                .latest
                .is_some_and(|latest| info.time < latest.deadline);
            if !is_in_time {
                self.collecting.close(false);
            } else if info.has(FrameInfo::UNLOCKED) {
                self.power.include(info.power);
            }
            return is_in_time;
        }
        if let Some(place) = Place::of(&info.header)
            && self.collecting.awaits(frame)
        {
            self.collect(frame, place);
            return true;
        }
        self.collecting.close(self.goes_on_with(info));
        false
    }

    fn pass(&mut self, info: &mut FrameInfo) {
        info.power.include(std::mem::take(&mut self.power));
        if info.is_frame() {
            self.note(info, 1);
        }
    }

    /// Takes note of a frame where it lies, if it is not spread and no group is in hand. Returns whether it did.
    pub(crate) fn lets_pass(&mut self, frame: &mut SymbolFrame) -> bool {
        let info = &mut frame.head.info;
        let left_to_give = self.collecting.left_to_give + self.giving.left_to_give;
        if place_of(info).is_some() || self.collecting.is_open() || left_to_give > 0 {
            return false;
        }
        self.pass(info);
        true
    }

    /// One step, with the `next` frame if it has come. `is_last` says that the burst has no others.
    ///
    /// Taking a frame in the step that gives one keeps a radio's samples moving while a group is decoded.
    pub(crate) fn advance(
        &mut self,
        next: Option<&SymbolFrame>,
        is_last: bool,
        output: &mut SymbolFrame,
    ) -> Option<Progress> {
        if self.collecting.left_to_give > 0 && self.giving.left_to_give == 0 {
            std::mem::swap(&mut self.collecting, &mut self.giving);
        }
        let mut progress = Progress::gave(0);
        if self.giving.left_to_give > 0 {
            self.giving.give(output);
            progress.produced = 1;
        }
        if self.collecting.left_to_give > 0 {
            return Some(progress);
        }
        let Some(frame) = next else {
            if is_last && self.collecting.is_open() {
                self.collecting.close(false);
            } else if progress.produced == 0 {
                return None;
            }
            return Some(progress);
        };
        let info = &frame.head.info;
        if self.collecting.is_open() {
            progress.consumed = self.offer_to_group(frame).into();
        } else if let Some(place) = place_of(info) {
            self.collect(frame, place);
            progress.consumed = 1;
        } else if progress.produced == 0 {
            copy_frame(frame, output);
            self.pass(&mut output.head.info);
            return PASSED;
        }
        Some(progress)
    }
}

impl Stage for FrameDeinterleaver {
    type In = SymbolFrame;
    type Out = SymbolFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, SymbolFrame>,
        output: Output<'_, SymbolFrame>,
    ) -> Option<Progress> {
        self.advance(input.items.first(), input.is_last(), &mut output.items[0])
    }

    fn next_burst(&mut self) {
        self.latest = None;
    }
}
