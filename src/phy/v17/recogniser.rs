//! Tells this format from any other, by training on a burst.

use super::demodulator::Demodulator;
use super::frame::{Frame, Report};
use super::training::Training;
use crate::Complex32;
use crate::dsp::{Heard, Recogniser, Waveform};
use crate::stage::{End, Pipe};

pub struct V17Recogniser {
    waveform: Waveform,
    pipe: Pipe<Complex32, Frame>,
}

impl V17Recogniser {
    pub fn new(waveform: &Waveform) -> Self {
        Self {
            waveform: *waveform,
            pipe: Pipe::new(Demodulator::for_recogniser(waveform)),
        }
    }
}

impl Recogniser for V17Recogniser {
    fn hear(&mut self, samples: &[Complex32], is_last: bool) -> Option<Heard> {
        let end = if is_last { End::Stream } else { End::Open };
        let frames = self.pipe.push(samples, end);
        let start = frames
            .iter()
            .find(|frame| matches!(frame.report(), Report::Training | Report::Start));
        let heard = start.map(|frame| Heard {
            time: frame.time - f64::from(frame.overhead),
            is_checked: true,
            found: Vec::new(),
            usual: Vec::new(),
        });
        if is_last {
            *self = Self::new(&self.waveform);
        }
        heard
    }

    fn delay(&self) -> usize {
        2 * Training::Long.overhead()
    }
}
