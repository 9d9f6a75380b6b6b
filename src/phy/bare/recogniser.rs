//! Tells a real signal from a ghost of the search, with no frames to go by: it must have a clock and a carrier.

use crate::dsp::{BurstCarrier, BurstTiming, Heard, Recogniser, Waveform};
use crate::phy::Modulation;
use crate::stage::{End, Pipe, Tag};
use crate::{Complex32, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The symbols that the two stages hold back, rounded up.
const DELAY: usize = 10_000;

fn heard() -> Option<Heard> {
    Some(Heard {
        time: 0.0,
        is_checked: true,
        found: Vec::new(),
        usual: Vec::new(),
    })
}

struct ClockAndCarrier {
    pipe: Pipe<Complex32, Complex32>,
    has_seen_clock: Arc<AtomicBool>,
}

impl Recogniser for ClockAndCarrier {
    fn hear(&mut self, samples: &[Complex32], is_last: bool) -> Option<Heard> {
        self.pipe
            .push(samples, if is_last { End::Burst } else { End::Open });
        let has_carrier =
            |tag: Tag| matches!(tag, Tag::Carrier(estimate) if estimate.snr > Some(0.0));
        if self.has_seen_clock.load(Ordering::Relaxed)
            && self
                .pipe
                .tags()
                .iter()
                .any(|tagged| has_carrier(tagged.tag))
        {
            return heard();
        }
        None
    }

    fn delay(&self) -> usize {
        DELAY
    }
}

/// For the modulations whose clock and carrier the search has seen already.
struct AnySignal;

impl Recogniser for AnySignal {
    fn hear(&mut self, _: &[Complex32], _: bool) -> Option<Heard> {
        heard()
    }

    fn delay(&self) -> usize {
        0
    }
}

pub fn recogniser(modulation: Modulation, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
    if !modulation.is_linear() {
        return Ok(Box::new(AnySignal));
    }
    let timing = BurstTiming::new(waveform.rolloff)?;
    let carrier = BurstCarrier::new(&modulation.shape().to_string())?;
    Ok(Box::new(ClockAndCarrier {
        has_seen_clock: timing.has_seen_clock.clone(),
        pipe: Pipe::new(timing).then(carrier),
    }))
}
