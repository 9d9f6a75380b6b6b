//! What a sweep simulates.

use super::{Setup, Tally};
use crate::Result;
use crate::coding::{Scheme, Watch};

/// A transmitter, a channel and a receiver, of which each thread of a [`Sweep`](super::Sweep) builds its own.
///
/// [`Awgn`](super::Awgn) is the usual one. This one has a channel that loses every frame below 3 dB:
///
/// ```
/// use std::ops::ControlFlow;
/// use trellink::analysis::{Experiment, Setup, Sweep, Tally, Trial};
/// use trellink::{Decision, Result, Scheme};
///
/// #[derive(Clone)]
/// struct Squelch(Scheme);
///
/// impl Experiment for Squelch {
///     fn scheme(&self) -> &Scheme {
///         &self.0
///     }
///
///     fn setup(&self) -> Setup {
///         let mut setup = Setup::new(&self.0, Decision::Soft);
///         setup.waveform = Some("squelch=3".into());
///         setup
///     }
///
///     fn frame_bytes(&self, _bits: u64) -> Result<usize> {
///         Ok(100)
///     }
///
///     fn trial(&self, _frame_bytes: usize, _frames: u64) -> Result<Box<dyn Trial>> {
///         Ok(Box::new(self.clone()))
///     }
/// }
///
/// impl Trial for Squelch {
///     fn run(&mut self, ebn0_db: f64, _seed: u64) -> Result<Tally> {
///         let mut tally = Tally::default();
///         if ebn0_db < 3.0 {
///             tally.add_lost_frames(1);
///         } else {
///             tally.add_frame(&self.0, &[0; 100], &[0; 100])?;
///         }
///         Ok(tally)
///     }
/// }
///
/// let sweep = Sweep::new(Squelch("uncoded:pam2".parse()?)).bits(8000);
/// let curve = sweep.run(&[2.0, 4.0], |_| ControlFlow::Continue(()))?;
/// assert_eq!(curve.points()[0].tally.frames_lost(), 10);
/// assert_eq!(curve.points()[1].tally.ber(), Some(0.0));
/// # Ok::<(), trellink::Error>(())
/// ```
pub trait Experiment: Send + Sync {
    /// The code and the constellation.
    fn scheme(&self) -> &Scheme;

    /// What the points are labelled with.
    fn setup(&self) -> Setup;

    /// The information bytes in a frame, for a point that ends at `bits`. It is a multiple of the scheme's
    /// [`unit_bytes`](Scheme::unit_bytes), and at most 65,535.
    fn frame_bytes(&self, bits: u64) -> Result<usize>;

    /// The frames in a trial, unless the whole point has fewer.
    fn frames_per_trial(&self) -> u64 {
        1
    }

    /// Builds one thread's simulator, each of whose runs sends `frames` frames of `frame_bytes`.
    fn trial(&self, frame_bytes: usize, frames: u64) -> Result<Box<dyn Trial>>;
}

/// One thread's simulator of an [`Experiment`].
pub trait Trial {
    /// Sends its frames, and counts their errors. The result must follow from the arguments alone, and not from earlier
    /// runs: that is what makes a sweep independent of its threads, and lets it be resumed and sharded.
    fn run(&mut self, ebn0_db: f64, seed: u64) -> Result<Tally>;

    /// Gives it a watch that is stopped once no more runs are wanted. A slow run may then return anything, at once.
    fn set_watch(&mut self, _watch: &Watch) {}
}
