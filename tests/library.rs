//! The public blocks and settings, as another program uses them.

use std::time::Duration;
use trellink::blocks::{self, FileSink, Packer, TimingRecovery, Tuner};
use trellink::channel::{Channel, ChannelSettings, Echo, Signal};
use trellink::dsp::{self, Waveform};
use trellink::flowgraph::{Graph, GraphError, Review, RunSettings, Shortfall};
use trellink::futuresdr::blocks::{Apply, Head, NullSink, VectorSink, VectorSource};
use trellink::futuresdr::runtime::Flowgraph;
use trellink::stage::{End, Pipe};
use trellink::{Complex32, Description, Monitor, Role, Scheme};

fn run(graph: Flowgraph) -> trellink::Result<Flowgraph> {
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || drop(sender.send(blocks::run(graph))));
    receiver
        .recv_timeout(Duration::from_secs(120))
        .expect("the graph hangs")
}

/// FutureSDR starts blocks in order, so these hold back whatever is added next, as a busy machine would.
fn add_delay(graph: &mut Flowgraph) {
    for _ in 0..200 {
        let source = graph.add(VectorSource::<u8>::new(vec![0])).id();
        let sink = graph.add(NullSink::<u8>::new()).id();
        blocks::chain(graph, &[source, sink]).unwrap();
    }
}

#[test]
fn a_short_stream_ends_in_whatever_order_the_blocks_were_added() {
    for order in [
        [0, 1, 2],
        [0, 2, 1],
        [1, 0, 2],
        [1, 2, 0],
        [2, 0, 1],
        [2, 1, 0],
    ] {
        let mut graph = Flowgraph::new();
        let (mut source, mut packer, mut sink) = (None, None, None);
        for block in order {
            match block {
                0 => source = Some(graph.add(VectorSource::<u8>::new(vec![1; 8])).id()),
                1 => packer = Some(graph.add(Packer::new()).id()),
                _ => sink = Some(graph.add(VectorSink::<u8>::new(0))),
            }
            add_delay(&mut graph);
        }
        let sink = sink.unwrap();
        blocks::chain(&mut graph, &[source.unwrap(), packer.unwrap(), sink.id()]).unwrap();
        let graph = run(graph).unwrap();
        assert_eq!(sink.get(&graph).unwrap().items(), &[255], "{order:?}");
    }
}

#[test]
fn a_second_reader_of_a_small_buffer_gives_what_the_stages_give_on_slices() {
    let waveform = Waveform::new(16.0, 0.35).unwrap();
    let symbols: Vec<Complex32> = (0..20_000u64)
        .map(|n| Complex32::cis((n.pow(3) % 8191) as f32))
        .collect();
    let shaper = dsp::Shaper::new(&waveform.with_carrier(0.1).unwrap(), 0.25).unwrap();
    let samples = Pipe::new(shaper).push(&symbols, End::Stream).to_vec();
    let mut pipe =
        Pipe::new(dsp::Tuner::new(&waveform)).then(dsp::TimingRecovery::new(&waveform.tuned()));

    let mut graph = Flowgraph::new();
    let source = graph
        .add(VectorSource::<Complex32>::new(samples.clone()))
        .id();
    let first_reader = graph.add(NullSink::<Complex32>::new()).id();
    blocks::chain(&mut graph, &[source, first_reader]).unwrap();
    let tuner = graph.add(Tuner::new(&waveform)).id();
    let timing = graph.add(TimingRecovery::new(&waveform.tuned())).id();
    let sink = graph.add(VectorSink::<Complex32>::new(0));
    blocks::chain(&mut graph, &[source, tuner, timing, sink.id()]).unwrap();
    let graph = run(graph).unwrap();
    assert!(sink.get(&graph).unwrap().items() == pipe.push(&samples, End::Stream));
}

#[test]
fn a_head_ends_an_endless_transmitter_and_no_port_is_open() {
    let mut graph = Flowgraph::new();
    let (transmitter, _) = Description::new().add_transmitter(&mut graph).unwrap();
    let head = graph.add(Head::<Complex32>::new(200_000)).id();
    let turn = graph
        .add(Apply::new(|sample: &Complex32| sample * Complex32::I))
        .id();
    let (receiver, monitor) = Description::new().add_receiver(&mut graph).unwrap();
    blocks::chain(&mut graph, &[transmitter, head, turn, receiver]).unwrap();
    assert!(!trellink::futuresdr::runtime::config::config().ctrlport_enable);
    run(graph).unwrap();
    let statistics = monitor.statistics();
    assert_eq!((statistics.frames, statistics.ber()), (5, Some(0.0)));
}

#[test]
fn a_loose_port_and_a_full_disk_are_errors_and_no_hang() {
    let mut graph = Flowgraph::new();
    graph.add(Packer::new());
    assert!(run(graph).err().unwrap().to_string().contains("connected"));

    let mut graph = Flowgraph::new();
    let source = graph.add(blocks::PatternSource::new(None)).id();
    let sink = graph
        .add(FileSink::bytes("/dev/full", &Monitor::new()).unwrap())
        .id();
    blocks::chain(&mut graph, &[source, sink]).unwrap();
    assert!(
        run(graph)
            .err()
            .unwrap()
            .to_string()
            .contains("cannot write /dev/full")
    );
}

#[test]
fn typed_settings_are_checked_and_carry_a_code_that_has_no_file() {
    let mut channel = ChannelSettings::default();
    for ebn0 in [f64::NAN, f64::INFINITY, -1e3] {
        channel.ebn0 = Some(ebn0);
        assert!(Description::new().apply(&channel).is_err());
        assert!(Channel::new(&channel, &Signal::of_symbols(1.0), 1).is_err());
    }
    channel.ebn0 = Some(3.0);
    channel.echo = vec![Echo::new(1e9, 0.0, 0.0)];
    assert!(Channel::new(&channel, &Signal::of_symbols(1.0), 1).is_err());
    channel.echo.clear();

    let mut limits = RunSettings::default();
    limits.bits = Some(100_000);
    limits.max_ber = Some(1e-5);
    let scheme =
        Scheme::from_toml("name = 'mine'\ngenerators = [15, 17]\nconstellation = 'pam4'").unwrap();
    let mut description = Description::new();
    description
        .set_scheme(&scheme)
        .apply(&channel)
        .unwrap()
        .apply(&limits)
        .unwrap();
    assert_eq!(description.read::<RunSettings>().unwrap(), limits);
    let run = description.start(Role::Link).unwrap();
    let review = Review::new(run.settings(), run.monitor());
    let statistics = run.wait().unwrap();
    assert_eq!(statistics.scheme.as_deref(), Some("mine"));
    assert!(
        matches!(review.check(&statistics), Err(Shortfall::BerTooHigh { ber, .. }) if ber > 1e-2)
    );
}

#[test]
fn a_faulty_graph_gives_a_typed_error() {
    let error = Graph::from_toml("version = 2\n[[block]]\ntype = 'pattern_source'").unwrap_err();
    assert!(matches!(
        error,
        GraphError::LooseOutput { gives: "bits", .. }
    ));
}
