//! Learns how an equaliser has coloured the noise.
//!
//! The error between the equalised symbols and those decoded is taken as an autoregressive process. Its autocorrelation
//! gives the prediction-error filter by the Levinson-Durbin recursion, and that filter goes to the per-survivor decoder.
//! Wrong decisions count as noise, so the first decoding must be mostly right. Where echoes move, each piece of
//! the frame gets a filter of its own. The decoder's time grows with the filter's length, so taps that gain next to
//! nothing are left off its end.

use super::filter::inner;
use crate::Complex32;
use crate::coding::Whitening;
use crate::simd::Level;

/// The earlier complex symbols that predict an error.
const ORDER: usize = Whitening::LAGS / 2;
/// A prediction gain below this, 0.1 dB, is not worth a slow decoder.
const LEAST_GAIN: f32 = 1.025;
/// The last taps are left off if together they gain less than this, 0.002 dB.
const LEAST_TAIL_GAIN: f32 = 1.0005;

/// The symbols in such a piece, at least.
pub const PIECE: usize = 1536;

/// One value for each lag from 0.
type Lags = [Complex32; ORDER + 1];

/// For each order from 0, the filter that best whitens noise of this autocorrelation, and the power that it leaves.
fn levinson_durbin(correlation: Lags) -> [(Lags, f32); ORDER + 1] {
    let mut filter = [Complex32::ZERO; ORDER + 1];
    filter[0] = Complex32::ONE;
    let mut power = correlation[0].re;
    let mut by_order = [(filter, power); ORDER + 1];
    for order in 1..=ORDER {
        let terms = (0..order).map(|i| filter[i] * correlation[order - i]);
        let reflection = -terms.sum::<Complex32>() / power;
        let before = filter;
        for i in 1..=order {
            filter[i] += reflection * before[order - i].conj();
        }
        power *= 1.0 - reflection.norm_sqr();
        by_order[order] = (filter, power);
    }
    by_order
}

/// The filter as [`Whitening::taps`], which work on real values: I and Q in turn, or I alone if `real`.
fn real_taps(filter: &Lags, real: bool) -> [[f32; Whitening::LAGS]; 2] {
    let mut even = [0.0; Whitening::LAGS];
    let mut odd = [0.0; Whitening::LAGS];
    for (k, tap) in filter[1..].iter().enumerate() {
        if real {
            even[k] = tap.re;
            odd[k] = tap.re;
        } else {
            // Looking back from I, a symbol's Q comes before its I. From Q, all are one value further off.
            even[2 * k] = -tap.im;
            even[2 * k + 1] = tap.re;
            odd[2 * k + 1] = tap.re;
            odd[2 * k + 2] = tap.im;
        }
    }
    [even, odd]
}

/// Fills `filters`, one for each of so many equal pieces. It is left empty if they are not worth using.
///
/// It takes equalised symbols of unit gain and a guess at those sent, which is overwritten. `real` means that the values
/// lie on I alone.
pub fn learn_whitening(
    symbols: &[Complex32],
    guess: &mut [Complex32],
    real: bool,
    pieces: usize,
    filters: &mut Vec<Whitening>,
) {
    let length = symbols.len().div_ceil(pieces);
    let mut total_gain = 0.0;
    filters.clear();
    for (symbols, guess) in symbols.chunks(length).zip(guess.chunks_mut(length)) {
        let (filter, gain) = learn_piece(symbols, guess, real).unwrap_or((Whitening::NONE, 1.0));
        filters.push(filter);
        total_gain += gain;
    }
    if total_gain <= LEAST_GAIN * filters.len() as f32 {
        filters.clear();
    }
}

/// One piece's filter, and its prediction gain.
fn learn_piece(
    symbols: &[Complex32],
    guess: &mut [Complex32],
    real: bool,
) -> Option<(Whitening, f32)> {
    let level = Level::best();
    let sent_energy = dispatch!(level, |s| inner(s, guess, guess).re);
    let common = dispatch!(level, |s| inner(s, symbols, guess).re);
    let received_energy = if real {
        symbols.iter().map(|symbol| symbol.re * symbol.re).sum()
    } else {
        dispatch!(level, |s| inner(s, symbols, symbols).re)
    };
    let shrink = common / received_energy;
    let errors = guess;
    let mut correlation = [Complex32::ZERO; ORDER + 1];
    dispatch!(level, |s| {
        for (error, symbol) in errors.iter_mut().zip(symbols) {
            let im = if real { 0.0 } else { symbol.im };
            *error = Complex32::new(symbol.re, im) * shrink - *error;
        }
        for (lag, sum) in correlation.iter_mut().enumerate() {
            *sum = inner(s, &errors[lag..], errors);
        }
    });
    let by_order = levinson_durbin(correlation);
    let (_, least_power) = by_order[ORDER];
    if !least_power.is_normal() || least_power < 0.0 {
        return None;
    }
    let is_enough = |&(_, power): &(Lags, f32)| power <= LEAST_TAIL_GAIN * least_power;
    let (filter, power) = by_order.into_iter().find(is_enough)?;
    let whitening = Whitening {
        taps: real_taps(&filter, real),
        shrink,
        noise: correlation[0].re / sent_energy,
        bias: power / sent_energy,
    };
    Some((whitening, correlation[0].re / power))
}
