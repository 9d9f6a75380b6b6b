//! Writes a stage of your own, a limiter, and measures what it costs between trellink's blocks.

use trellink::blocks::{self, StageBlock};
use trellink::channel::{ChannelSettings, Signal};
use trellink::coding::Axes;
use trellink::dsp::Waveform;
use trellink::futuresdr::runtime::Flowgraph;
use trellink::stage::{Input, Output, Progress, Stage};
use trellink::{Complex32, Monitor, Result, Scheme};

const AMPLITUDE: f64 = 0.25;
const STEP: usize = 4096;

/// Holds the magnitude to at most `level`.
struct Limiter {
    level: f32,
}

impl Stage for Limiter {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        STEP
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let count = input.items.len().min(STEP);
        if count == 0 {
            return None;
        }
        for (limited, sample) in output.items.iter_mut().zip(&input.items[..count]) {
            *limited = sample * (self.level / sample.norm()).min(1.0);
        }
        Some(Progress {
            consumed: count,
            produced: count,
        })
    }
}

fn ber_with_limit(level: f32) -> Result<Option<f64>> {
    let scheme: Scheme = "conv:7,5:pam4".parse()?;
    let waveform = Waveform::new(4.0, 0.35)?;
    let signal = Signal::shaped(&waveform, AMPLITUDE, scheme.bits_per_symbol());
    let mut channel = ChannelSettings::default();
    channel.ebn0 = Some(6.0);
    channel.cfo = Some(2e3);

    let monitor = Monitor::new();
    let mut graph = Flowgraph::new();
    let chain = [
        graph.add(blocks::PatternSource::new(Some(2_000_000))).id(),
        graph.add(blocks::TcmEncoder::new(&scheme, Axes::Iq)?).id(),
        graph
            .add(blocks::RrcShaper::new(&waveform, AMPLITUDE)?)
            .id(),
        graph.add(StageBlock::of(Limiter { level })).id(),
        graph.add(blocks::Channel::new(&channel, &signal, 1)?).id(),
        graph.add(blocks::TimingRecovery::new(&waveform)).id(),
        graph
            .add(blocks::CarrierRecovery::new("pam4", Axes::Iq)?)
            .id(),
        graph
            .add(blocks::ViterbiDecoder::new(&scheme, Axes::Iq)?)
            .id(),
        graph.add(blocks::BerMeter::new(&monitor)).id(),
    ];
    blocks::chain(&mut graph, &chain)?;
    blocks::run(graph)?;
    Ok(monitor.statistics().ber())
}

fn main() -> Result<()> {
    for headroom_db in [12.0, 3.0, 1.5] {
        let level = AMPLITUDE * 10f64.powf(headroom_db / 20.0);
        match ber_with_limit(level as f32)? {
            Some(ber) => println!("limited {headroom_db} dB above the RMS: BER {ber:.2e}"),
            None => println!("limited {headroom_db} dB above the RMS: no lock"),
        }
    }
    Ok(())
}
