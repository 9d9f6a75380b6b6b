//! Criterion benchmarks of the kernels: `cargo bench --bench kernels`.

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput, criterion_group, criterion_main};
use trellink::channel::{Channel, ChannelSettings, Signal};
use trellink::dsp::{Shaper, TimingRecovery, Tuner, Waveform};
use trellink::phy::native::FrameSync;
use trellink::stage::{End, Item, Pipe};
use trellink::{Complex32, Decision, Description, Result, Role, Scheme};

const BYTES: usize = 4050;

fn noisy_recording() -> Result<Vec<Complex32>> {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let path = folder.path().join("signal.cf32");
    Description::new()
        .set("output", path.display())?
        .set("bits", 2e5)?
        .set("ebn0", 6)?
        .set("cfo", 70e3)?
        .start(Role::Transmit)?
        .wait()?;
    Ok(std::fs::read(path)
        .expect("the recording")
        .chunks_exact(8)
        .map(bytemuck::pod_read_unaligned)
        .collect())
}

/// Times a pipe that works through the same input again and again.
fn bench<I: Item, O: Item>(
    group: &mut BenchmarkGroup<'_, WallTime>,
    name: &str,
    mut pipe: Pipe<I, O>,
    input: &[I],
) {
    group.bench_function(name, |bencher| {
        bencher.iter(|| pipe.push(input, End::Open).len())
    });
}

fn stages(group: &mut BenchmarkGroup<'_, WallTime>) -> Result<()> {
    let samples = noisy_recording()?;
    let waveform = Waveform::new(2.0, 0.35)?;
    let tuned = Pipe::new(Tuner::new(&waveform))
        .push(&samples, End::Stream)
        .to_vec();
    let symbols = Pipe::new(TimingRecovery::new(&waveform))
        .push(&tuned, End::Stream)
        .to_vec();
    let signal = Signal::shaped(&waveform, 0.25, 2.0);
    let mut noise = ChannelSettings::default();
    noise.ebn0 = Some(6.0);
    let mut clock = ChannelSettings::default();
    clock.clock_ppm = Some(40.0);

    group.throughput(Throughput::Elements(symbols.len() as u64));
    bench(
        group,
        "shaper",
        Pipe::new(Shaper::new(&waveform, 0.25)?),
        &symbols,
    );
    bench(
        group,
        "noise",
        Pipe::new(Channel::new(&noise, &signal, 1)?),
        &samples,
    );
    bench(
        group,
        "resampler",
        Pipe::new(Channel::new(&clock, &signal, 1)?),
        &samples,
    );
    bench(group, "tuner", Pipe::new(Tuner::new(&waveform)), &samples);
    bench(
        group,
        "timing",
        Pipe::new(TimingRecovery::new(&waveform)),
        &tuned,
    );
    bench(
        group,
        "frame sync",
        Pipe::new(FrameSync::new(None)?),
        &symbols,
    );
    Ok(())
}

fn signal_processing(criterion: &mut Criterion) {
    stages(&mut criterion.benchmark_group("symbols")).expect("the stages");
}

fn coding(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("bits");
    group.throughput(Throughput::Elements(8 * BYTES as u64));
    for name in [
        "conv:7,5:pam4",
        "conv:171,133:pam2",
        "tcm:64:psk8",
        "v32:qam32",
        "wei:16:qam128",
        "block:golay24:pam2",
        "lattice:e8:2",
        "ldpc:1/2:pam4",
    ] {
        let scheme: Scheme = name.parse().expect("a catalogue name");
        let (mut encoder, mut decoder) = (
            scheme.encoder(),
            scheme.decoder(Decision::Soft).expect("a decoder"),
        );
        let mut data: Vec<u8> = (0..BYTES).map(|i| (i * i / 7) as u8).collect();
        group.bench_function(format!("encode/{name}"), |bencher| {
            bencher.iter(|| encoder.encode(&data).map(<[_]>::len))
        });
        let symbols = encoder
            .encode(&data)
            .expect("whole units")
            .iter()
            .zip(0u16..);
        let noisy: Vec<Complex32> = symbols
            .map(|(symbol, n)| symbol + Complex32::from_polar(0.35, f32::from(n.wrapping_mul(n))))
            .collect();
        group.bench_function(format!("decode/{name}"), |bencher| {
            bencher.iter(|| decoder.decode(&noisy, 0.12, &mut data))
        });
    }
}

criterion_group!(benches, signal_processing, coding);
criterion_main!(benches);
