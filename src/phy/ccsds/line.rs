//! The coding that runs on across frames and markers: differential coding, the K=7 code, and its puncturing.
//!
//! Values are in one of two forms. On the air, only those that are sent follow each other. In *full form* each bit has
//! a place for every output of the encoder, and those that were punctured hold zero.

use crate::coding::families::NASA;

/// The bits that the K=7 encoder remembers.
pub const MEMORY: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InnerCode {
    Half,
    None,
    TwoThirds,
    ThreeQuarters,
    FiveSixths,
    SevenEighths,
}

impl InnerCode {
    /// The commonest first.
    pub const ALL: [Self; 6] = [
        Self::Half,
        Self::None,
        Self::TwoThirds,
        Self::ThreeQuarters,
        Self::FiveSixths,
        Self::SevenEighths,
    ];

    /// Its value of `--puncture`.
    pub fn name(self) -> &'static str {
        ["1/2", "1", "2/3", "3/4", "5/6", "7/8"][self as usize]
    }

    /// For each bit of the standard's puncturing pattern, whether the outputs of 171 and 133 are sent.
    pub fn pattern(self) -> &'static [[u8; 2]] {
        match self {
            Self::Half => &[[1, 1]],
            Self::None => &[[1, 0]],
            Self::TwoThirds => &[[1, 1], [0, 1]],
            Self::ThreeQuarters => &[[1, 1], [0, 1], [1, 0]],
            Self::FiveSixths => &[[1, 1], [0, 1], [1, 0], [0, 1], [1, 0]],
            Self::SevenEighths => &[[1, 1], [0, 1], [0, 1], [0, 1], [1, 0], [0, 1], [1, 0]],
        }
    }

    /// The bits in the pattern. A bit's place in it is its *phase*.
    pub fn period(self) -> usize {
        self.pattern().len()
    }

    pub fn is_punctured(self) -> bool {
        self.period() > 1
    }

    pub fn rate(self) -> f64 {
        self.period() as f64 / self.values(0, self.period()) as f64
    }

    /// The places that a bit has in full form.
    pub fn width(self) -> usize {
        if self == Self::None { 1 } else { 2 }
    }

    /// The bits at the start of a marker whose values depend on what came before it.
    pub fn unknown_bits(self) -> usize {
        if self == Self::None { 0 } else { MEMORY }
    }

    /// The values sent for so many bits, the first of which has this phase.
    pub fn values(self, phase: usize, bits: usize) -> usize {
        let pattern = self.pattern();
        let sent = |bit: usize| {
            let [first, second] = pattern[(phase + bit) % pattern.len()];
            usize::from(first + second)
        };
        let in_period: usize = (0..pattern.len()).map(sent).sum();
        let in_rest: usize = (0..bits % pattern.len()).map(sent).sum();
        bits / pattern.len() * in_period + in_rest
    }

    /// The phase of the bit that is so many after one of this phase.
    pub fn phase_after(self, phase: usize, bits: isize) -> usize {
        (phase as isize + bits).rem_euclid(self.period() as isize) as usize
    }

    /// Brings values from the air into full form.
    pub fn depuncture(self, phase: usize, sent: &[f32], full: &mut [f32]) {
        if !self.is_punctured() {
            full.copy_from_slice(sent);
            return;
        }
        let places = self.pattern().as_flattened().iter().cycle().skip(2 * phase);
        let mut next = 0;
        for (value, &is_sent) in full.iter_mut().zip(places) {
            *value = if is_sent == 1 { sent[next] } else { 0.0 };
            next += usize::from(is_sent);
        }
    }
}

/// How the bits of a stream become values on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    pub code: InnerCode,
    pub differential: bool,
    /// For GMSK alone: whether the values are precoded.
    pub precoding: Option<bool>,
}

impl Line {
    /// The values of `bytes` in full form, from an encoder that starts empty at this phase.
    pub fn encode(&self, phase: usize, bytes: &[u8], full: &mut Vec<f32>) {
        let mut encoder = LineEncoder::new(*self);
        encoder.phase = phase;
        encoder.encode(bytes, full);
    }
}

/// The differential and convolutional encoders. Neither output is inverted here.
pub struct LineEncoder {
    line: Line,
    register: u32,
    phase: usize,
}

const REGISTERS: usize = 2 << MEMORY;

/// The outputs of 171 and 133, as ±1, for each register. Its newest bit is its highest.
pub const OUTPUTS: [[f32; 2]; REGISTERS] = {
    let mut outputs = [[0.0; 2]; REGISTERS];
    let mut index = 0;
    while index < 2 * REGISTERS {
        let taps = (index / 2) as u32 & NASA[index % 2];
        outputs[index / 2][index % 2] = (taps.count_ones() % 2) as f32 * 2.0 - 1.0;
        index += 1;
    }
    outputs
};

impl LineEncoder {
    pub fn new(line: Line) -> Self {
        Self {
            line,
            register: 0,
            phase: 0,
        }
    }

    /// Replaces `full` by the values of `bytes`, as ±1 in full form.
    pub fn encode(&mut self, bytes: &[u8], full: &mut Vec<f32>) {
        let code = self.line.code;
        let pattern = code.pattern();
        full.resize(8 * code.width() * bytes.len(), 0.0);
        let bits_of = |byte: &u8| {
            let byte = u32::from(*byte);
            (0..8).rev().map(move |place| byte >> place & 1)
        };
        let bits = bytes.iter().flat_map(bits_of);
        if code == InnerCode::None {
            for (value, bit) in full.iter_mut().zip(bits) {
                *value = (self.shift_in(bit) >> MEMORY) as f32 * 2.0 - 1.0;
            }
            return;
        }
        let (pairs, _) = full.as_chunks_mut::<2>();
        for (pair, bit) in pairs.iter_mut().zip(bits) {
            let register = self.shift_in(bit);
            *pair = OUTPUTS[register as usize % REGISTERS];
        }
        if code.is_punctured() {
            let places = pattern.as_flattened().iter().cycle().skip(2 * self.phase);
            for (value, &is_sent) in full.iter_mut().zip(places) {
                *value *= f32::from(is_sent);
            }
            self.phase = code.phase_after(self.phase, 8 * bytes.len() as isize);
        }
    }

    /// Returns the register.
    fn shift_in(&mut self, mut bit: u32) -> u32 {
        if self.line.differential {
            bit ^= self.register >> MEMORY;
        }
        self.register = self.register >> 1 | bit << MEMORY;
        self.register
    }
}
