//! Tells this format from any other: a marker that is no chance, and better, a frame. That shows its settings too.

use super::format::Ccsds;
use super::frames::{CcsdsFrame, Report};
use super::layout::Stated;
use crate::dsp::{CarrierRecovery, Front, Heard, Listener, Recogniser, Waveform};
use crate::stage::Pipe;
use crate::{Complex32, Result};

/// The symbols before a marker that a receiver should be given.
const LEAD: f64 = 256.0;

fn heard(frame: &CcsdsFrame) -> Option<Heard> {
    let is_checked = match frame.info.report() {
        Report::Frame => true,
        Report::Failed | Report::Marker => false,
        Report::Unlocked | Report::Idle => return None,
    };
    let mut found = Vec::new();
    let mut usual = Vec::new();
    if is_checked && let Some(format) = frame.info.format() {
        if frame.info.signal.values_per_symbol == 2 {
            found.push(("modulation", "qpsk"));
        }
        found.extend(format.unusual_settings());
        usual = format.settings();
        usual.retain(|setting| !found.contains(setting));
    }
    Some(Heard {
        time: frame.info.signal.time - LEAD,
        is_checked,
        found,
        usual,
    })
}

/// Leaves the settings that were stated out of what is found.
struct CcsdsRecogniser {
    listener: Listener<CcsdsFrame>,
    stated: Stated,
    has_modulation: bool,
}

impl Recogniser for CcsdsRecogniser {
    fn hear(&mut self, samples: &[Complex32], is_last: bool) -> Option<Heard> {
        let mut heard = self.listener.hear(samples, is_last)?;
        heard.found.retain(|&(key, _)| match key {
            "modulation" => !self.has_modulation,
            _ => !self.stated.settles(key),
        });
        Some(heard)
    }

    fn delay(&self) -> usize {
        self.listener.delay()
    }
}

pub fn recogniser(ccsds: &Ccsds, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
    let front = match ccsds.carrier_model() {
        Some(model) => Front::of_timing(waveform)
            .then(CarrierRecovery::of(model), 2 * CarrierRecovery::MAX_OUTPUT),
        None => ccsds.modem.front(waveform)?,
    };
    let decoder = ccsds.decoder()?;
    let delay = decoder.delay();
    let stages = |symbols: Pipe<_, _>| symbols.then(decoder);
    Ok(Box::new(CcsdsRecogniser {
        listener: Listener::behind(front, stages, delay, heard),
        stated: ccsds.stated,
        has_modulation: ccsds.modulation.is_some(),
    }))
}
