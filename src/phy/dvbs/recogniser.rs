//! Tells this format from any other: sync bytes behind the inner code, and better, a packet. That shows the rate too.

use super::packet::{DvbsPacket, Report};
use super::rate::CodeRate;
use super::receive::DvbsDecoder;
use crate::Result;
use crate::dsp::{CarrierModel, CarrierRecovery, Front, Heard, Listener, Recogniser, Waveform};
use crate::stage::Pipe;

/// The symbols before a packet that a receiver should be given.
const LEAD: f64 = 256.0;

fn heard(packet: &DvbsPacket) -> Option<Heard> {
    if packet.report() == Report::Nothing {
        return None;
    }
    Some(Heard {
        time: packet.sighting.time - LEAD,
        is_checked: packet.report() == Report::Good,
        found: vec![("modcod", packet.rate().modcod())],
        usual: Vec::new(),
    })
}

pub fn recogniser(only: Option<CodeRate>, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
    let carrier = CarrierRecovery::of(CarrierModel::QPSK);
    let front = Front::of_timing(waveform).then(carrier, 2 * CarrierRecovery::MAX_OUTPUT);
    let decoder = DvbsDecoder::new(only)?;
    let stages = |symbols: Pipe<_, _>| symbols.then(decoder);
    let listener = Listener::behind(front, stages, DvbsDecoder::DELAY, heard);
    Ok(Box::new(listener))
}
