//! What frame sync is doing, and the symbols that it needs for that.

use crate::dsp::equaliser::AFTER;
use crate::phy::native::layout::{self, PREAMBLE};
use crate::phy::native::preamble::{Preamble, SEARCH_SPAN};

/// A frame whose preamble has been read.
pub struct Arriving {
    pub preamble: Preamble,
    pub payload_symbols: usize,
    /// What brings its symbols from unit energy to the decoder's scale.
    pub gain: f32,
    /// Where the search goes back to, if the header was only assumed and turns out wrong.
    pub fallback: Option<i64>,
}

pub enum State {
    Searching,
    /// A frame has just ended. If none follows, the search goes back to `fallback`.
    Expecting {
        /// The next preamble, as far as it can be foreseen. Its frequency is the carrier's offset.
        due: Preamble,
        fallback: i64,
    },
    /// Waiting for the rest of a frame.
    Collecting(Arriving),
}

/// The symbols that a state needs.
pub struct Needs {
    /// Where they start; the equaliser reaches a little further back.
    pub from: i64,
    /// How far they must have been received, and how far they may be padding at the end of a burst.
    pub received: i64,
    pub padded: i64,
}

impl State {
    /// `position` is where the search, or the frame, has got to.
    pub fn needs(&self, position: i64) -> Needs {
        let (from, received, padded) = match self {
            Self::Searching => (position, PREAMBLE, SEARCH_SPAN),
            Self::Expecting { fallback, .. } => (*fallback, 0, PREAMBLE),
            Self::Collecting(frame) => {
                let length = layout::frame_symbols(frame.payload_symbols);
                let fallback = frame.fallback.unwrap_or(position);
                (fallback.min(position), length, length + AFTER)
            }
        };
        Needs {
            from,
            received: position + received as i64,
            padded: position + padded as i64,
        }
    }
}
