//! Weighted least-squares polynomials of low degree, by the normal equations.

const TERMS: usize = 4;
/// Keeps the equations solvable where the points carry no weight.
const RIDGE: f64 = 1e-9;

/// Its coefficients, the constant first.
#[derive(Clone, Copy, Debug)]
pub struct Polynomial([f64; TERMS]);

/// A value at a place, which should lie within about ±1.
pub struct Point {
    pub place: f64,
    pub value: f64,
    pub weight: f64,
}

impl Polynomial {
    /// Of this degree, which is at most 3.
    pub fn fit(points: impl Iterator<Item = Point>, degree: usize) -> Self {
        let terms = degree + 1;
        let mut moments = [0.0; 2 * TERMS - 1];
        let mut sums = [0.0; TERMS];
        for point in points {
            let mut term = point.weight;
            for power in 0..moments.len() {
                moments[power] += term;
                if power < TERMS {
                    sums[power] += term * point.value;
                }
                term *= point.place;
            }
        }
        let mut rows: [[f64; TERMS]; TERMS] =
            std::array::from_fn(|row| std::array::from_fn(|column| moments[row + column]));
        // Gauss-Jordan elimination. The matrix is positive definite, so it needs no pivoting.
        for pivot in 0..terms {
            rows[pivot][pivot] += RIDGE;
            for row in (0..terms).filter(|&row| row != pivot) {
                let factor = rows[row][pivot] / rows[pivot][pivot];
                for column in pivot..terms {
                    rows[row][column] -= factor * rows[pivot][column];
                }
                sums[row] -= factor * sums[pivot];
            }
        }
        let mut coefficients = [0.0; TERMS];
        for term in 0..terms {
            coefficients[term] = sums[term] / rows[term][term];
        }
        Self(coefficients)
    }

    pub fn at(&self, place: f64) -> f64 {
        self.0
            .iter()
            .rev()
            .fold(0.0, |sum, coefficient| sum * place + coefficient)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_recovered() {
        let cubic = |x: f64| 2.0 - x + 0.5 * x * x + 3.0 * x.powi(3);
        let point = |n: i32| {
            let place = f64::from(n) / 10.0;
            Point {
                place,
                value: cubic(place),
                weight: 2.0 + place,
            }
        };
        let fitted = Polynomial::fit((-10..5).map(point), 3);
        assert!((fitted.at(0.9) - cubic(0.9)).abs() < 1e-6);
    }
}
