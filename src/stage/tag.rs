//! What travels beside a stream's items.

/// A fact about the item that carries it. Every stage also works on a stream with no tags.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Tag {
    /// This item is the last of a burst, so every stage gives what it holds without waiting for more.
    BurstEnd,
    /// The tuner has moved.
    #[non_exhaustive]
    Retuned {
        /// The shift that it now takes out, from the stated carrier, in cycles per symbol.
        frequency: f64,
        /// How many samples after this one the move takes effect.
        delay: f32,
        /// Whether it has left one signal for another that was on the air beside it.
        is_other_signal: bool,
    },
    /// A block of symbols from timing recovery starts here.
    Timing(TimingEstimate),
    /// A block of symbols from carrier recovery starts here.
    Carrier(CarrierEstimate),
}

/// A tag and the place of its item.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tagged {
    /// The item's index.
    pub index: usize,
    /// The tag.
    pub tag: Tag,
}

/// What timing recovery found out about a block of symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TimingEstimate {
    /// The symbols in the block.
    pub symbols: usize,
    /// When the first arrived, in nominal symbol periods from the first sample.
    pub time: f64,
    /// How much faster than nominal they came.
    pub clock: f32,
    /// The tuner's shift at the block's end, in cycles per symbol.
    pub tuning: f64,
    /// If that is new, how many symbols into the block it took effect.
    pub tuned_after: f32,
    /// Whether the tuner changed to another signal in this block.
    pub is_other_signal: bool,
}

/// What carrier recovery found out about a block of symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CarrierEstimate {
    /// The symbols in the block.
    pub symbols: usize,
    /// When the first arrived, in nominal symbol periods from the first sample.
    pub time: f64,
    /// How much faster than nominal they came.
    pub clock: f32,
    /// The carrier offset, in cycles per symbol.
    pub frequency: f64,
    /// The mean power of the input.
    pub mean_power: f32,
    /// The least power of the input, over stretches of about 256 symbols.
    pub least_power: f32,
    /// The greatest such power.
    pub most_power: f32,
    /// The phase is known only to within one turn over this: 2 for BPSK, 4 for QPSK.
    pub symmetry: u32,
    /// Es/N0 as a ratio, where the demodulator knows it better than the symbols' scatter shows it.
    pub snr: Option<f32>,
}
