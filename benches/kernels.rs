//! Criterion benchmarks of the kernels: `cargo bench --features internals --bench kernels`.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use trellink::{Complex32, Decision, Description, Result, Role, Scheme, internals};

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

fn signal_processing(criterion: &mut Criterion) {
    let samples = noisy_recording().expect("a recording");
    let mut group = criterion.benchmark_group("symbols");
    group.throughput(Throughput::Elements(samples.len() as u64 / 2));
    for (name, mut kernel) in internals::kernels(&samples).expect("the kernels") {
        group.bench_function(name, |bencher| bencher.iter(&mut kernel));
    }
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
