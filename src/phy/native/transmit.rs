//! The transmitter's stages from a frame's bytes to its symbols.

use super::header::HeaderCodec;
use super::layout::{self, MAX_BYTES, MAX_FRAME, MAX_PAYLOAD, PREAMBLE};
use super::{Axes, FrameInfo, Schemes};
use crate::coding::scrambler::Scrambler;
use crate::coding::{Encode, Scheme};
use crate::dsp::floats_mut;
use crate::stage::Progress;
use crate::stage::old::{Stage, packet};
use crate::{Complex32, Result};

/// The most bytes in a packet: a received frame's data may be followed by its raw labels.
pub const MAX_BYTE_PACKET: usize = packet::size::<u8>(MAX_BYTES + 2 * MAX_PAYLOAD);
const MAX_VALUE_PACKET: usize = packet::size::<f32>(2 * MAX_PAYLOAD);

/// Scrambles, or descrambles, each frame's data.
pub struct FrameScrambler(Scrambler);

impl Default for FrameScrambler {
    fn default() -> Self {
        Self(Scrambler::air(MAX_BYTES))
    }
}

impl Stage for FrameScrambler {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        MAX_BYTE_PACKET
    }

    fn max_output(&self) -> usize {
        MAX_BYTE_PACKET
    }

    fn step(&mut self, input: &[u8], output: &mut [u8], _ended: bool) -> Option<Progress> {
        let (info, body, size) = packet::read::<FrameInfo, _>(input)?;
        output[..size].copy_from_slice(&input[..size]);
        self.0
            .apply(&mut output[packet::body::<u8>()..][..body.len().min(info.header.bytes.into())]);
        Some(Progress {
            consumed: size,
            produced: size,
        })
    }
}

/// Bytes to labels.
pub struct FrameEncoder(Schemes<Box<dyn Encode>>);

impl FrameEncoder {
    pub fn new(scheme: &Scheme) -> Self {
        Self(Schemes::new(Some(scheme), |scheme, bytes| {
            Some(scheme.label_encoder(bytes))
        }))
    }
}

impl Stage for FrameEncoder {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        MAX_BYTE_PACKET
    }

    fn max_output(&self) -> usize {
        MAX_BYTE_PACKET
    }

    fn step(&mut self, input: &[u8], output: &mut [u8], _ended: bool) -> Option<Progress> {
        let (info, data, consumed) = packet::read::<FrameInfo, _>(input)?;
        let produced = self
            .0
            .get(info.header.scheme)
            .map_or(0, |(scheme, encoder)| {
                let length = scheme.code().labels(data.len());
                encoder.encode(data, &mut output[packet::body::<u8>()..][..length]);
                packet::seal(output, &info, length)
            });
        Some(Progress { consumed, produced })
    }
}

/// Labels to the values of their points, scaled for symbols of unit energy.
pub struct Mapper(Schemes<()>);

impl Mapper {
    pub fn new(scheme: &Scheme) -> Self {
        Self(Schemes::plain(Some(scheme)))
    }
}

impl Stage for Mapper {
    type In = u8;
    type Out = f32;

    fn max_input(&self) -> usize {
        MAX_BYTE_PACKET
    }

    fn max_output(&self) -> usize {
        MAX_VALUE_PACKET
    }

    fn step(&mut self, input: &[u8], output: &mut [f32], _ended: bool) -> Option<Progress> {
        let (info, labels, consumed) = packet::read::<FrameInfo, _>(input)?;
        let produced = self.0.get(info.header.scheme).map_or(0, |(scheme, ())| {
            scheme.constellation().map_scaled(
                labels,
                info.header.axes().scale(scheme),
                &mut output[packet::body::<f32>()..],
            );
            packet::seal(
                output,
                &info,
                labels.len() * scheme.constellation().dimensions,
            )
        });
        Some(Progress { consumed, produced })
    }
}

/// Adds the preamble and the pilots.
pub struct Framer(HeaderCodec);

impl Framer {
    pub fn new() -> Result<Self> {
        HeaderCodec::new().map(Self)
    }
}

impl Stage for Framer {
    type In = f32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        MAX_VALUE_PACKET
    }

    fn max_output(&self) -> usize {
        MAX_FRAME
    }

    fn step(&mut self, input: &[f32], output: &mut [Complex32], _ended: bool) -> Option<Progress> {
        let (info, values, consumed) = packet::read::<FrameInfo, _>(input)?;
        let axes = info.header.axes();
        let payload = values.len().div_ceil(axes.values_per_symbol());
        let frame = &mut output[..layout::frame_symbols(payload)];
        frame[..PREAMBLE]
            .iter_mut()
            .zip(self.0.preamble(&info.header))
            .for_each(|(symbol, value)| *symbol = value.into());
        for (start, range) in layout::runs(payload) {
            let symbols = &mut frame[start..][..range.len()];
            if axes == Axes::I {
                symbols
                    .iter_mut()
                    .zip(&values[range])
                    .for_each(|(symbol, &value)| *symbol = value.into());
            } else if let Some(last) = symbols.last_mut() {
                // An odd number of values leaves the last Q empty.
                last.im = 0.0;
                let run = &values[2 * range.start..values.len().min(2 * range.end)];
                floats_mut(symbols)[..run.len()].copy_from_slice(run);
            }
        }
        for (index, pilot) in layout::pilot_symbols(axes)
            .take(layout::pilots(payload))
            .enumerate()
        {
            frame[layout::pilot_position(index)] = pilot;
        }
        Some(Progress {
            consumed,
            produced: frame.len(),
        })
    }
}
