//! The shift registers of the scramblers.

use crate::Result;

/// The longest register.
const MAX_DELAY: u32 = u64::BITS;
/// The delays of 1 + x^-18 + x^-23, the polynomial of ITU-T V.29 and of a calling V.32 modem.
const V29_TAPS: u64 = 1 << 17 | 1 << 22;

/// A Fibonacci register. Bit i of each field stands for the bit that went in i + 1 steps ago.
#[derive(Clone, Copy)]
pub struct Lfsr {
    taps: u64,
    state: u64,
}

impl Lfsr {
    pub const V29: Self = Self {
        taps: V29_TAPS,
        state: 0,
    };

    /// An empty register with taps at these delays.
    pub fn new(delays: &[u32]) -> Result<Self> {
        require!(
            !delays.is_empty(),
            "a scrambler needs taps; give their delays, such as 18 and 23"
        );
        let mut taps = 0u64;
        for &delay in delays {
            require!(
                (1..=MAX_DELAY).contains(&delay),
                "a tap's delay is {delay}; give 1 to {MAX_DELAY}, and leave out the polynomial's 1"
            );
            let tap = 1 << (delay - 1);
            require!(taps & tap == 0, "the tap {delay} is given twice; keep one");
            taps |= tap;
        }
        Ok(Self { taps, state: 0 })
    }

    #[inline(always)]
    fn feedback(&self) -> u8 {
        (self.state & self.taps).count_ones() as u8 & 1
    }

    #[inline(always)]
    fn shift_in(&mut self, bit: u8) {
        self.state = self.state << 1 | u64::from(bit);
    }

    /// Divides by the polynomial.
    pub fn scramble(&mut self, input: &[u8], output: &mut [u8]) {
        for (scrambled, bit) in output.iter_mut().zip(input) {
            *scrambled = (bit & 1) ^ self.feedback();
            self.shift_in(*scrambled);
        }
    }

    /// Multiplies by the polynomial.
    pub fn descramble(&mut self, input: &[u8], output: &mut [u8]) {
        for (descrambled, bit) in output.iter_mut().zip(input) {
            *descrambled = (bit & 1) ^ self.feedback();
            self.shift_in(bit & 1);
        }
    }

    pub fn clear(&mut self) {
        self.state = 0;
    }
}

/// A free-running register, whose sequence is added to the data.
pub struct Additive {
    register: Lfsr,
    seed: u64,
    period: Option<u64>,
    /// Bits since the last restart.
    position: u64,
}

impl Additive {
    pub fn new(delays: &[u32], seed: u64, period: Option<u64>) -> Result<Self> {
        let mut register = Lfsr::new(delays)?;
        let largest_seed = u64::MAX >> register.taps.leading_zeros();
        require!(
            (1..=largest_seed).contains(&seed),
            "the seed is {seed}; these taps need one from 1 to {largest_seed}"
        );
        require!(
            period != Some(0),
            "the reset period is 0 bits; give 1 or more, or none"
        );
        register.state = seed;
        Ok(Self {
            register,
            seed,
            period,
            position: 0,
        })
    }

    pub fn apply(&mut self, input: &[u8], output: &mut [u8]) {
        for (sum, bit) in output.iter_mut().zip(input) {
            if Some(self.position) == self.period {
                self.restart();
            }
            let mask = self.register.feedback();
            self.register.shift_in(mask);
            self.position += 1;
            *sum = (bit & 1) ^ mask;
        }
    }

    pub fn restart(&mut self) {
        self.register.state = self.seed;
        self.position = 0;
    }
}
