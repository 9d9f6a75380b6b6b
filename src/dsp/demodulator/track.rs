//! A slowly changing value, known at even times and straight between them.

pub struct Track {
    pub values: Vec<f64>,
    /// The first value's time, and the values in a unit of time.
    origin: f64,
    density: f64,
}

impl Track {
    pub fn new(capacity: usize) -> Self {
        Self {
            values: Vec::with_capacity(capacity),
            origin: 0.0,
            density: 1.0,
        }
    }

    /// Empties it, for values that start at `origin` and are `step` apart.
    pub fn restart(&mut self, origin: f64, step: f64) {
        self.values.clear();
        self.origin = origin;
        self.density = step.recip();
    }

    pub fn time_of(&self, index: usize) -> f64 {
        self.origin + index as f64 / self.density
    }

    /// Beyond an end it goes straight on.
    #[inline(always)]
    pub fn at(&self, time: f64) -> f64 {
        if self.values.len() < 2 {
            return self.values.first().copied().unwrap_or(0.0);
        }
        let place = (time - self.origin) * self.density;
        let index = (place as usize).min(self.values.len() - 2);
        let before = self.values[index];
        before + (self.values[index + 1] - before) * (place - index as f64)
    }
}
