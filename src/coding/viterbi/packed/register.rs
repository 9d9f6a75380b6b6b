//! A trellis with one bit to a step, seen as a shift register.
//!
//! Every linear code of that kind has an encoder whose state is just the last few bits shifted in (the controller
//! canonical form). Without feedback those bits are the data. With it, the data are a sum of some of them. Nothing here
//! assumes linearity: the form is found by walking the trellis, and is then checked branch by branch.

use crate::coding::Trellis;
use crate::coding::bits::parity;
use crate::coding::trellis::Section;

pub struct Register {
    pub memory: usize,
    /// The trellis's state for each content, whose newest bit is its lowest.
    states: Vec<usize>,
    /// The trellis's input for each content with one more bit shifted in.
    inputs: Vec<u32>,
    /// With feedback: what a byte of shifted bits adds to its own byte of data, and to the next.
    feedback: Option<Vec<[u8; 2]>>,
}

impl Register {
    /// `None` for a trellis of any other form.
    pub fn new(trellis: &Trellis) -> Option<Self> {
        let [section] = &trellis.sections[..] else {
            return None;
        };
        if section.coded_bits != 1 || section.uncoded_bits != 0 || trellis.differential.is_some() {
            return None;
        }
        let memory = trellis.states.ilog2() as usize;
        let contents = contents(section, memory);
        let mut states = Vec::new();
        for content in 0..trellis.states {
            states.push(contents.iter().position(|&other| other == content)?);
        }
        let mut inputs = Vec::new();
        for shifted in 0..2 * trellis.states {
            let from = states[shifted >> 1];
            let to = states[shifted % trellis.states];
            inputs.push((0..2).find(|&input| next(section, from, input) == to)?);
        }
        let taps: u32 = (0..=memory).map(|age| inputs[1 << age] << age).sum();
        let is_sum =
            (0..inputs.len()).all(|shifted| inputs[shifted] == parity(shifted as u32 & taps));
        if !is_sum || states[0] != 0 {
            return None;
        }
        let mut feedback = None;
        if taps != 1 {
            feedback = Some((0..=u8::MAX).map(|byte| multiply(byte, taps)).collect());
        }
        Some(Self {
            memory,
            states,
            inputs,
            feedback,
        })
    }

    /// The values that are sent as a bit is shifted in. `shifted` is the content before, with that bit below it.
    pub fn values(&self, trellis: &Trellis, shifted: usize) -> Vec<f32> {
        let section = &trellis.sections[0];
        let mut labels = vec![0; section.symbols];
        let mut values = vec![0.0; trellis.period_values()];
        let state = self.states[shifted >> 1];
        trellis.step(section, state, self.inputs[shifted], &mut labels);
        trellis.constellation.map(&labels, &mut values);
        values
    }

    /// Turns the bits that were shifted in, from a frame's start on, into its data.
    pub fn to_data(&self, bytes: &mut [u8]) {
        let Some(products) = &self.feedback else {
            return;
        };
        let mut carried = 0;
        for byte in bytes {
            let [own, next] = products[usize::from(*byte)];
            *byte = own ^ carried;
            carried = next;
        }
    }
}

fn next(section: &Section, state: usize, input: u32) -> usize {
    section.branch(state, input).next.into()
}

/// What each state holds, if the trellis is a shift register.
fn contents(section: &Section, memory: usize) -> Vec<usize> {
    // One step short of the memory, state 0 can have reached just the states whose oldest bit is 0.
    let mut reached = vec![0];
    for _ in 1..memory {
        let onward = |&state: &usize| [0, 1].map(|input| next(section, state, input));
        reached = reached.iter().flat_map(onward).collect();
    }
    // Whatever the inputs, each of a state's bits becomes the oldest in turn.
    let mut contents = Vec::new();
    for mut state in 0..1 << memory {
        let mut content = 0;
        for _ in 0..memory {
            content = (content << 1) | usize::from(!reached.contains(&state));
            state = next(section, state, 0);
        }
        contents.push(content);
    }
    contents
}

/// The sum of a byte's bits at each delay in `taps`, which spans this byte and the next.
fn multiply(byte: u8, taps: u32) -> [u8; 2] {
    let mut sum = 0;
    for delay in 0..=u8::BITS {
        if (taps >> delay) & 1 == 1 {
            sum ^= u16::from_be_bytes([byte, 0]) >> delay;
        }
    }
    sum.to_be_bytes()
}
