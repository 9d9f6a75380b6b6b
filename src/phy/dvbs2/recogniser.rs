//! Tells this format from any other: a header that is no chance, or two a frame apart.

use super::frames::FrameInfo;
use super::sync::DELAY;
use super::{FrameSync, PhysicalFrame};
use crate::Result;
use crate::dsp::{Heard, Listener, Recogniser, Waveform};

/// The symbols before a header that a receiver should be given.
const LEAD: f64 = 256.0;

fn heard(frame: &PhysicalFrame) -> Option<Heard> {
    if frame.info.has(FrameInfo::UNLOCKED) || frame.info.has(FrameInfo::DOUBTFUL) {
        return None;
    }
    Some(Heard {
        time: frame.info.time - LEAD,
        is_checked: true,
        found: Vec::new(),
        usual: Vec::new(),
    })
}

pub fn recogniser(waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
    let listener = Listener::new(
        waveform,
        |timing| timing.then(FrameSync::announcing()),
        DELAY,
        heard,
    );
    Ok(Box::new(listener))
}
