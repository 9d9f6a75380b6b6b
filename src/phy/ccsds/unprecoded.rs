//! Decodes the rate 1/2 code straight from the pseudo-symbols of GMSK that has no precoding.
//!
//! There each value is the product of two pseudo-symbols, and taking that product first costs about 2 dB. But the sum of
//! the generators, D + D⁵, divides by 1 + D, so the running product of the code's values is itself a feed-forward code
//! of 64 states: every second pseudo-symbol is the output of generator 074, and the one before it adds the generator
//! that is sent second. Inverted outputs only give known signs, and the marker gives the polarity. Unlike the product,
//! this does not survive a phase slip.

use super::MARKER;
use super::inner::free_ends;
use super::line::MEMORY;
use super::marker::Place;
use super::values::{Reading, SoftValues, View};
use crate::Result;
use crate::coding::bits::parity;
use crate::coding::{Decode, DecoderOptions, Scheme};

/// (171 + 133) / (1 + D).
const RUNNING_SUM: u32 = 0o074;

pub struct JointDecoder {
    /// For 171 sent first, and for 133 sent first.
    decoders: [Box<dyn Decode>; 2],
    values: Vec<f32>,
}

/// The correlation of the pairs' second values with what a marker gives them.
fn marker_correlation(pairs: &[[f32; 2]], differential: bool) -> f32 {
    let marker = u32::from_be_bytes(MARKER);
    let mut register = 0;
    let mut sum = 0.0;
    for (index, [_, value]) in pairs[..u32::BITS as usize].iter().enumerate() {
        let mut bit = marker << index >> (u32::BITS - 1);
        if differential {
            bit ^= register >> MEMORY;
        }
        register = register >> 1 | bit << MEMORY;
        if index >= MEMORY {
            sum += value * (parity(register & RUNNING_SUM) as f32 * 2.0 - 1.0);
        }
    }
    sum
}

impl JointDecoder {
    pub fn new(options: DecoderOptions) -> Result<Self> {
        let decoder = |name: &str| name.parse::<Scheme>()?.value_decoder(options);
        Ok(Self {
            decoders: [decoder("conv:147,74:pam2")?, decoder("conv:105,74:pam2")?],
            values: Vec::with_capacity(16 * options.bytes),
        })
    }

    /// Fills `bytes` with the K=7 encoder's input, from so many bytes before the marker at `place`.
    pub fn decode(
        &mut self,
        values: &SoftValues,
        place: &Place,
        bytes_before: usize,
        differential: bool,
        bytes: &mut [u8],
    ) {
        let from = place.start - 16 * bytes_before as i64;
        self.values.resize(16 * bytes.len(), 0.0);
        values.read(&Reading::of(View::Plain), from, &mut self.values);
        let (pairs, _) = self.values.as_chunks_mut::<2>();

        let Reading { swap, signs, .. } = place.reading;
        let sign_of_second = signs[(place.reading.source(from + 1) & 1) as usize];
        let mut sign = 1.0;
        for [first, second] in pairs.iter_mut() {
            *first *= sign * sign_of_second;
            *second *= -sign;
            sign *= signs[0] * signs[1];
        }
        let polarity = marker_correlation(&pairs[8 * bytes_before..], differential).signum();
        for value in &mut self.values {
            *value *= polarity;
        }
        free_ends(&mut self.values);
        self.decoders[usize::from(swap.is_some())].decode(&self.values, 1.0, bytes);
    }
}
