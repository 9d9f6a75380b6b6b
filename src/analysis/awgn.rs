//! The experiment with ideal synchronisation: Gaussian noise is added to the mapper's output.

use super::trial::{SymbolTrial, Trial as _};
use super::{Experiment, Setup, Tally, Trial};
use crate::Result;
use crate::coding::{Axes, Decision, DecoderOptions, Scheme, Watch};
use crate::measure::Bursts;
use crate::random::SplitMix;

/// A scheme in additive white Gaussian noise, with ideal synchronisation.
#[derive(Clone)]
pub struct Awgn {
    scheme: Scheme,
    decision: Decision,
    traceback: Option<usize>,
}

impl Awgn {
    /// With soft decisions, and the decoder that goes on the air.
    pub fn new(scheme: &Scheme) -> Self {
        Self {
            scheme: scheme.clone(),
            decision: Decision::Soft,
            traceback: None,
        }
    }

    /// Sets how much the decoder is told of each symbol.
    #[must_use]
    pub fn decision(mut self, decision: Decision) -> Self {
        self.decision = decision;
        self
    }

    /// Decodes a trellis code in floating point, deciding this many steps late. `usize::MAX` waits for the frame's end.
    #[must_use]
    pub fn traceback(mut self, steps: usize) -> Self {
        self.traceback = Some(steps);
        self
    }

    /// A simulator of frames of the usual size, for use outside a sweep.
    pub fn simulator(&self) -> Result<AwgnTrial> {
        self.simulator_of(self.usual_frame_bytes()?)
    }

    fn usual_frame_bytes(&self) -> Result<usize> {
        /// FSK goes in no frames, so any size will do.
        const FSK_BYTES: usize = 2048;
        match self.scheme.tones() {
            Some(_) => Ok(FSK_BYTES),
            None => Axes::Iq.frame_bytes(&self.scheme),
        }
    }

    fn simulator_of(&self, frame_bytes: usize) -> Result<AwgnTrial> {
        super::sweep::check_frame_bytes(&self.scheme, frame_bytes)?;
        require!(
            self.traceback != Some(0),
            "a traceback of 0 steps decides nothing; give 1 or more"
        );
        let mut options = DecoderOptions::new(self.decision, frame_bytes);
        options.traceback = self.traceback;
        Ok(AwgnTrial {
            inner: SymbolTrial::new(&self.scheme, options)?,
            scheme_id: self.scheme.id(),
            bursts: Bursts::of(&self.scheme),
        })
    }
}

impl Experiment for Awgn {
    fn scheme(&self) -> &Scheme {
        &self.scheme
    }

    fn setup(&self) -> Setup {
        let mut setup = Setup::new(&self.scheme, self.decision);
        setup.traceback = self.traceback;
        setup
    }

    /// The size that goes on the air, or less if the whole point is shorter.
    fn frame_bytes(&self, bits: u64) -> Result<usize> {
        let usual = self.usual_frame_bytes()?;
        let wanted = bits.div_ceil(8).min(usual as u64) as usize;
        Ok(wanted.next_multiple_of(self.scheme.unit_bytes()))
    }

    fn trial(&self, frame_bytes: usize, frames: u64) -> Result<Box<dyn Trial>> {
        require!(
            frames == 1,
            "a trial in Gaussian noise cannot have {frames} frames; give 1"
        );
        Ok(Box::new(self.simulator_of(frame_bytes)?))
    }
}

/// Sends one frame at a time through [`Awgn`]. Its two halves can also be run apart, to give several decoders the same
/// noise or to time one.
///
/// ```
/// use trellink::Decision;
/// use trellink::analysis::Awgn;
///
/// let channel = Awgn::new(&"conv:7,5:pam2".parse()?);
/// let mut soft = channel.simulator()?;
/// let mut hard = channel.decision(Decision::Hard).simulator()?;
///
/// let frame = soft.transmit(2.0, 1);
/// assert!(soft.receive(&frame)?.bit_errors() < hard.receive(&frame)?.bit_errors());
/// # Ok::<(), trellink::Error>(())
/// ```
pub struct AwgnTrial {
    inner: SymbolTrial,
    scheme_id: u64,
    bursts: Bursts,
}

/// Random data, and the noisy symbols that carry it.
#[derive(Clone, Debug)]
pub struct NoisyFrame {
    scheme_id: u64,
    sent: Vec<u8>,
    values: Vec<f32>,
    variance: f32,
}

impl AwgnTrial {
    /// Makes the frame that [`run`](Trial::run) would decode.
    pub fn transmit(&mut self, ebn0_db: f64, seed: u64) -> NoisyFrame {
        let variance = self.inner.transmit(ebn0_db, SplitMix(seed));
        NoisyFrame {
            scheme_id: self.scheme_id,
            sent: self.inner.sent.clone(),
            values: self.inner.values.clone(),
            variance,
        }
    }

    /// Decodes a frame of the same scheme, and counts its bit errors.
    pub fn receive(&mut self, frame: &NoisyFrame) -> Result<Tally> {
        let decoded = &mut self.inner.decoded;
        require!(
            frame.scheme_id == self.scheme_id && frame.sent.len() == decoded.len(),
            "the frame is in another scheme; decode it with a simulator of that one"
        );
        self.inner
            .decoder
            .decode(&frame.values, frame.variance, decoded);
        let mut tally = Tally::default();
        tally.count.compare(&frame.sent, decoded, self.bursts);
        tally.add_effort(&self.inner.decoder.effort());
        Ok(tally)
    }
}

impl Trial for AwgnTrial {
    fn run(&mut self, ebn0_db: f64, seed: u64) -> Result<Tally> {
        self.inner.run(ebn0_db, SplitMix(seed))
    }

    fn set_watch(&mut self, watch: &Watch) {
        self.inner.watch = watch.clone();
    }
}
