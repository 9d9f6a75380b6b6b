//! The transmitter's stages from a frame's bytes to its symbols.

use super::frames::Head;
use super::header::HeaderCodec;
use super::layout::{self, MAX_BYTES, MAX_FRAME, MAX_PAYLOAD, PREAMBLE};
use super::{Axes, DataFrame, LabelFrame, Schemes, SymbolFrame};
use crate::coding::scrambler::Scrambler;
use crate::coding::{Constellation, Encode, Scheme};
use crate::dsp::floats_mut;
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// A step that turns one frame into one, and a step that drops one.
pub(super) const PASSED: Option<Progress> = Some(Progress {
    consumed: 1,
    produced: 1,
});
pub(super) const DROPPED: Option<Progress> = Some(Progress {
    consumed: 1,
    produced: 0,
});

/// Scrambles, or descrambles, each frame's data with the format's additive sequence.
pub struct FrameScrambler(Scrambler);

impl Default for FrameScrambler {
    fn default() -> Self {
        Self(Scrambler::air(MAX_BYTES))
    }
}

impl Stage for FrameScrambler {
    type In = DataFrame;
    type Out = DataFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, DataFrame>,
        output: Output<'_, DataFrame>,
    ) -> Option<Progress> {
        let frame = input.items.first()?;
        let scrambled = &mut output.items[0];
        scrambled.head = frame.head;
        scrambled.data_mut().copy_from_slice(frame.data());
        self.0.apply(scrambled.data_mut());
        let raw_labels = frame.raw_labels();
        scrambled.raw_labels[..raw_labels.len()].copy_from_slice(raw_labels);
        PASSED
    }
}

/// Encodes each frame's bytes as labels, in the scheme that its header names.
pub struct FrameEncoder(Schemes<Box<dyn Encode>>);

impl FrameEncoder {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own.
    pub fn new(scheme: &Scheme) -> Self {
        Self(Schemes::new(Some(scheme), |scheme, bytes| {
            Some(scheme.label_encoder(bytes))
        }))
    }
}

impl Stage for FrameEncoder {
    type In = DataFrame;
    type Out = LabelFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, DataFrame>,
        output: Output<'_, LabelFrame>,
    ) -> Option<Progress> {
        let frame = input.items.first()?;
        let info = frame.head.info;
        let Some((scheme, encoder)) = self.0.get(info.header.scheme) else {
            return DROPPED;
        };
        let data = frame.data();
        if !info.header.axes().fits(scheme, data.len()) {
            return DROPPED;
        }
        let length = scheme.code().labels(data.len());
        let encoded = &mut output.items[0];
        encoded.head = Head::new(info, length);
        encoder.encode(data, &mut encoded.body[..length]);
        PASSED
    }
}

/// Writes the points of `labels`, times `scale`, as symbols. `reals` is room to work in.
pub(super) fn map_labels(
    constellation: &Constellation,
    labels: &[u8],
    (axes, scale): (Axes, f32),
    reals: &mut [f32],
    symbols: &mut [Complex32],
) {
    if axes == Axes::Iq {
        // An odd number of values leaves the last Q empty.
        if let Some(last) = symbols.last_mut() {
            last.im = 0.0;
        }
        constellation.map_scaled(labels, scale, floats_mut(symbols));
        return;
    }
    constellation.map_scaled(labels, scale, reals);
    for (symbol, &value) in symbols.iter_mut().zip(&*reals) {
        *symbol = value.into();
    }
}

/// Maps each frame's labels to symbols of unit energy.
pub struct FrameMapper {
    schemes: Schemes<()>,
    reals: Vec<f32>,
}

impl FrameMapper {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own.
    pub fn new(scheme: &Scheme) -> Self {
        Self {
            schemes: Schemes::plain(Some(scheme)),
            reals: vec![0.0; MAX_PAYLOAD],
        }
    }
}

impl Stage for FrameMapper {
    type In = LabelFrame;
    type Out = SymbolFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, LabelFrame>,
        output: Output<'_, SymbolFrame>,
    ) -> Option<Progress> {
        let frame = input.items.first()?;
        let info = frame.head.info;
        let Some((scheme, ())) = self.schemes.get(info.header.scheme) else {
            return DROPPED;
        };
        let axes = info.header.axes();
        let constellation = scheme.constellation();
        let values = frame.labels().len() * constellation.dimensions;
        let length = values.div_ceil(axes.values_per_symbol());
        if length > MAX_PAYLOAD {
            return DROPPED;
        }
        let mapped = &mut output.items[0];
        mapped.head = Head::new(info, length);
        let placement = (axes, axes.scale(scheme));
        map_labels(
            constellation,
            frame.labels(),
            placement,
            &mut self.reals,
            mapped.symbols_mut(),
        );
        PASSED
    }
}

/// Adds the preamble and the pilots, and gives the frames as one stream of symbols.
pub struct Framer(HeaderCodec);

impl Framer {
    /// A framer for frames of any scheme.
    pub fn new() -> Result<Self> {
        HeaderCodec::new().map(Self)
    }
}

impl Stage for Framer {
    type In = SymbolFrame;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        MAX_FRAME
    }

    fn step(
        &mut self,
        input: Input<'_, SymbolFrame>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let frame = input.items.first()?;
        let info = &frame.head.info;
        if !info.is_frame() {
            return DROPPED;
        }
        let payload = frame.symbols();
        let symbols = &mut output.items[..layout::frame_symbols(payload.len())];
        for (symbol, value) in symbols[..PREAMBLE]
            .iter_mut()
            .zip(self.0.preamble(&info.header))
        {
            *symbol = value.into();
        }
        for (start, range) in layout::runs(payload.len()) {
            symbols[start..][..range.len()].copy_from_slice(&payload[range]);
        }
        let pilots = layout::pilot_symbols(info.header.axes()).take(layout::pilots(payload.len()));
        for (index, pilot) in pilots.enumerate() {
            symbols[layout::pilot_position(index)] = pilot;
        }
        Some(Progress {
            consumed: 1,
            produced: symbols.len(),
        })
    }
}
