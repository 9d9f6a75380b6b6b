//! Tells this format from any other: a header that passes its CRC.

use super::preamble::{Acquirer, CHUNK, SEARCH_SPAN};
use crate::dsp::{Heard, Listener, Recogniser, Symbols, Waveform};
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// The symbols before a preamble that a receiver should be given.
const LEAD: f64 = 64.0;
/// A preamble further off than this, in cycles per symbol, belongs to another place in the band.
const MOST_OFFSET: f64 = 0.25;

/// Gives the time of each preamble that can be read.
struct HeaderSearch {
    symbols: Symbols,
    acquirer: Acquirer,
    position: i64,
    end: Option<i64>,
}

impl Stage for HeaderSearch {
    type In = Complex32;
    type Out = f64;

    fn max_input(&self) -> usize {
        Symbols::MAX_INPUT
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(&mut self, input: Input<'_, Complex32>, output: Output<'_, f64>) -> Option<Progress> {
        let needed = self.position + SEARCH_SPAN as i64;
        if self.symbols.history.end() < needed {
            if let Some(consumed) = self.symbols.take(&input, needed) {
                return Some(Progress::took(consumed));
            }
            if !input.is_last()
                || self.position >= *self.end.get_or_insert(self.symbols.history.end())
            {
                return None;
            }
            self.symbols.history.pad_to(needed);
        }
        let mut produced = 0;
        let window = self.symbols.history.get(self.position, SEARCH_SPAN);
        if let Some((start, preamble)) = self.acquirer.search(window)
            && preamble.frequency.abs() < MOST_OFFSET
        {
            output.items[0] = self.symbols.timeline.time_at(self.position + start as i64);
            produced = 1;
        }
        self.position += CHUNK as i64;
        self.symbols.history.forget_before(self.position);
        self.symbols.timeline.advance_to(self.position);
        Some(Progress::gave(produced))
    }

    fn next_burst(&mut self) {
        self.symbols.clear();
        self.position = 0;
        self.end = None;
    }
}

pub fn recogniser(waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
    let search = HeaderSearch {
        symbols: Symbols::new(SEARCH_SPAN, 0),
        acquirer: Acquirer::new()?,
        position: 0,
        end: None,
    };
    let heard = |time: &f64| {
        Some(Heard {
            time: time - LEAD,
            is_checked: true,
            found: Vec::new(),
            usual: Vec::new(),
        })
    };
    Ok(Box::new(Listener::new(
        waveform,
        |timing| timing.then(search),
        SEARCH_SPAN,
        heard,
    )))
}
