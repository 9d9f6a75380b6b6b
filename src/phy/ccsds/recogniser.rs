//! Tells this format from any other: a faultless marker, and better, a frame that is verified.

use super::format::Ccsds;
use super::frames::{CcsdsFrame, Report};
use super::receive::CcsdsDecoder;
use crate::Result;
use crate::coding::Decision;
use crate::dsp::{CarrierRecovery, Heard, Listener, Recogniser, Waveform};
use crate::stage::Pipe;

/// The symbols before a marker that a receiver should be given.
const LEAD: f64 = 256.0;

fn heard(frame: &CcsdsFrame) -> Option<Heard> {
    let is_checked = match frame.info.report() {
        Report::Frame => true,
        Report::Failed => false,
        Report::Unlocked | Report::Idle => return None,
    };
    Some(Heard {
        time: frame.info.signal.time - LEAD,
        is_checked,
        found: Vec::new(),
    })
}

pub fn recogniser(ccsds: &Ccsds, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
    let carrier = CarrierRecovery::of(ccsds.modulation());
    let decoder = CcsdsDecoder::new(ccsds.format, ccsds.values_per_symbol(), Decision::Soft)?;
    let stages = |timing: Pipe<_, _>| timing.then(carrier).then(decoder);
    let delay = ccsds.format.values() + 2 * CarrierRecovery::MAX_OUTPUT;
    Ok(Box::new(Listener::new(waveform, stages, delay, heard)))
}
