//! Puts a block of your own, a saturating amplifier, between trellink's transmitter and receiver.

use trellink::futuresdr::blocks::Apply;
use trellink::futuresdr::runtime::{Flowgraph, Runtime, config};
use trellink::{Complex32, Description};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // FutureSDR would otherwise serve an open HTTP control port.
    config::set("ctrlport_enable", false);

    let mut description = Description::new();
    description
        .set("scheme", "tcm:8:qam16")?
        .set("bits", 2e6)?
        .set("ebn0", "10 dB")?;

    // Blocks start in the order added, and each must be running before its input ends.
    let mut graph = Flowgraph::new();
    let (receiver, monitor) = description.add_receiver(&mut graph)?;
    let amplifier = graph
        .add(Apply::new(|sample: &Complex32| {
            sample / (1.0 + 4.0 * sample.norm_sqr()).sqrt()
        }))
        .id();
    let (transmitter, _) = description.add_transmitter(&mut graph)?;
    graph.stream_dyn(transmitter, "output", amplifier, "input")?;
    graph.stream_dyn(amplifier, "output", receiver, "input")?;
    Runtime::new().run(graph)?;

    let statistics = monitor.statistics();
    let ber = statistics.ber().ok_or("no lock")?;
    println!("BER {ber:.2e} over {} frames", statistics.frames);
    Ok(())
}
