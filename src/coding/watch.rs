//! A handle on a long computation, for another thread to follow it or to stop it.

use crate::Result;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

#[derive(Debug, Default)]
struct State {
    is_stopped: AtomicBool,
    /// The bits of an `f64`.
    fraction: AtomicU64,
}

/// Shows how far a long computation has got, and can stop it. Clones refer to the same one.
///
/// ```
/// use trellink::coding::Watch;
/// use trellink::{Decision, Scheme};
///
/// let scheme: Scheme = "tcm:8:psk8".parse()?;
/// let mut data = [0; 100];
/// let symbols = scheme.encoder().encode(&data)?.to_vec();
///
/// let watch = Watch::new();
/// let mut decoder = scheme.decoder(Decision::Soft)?;
/// decoder.set_watch(&watch);
/// watch.stop(); // as another thread would, on Ctrl-C
/// assert!(decoder.decode(&symbols, 0.1, &mut data).is_err());
/// # Ok::<(), trellink::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Watch(Arc<State>);

impl Watch {
    /// A watch on which nothing has been done yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the computation end soon, with an error. So does any later one that is given this watch.
    pub fn stop(&self) {
        self.0.is_stopped.store(true, Ordering::Relaxed);
    }

    /// Whether [`stop`](Self::stop) has been called.
    pub fn is_stopped(&self) -> bool {
        self.0.is_stopped.load(Ordering::Relaxed)
    }

    /// The share of the work that is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        f64::from_bits(self.0.fraction.load(Ordering::Relaxed))
    }

    /// For the computation itself: says that `done` of `total` parts are done, and fails if it is to stop.
    pub fn report(&self, done: usize, total: usize) -> Result<()> {
        let fraction = (done as f64 / total.max(1) as f64).min(1.0);
        self.0.fraction.store(fraction.to_bits(), Ordering::Relaxed);
        self.check()
    }

    /// Fails if the computation is to stop.
    pub(crate) fn check(&self) -> Result<()> {
        if self.is_stopped() {
            return Err(failed!("interrupted"));
        }
        Ok(())
    }
}
