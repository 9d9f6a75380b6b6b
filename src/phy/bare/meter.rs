//! Watches recovered symbols on their way out, and reports whether they hold a signal.

use crate::Complex32;
use crate::blueprint::show_symbols;
use crate::dsp::SnrEstimator;
use crate::measure::{Monitor, from_db};
use crate::phy::metering::trace_lock;
use crate::phy::{Metering, Modulation};
use crate::stage::{CarrierEstimate, Input, Output, Progress, Stage, Tag};

/// The symbols that are judged together.
const PIECE: usize = 256;
/// A bare carrier gives symbols that follow a sinusoid, which is correlated by 0.8 or more at one of so many lags.
const LAGS: usize = 4;
/// Random symbols hardly ever have this correlation, if there are so many of them.
const REPEATING: f32 = 0.45;
const LEAST_TO_CORRELATE: usize = 64;

/// The Es/N0 in dB above which there is a signal. A demodulator locks to noise as best it can, so noise reads higher
/// than it is. Those for bursts give 0 for it instead.
fn least_esn0_db(modulation: Modulation, is_baseband: bool) -> f64 {
    match modulation {
        _ if is_baseband => 7.0,
        _ if modulation.is_linear() => -10.0,
        Modulation::Gmsk => 2.0,
        Modulation::Fsk4 => 8.0,
        _ => 5.0,
    }
}

/// Whether the symbols say nothing new. `None` if they are too few to tell.
fn are_repeating(symbols: &[Complex32]) -> Option<bool> {
    if symbols.len() < LEAST_TO_CORRELATE {
        return None;
    }
    let correlation = |lag: usize| {
        let pairs = symbols.iter().zip(&symbols[lag..]);
        let sum: Complex32 = pairs.map(|(early, late)| late * early.conj()).sum();
        sum.norm()
    };
    let limit = REPEATING * correlation(0);
    Some((1..=LAGS).any(|lag| correlation(lag) > limit))
}

pub struct SymbolMeter {
    modulation: Modulation,
    metering: Metering,
    least_snr: f64,
    snr: SnrEstimator,
    estimate: CarrierEstimate,
    /// Whether the last piece held a signal.
    had_signal: bool,
    symbols: u64,
    monitor: Monitor,
}

impl SymbolMeter {
    pub fn new(modulation: Modulation, metering: Metering, monitor: &Monitor) -> Self {
        Self {
            modulation,
            least_snr: from_db(least_esn0_db(modulation, metering.baseband)),
            metering,
            snr: SnrEstimator::new(&modulation.constellation().points),
            estimate: CarrierEstimate::default(),
            had_signal: false,
            symbols: 0,
            monitor: monitor.clone(),
        }
    }

    fn record(&mut self, symbols: &[Complex32], is_modulated: bool) {
        let mut snr = self.estimate.snr;
        if snr.is_none() && symbols.len() == PIECE {
            snr = self.snr.estimate(symbols);
        }
        let snr = snr.map(f64::from);
        let has_signal = is_modulated && snr.is_some_and(|snr| snr > self.least_snr);
        self.had_signal = has_signal;
        if !has_signal {
            self.snr.restart();
        }

        let mut shared = self.monitor.shared();
        if self.modulation.is_linear() {
            show_symbols(symbols, &mut shared);
        }
        let statistics = &mut shared.statistics;
        statistics.symbols += symbols.len() as u64;
        statistics.payload_symbols += symbols.len() as u64;
        let Some(mer) = snr else { return };
        let seconds = self.symbols as f64 / self.metering.symbol_rate;
        trace_lock(statistics.locked, has_signal, seconds);
        statistics.locked = has_signal;
        if !has_signal {
            statistics.present_burst = 0;
            return;
        }
        // A real signal's noise is all on one axis, where N0 counts two.
        let esn0 = if self.metering.baseband {
            mer / 2.0
        } else {
            mer
        };
        statistics.ever_locked = true;
        statistics
            .scheme
            .get_or_insert_with(|| self.modulation.name().into());
        statistics.symbols_with_signal += symbols.len() as u64;
        statistics.present_burst += symbols.len() as u64;
        statistics.longest_burst = statistics.longest_burst.max(statistics.present_burst);
        statistics.esn0.add(esn0);
        statistics.mer.add(mer);
        statistics.ebn0.add(esn0 / self.modulation.bits() as f64);
        statistics.clock.add(self.estimate.clock.into());
        statistics.cfo_hz = Some(self.metering.tuned().hertz(self.estimate.frequency));
    }
}

impl Stage for SymbolMeter {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        PIECE
    }

    fn max_output(&self) -> usize {
        PIECE
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let symbols = crate::coding::stream::whole_units(&input, PIECE, PIECE)?;
        let mut block_start = 0;
        for tagged in input
            .tags()
            .take_while(|tagged| tagged.index < symbols.len())
        {
            if let Tag::Carrier(estimate) = tagged.tag {
                self.estimate = estimate;
                if estimate.snr.is_some() {
                    block_start = tagged.index;
                }
            }
        }
        // A block's own Es/N0 says nothing of the symbols before it.
        let is_modulated = match are_repeating(&symbols[block_start..]) {
            Some(are_repeating) => !are_repeating,
            None => self.had_signal,
        };
        self.record(symbols, is_modulated);
        self.symbols += symbols.len() as u64;
        output.items[..symbols.len()].copy_from_slice(symbols);
        Some(Progress {
            consumed: symbols.len(),
            produced: symbols.len(),
        })
    }
}
