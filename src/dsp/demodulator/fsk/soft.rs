//! Soft symbols and the signal-to-noise ratio, from what the trellis gives.

use super::trellis::level;
use crate::Complex32;

/// The greatest Es/N0 that is reported: 50 dB.
const MOST_SNR: f64 = 1e5;

/// The likeliest tone, and how far ahead it is of the likelier of its neighbours, which lies in this direction.
fn lead<const M: usize>(shortfalls: &[f32; M]) -> (usize, f32, f32) {
    let tone = shortfalls.iter().position(|&each| each == 0.0).unwrap_or(0);
    let at = |tone: usize| shortfalls.get(tone).copied().unwrap_or(f32::MIN);
    let (below, above) = (at(tone.wrapping_sub(1)), at(tone + 1));
    if above > below {
        (tone, -above, 1.0)
    } else {
        (tone, -below, -1.0)
    }
}

/// Puts each value at its tone's level if that has the usual lead, and halfway to its neighbour if it has none.
fn write_levels<const M: usize>(shortfalls: &[[f32; M]], values: &mut Vec<Complex32>) {
    const MOST_MOVE: f32 = 0.49;
    let total: f32 = shortfalls.iter().map(|each| lead(each).1).sum();
    let usual = (total / shortfalls.len() as f32).max(f32::MIN_POSITIVE);
    for each in shortfalls {
        let (tone, lead, direction) = lead(each);
        let moved = (0.5 - 0.5 * lead / usual).clamp(-MOST_MOVE, MOST_MOVE);
        values.push((level::<M>(tone) + direction * moved).into());
    }
}

/// Writes a value for each period, at any scale. A bit's is the best score with a 1 less the best with a 0.
pub fn write<const M: usize>(
    shortfalls: &[[f32; M]],
    as_levels: bool,
    values: &mut Vec<Complex32>,
) {
    values.clear();
    if as_levels && M > 2 {
        write_levels(shortfalls, values);
        return;
    }
    for each in shortfalls {
        values.push(match *each.as_slice() {
            [lowest, low, high, highest] => Complex32::new(
                high.max(highest) - low.max(lowest),
                low.max(high) - lowest.max(highest),
            ),
            _ => (each[1] - each[0]).into(),
        });
    }
}

/// The share of the decided tones that the rarest has.
pub fn rarest_share<const M: usize>(tones: &[usize]) -> f32 {
    let mut counts = [0; M];
    for &tone in tones {
        counts[tone] += 1;
    }
    counts.into_iter().fold(tones.len(), usize::min) as f32 / tones.len().max(1) as f32
}

/// Es/N0, from the mean and the variance of the energies of the decided waveforms. Both are taken from neighbours, so
/// that fading is not counted as noise.
pub fn snr(energies: &[f32]) -> f32 {
    let mut squared_mean = f64::MIN_POSITIVE;
    let mut variance = 0.0;
    for pair in energies.windows(2) {
        let (before, after) = (f64::from(pair[0]), f64::from(pair[1]));
        squared_mean += before * after;
        variance += (after - before).powi(2) / 2.0;
    }
    if variance == 0.0 {
        return 0.0;
    }
    let signal_share = (1.0 - variance / squared_mean).max(0.0).sqrt();
    (signal_share / (1.0 - signal_share)).min(MOST_SNR) as f32
}
