//! Learns how an equaliser has coloured the noise.

use super::filter::inner;
use crate::Complex32;
use crate::coding::viterbi::Whitening;
use crate::simd::Level;

const ORDER: usize = Whitening::LAGS / 2;
/// Prediction that takes out less of the noise than this is not worth a slow decoder.
const LEAST_GAIN: f32 = 1.025;

/// The filter that whitens noise of this autocorrelation, and the power that it leaves (Levinson and Durbin).
fn levinson(correlation: [Complex32; ORDER + 1]) -> ([Complex32; ORDER + 1], f32) {
    let (mut filter, mut power) = ([Complex32::ZERO; ORDER + 1], correlation[0].re);
    filter[0] = Complex32::ONE;
    for order in 1..=ORDER {
        let (reflection, before) = (
            -(0..order)
                .map(|i| filter[i] * correlation[order - i])
                .sum::<Complex32>()
                / power,
            filter,
        );
        (1..=order).for_each(|i| filter[i] += reflection * before[order - i].conj());
        power *= 1.0 - reflection.norm_sqr();
    }
    (filter, power)
}

/// From equalised symbols of unit gain and a guess at those sent, which is overwritten. `real` means that the values
/// lie on I alone. `None` where the noise is nearly white.
pub fn learn_whitening(
    symbols: &[Complex32],
    guess: &mut [Complex32],
    real: bool,
) -> Option<Whitening> {
    let mut correlation = [Complex32::ZERO; ORDER + 1];
    let (shrink, energy) = dispatch!(Level::best(), |s| {
        let keep =
            |symbol: &Complex32| Complex32::new(symbol.re, if real { 0.0 } else { symbol.im });
        let (energy, common) = (inner(s, guess, guess).re, inner(s, symbols, guess).re);
        let received = if real {
            symbols.iter().map(|y| y.re * y.re).sum()
        } else {
            inner(s, symbols, symbols).re
        };
        let shrink = common / received;
        guess
            .iter_mut()
            .zip(symbols)
            .for_each(|(error, symbol)| *error = keep(symbol) * shrink - *error);
        for (lag, sum) in correlation.iter_mut().enumerate() {
            *sum = inner(s, &guess[lag..], guess);
        }
        (shrink, energy)
    });
    let (filter, power) = levinson(correlation);
    let mut taps = [[0.0; Whitening::LAGS]; 2];
    for (k, tap) in filter[1..].iter().enumerate() {
        if real {
            [taps[0][k], taps[1][k]] = [tap.re; 2];
        } else {
            [
                taps[0][2 * k],
                taps[0][2 * k + 1],
                taps[1][2 * k + 1],
                taps[1][2 * k + 2],
            ] = [-tap.im, tap.re, tap.re, tap.im];
        }
    }
    (power > 0.0 && correlation[0].re > LEAST_GAIN * power).then_some(Whitening {
        taps,
        shrink,
        bias: power / energy,
    })
}
