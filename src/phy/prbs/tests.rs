use super::*;
use crate::Complex32;
use crate::coding::Decision;
use crate::measure::{Monitor, Pattern, Statistics};
use crate::phy::Modulation;
use crate::stage::{End, Pipe, Sink, Source};
use crate::testing::seeded;
use proptest::prelude::*;

const BITS: usize = 24_000;

fn symbols(settings: &PrbsSettings, modulation: Modulation) -> Vec<Complex32> {
    let mut source = PrbsSource::new(settings, Some(BITS as u64)).unwrap();
    let mut bits = vec![0; BITS + source.max_output()];
    let mut made = 0;
    while let Some(count) = source.read(&mut bits[made..]).unwrap() {
        made += count;
    }
    let encoder = PrbsEncoder::new(settings, modulation).unwrap();
    let mut pipe = Pipe::new(encoder).then(PrbsMapper::new(settings, modulation).unwrap());
    pipe.push(&bits[..made], End::Stream).to_vec()
}

fn measure(
    settings: &PrbsSettings,
    modulation: Modulation,
    symbols: &[Complex32],
    chunk: usize,
) -> Statistics {
    let monitor = Monitor::new();
    let mut decoder = Pipe::new(PrbsDecoder::new(settings, modulation, Decision::Soft).unwrap());
    let mut meter = PrbsMeter::new(settings, modulation, 1e6, &monitor).unwrap();
    let chunks = symbols.chunks(chunk).map(|chunk| (chunk, End::Open));
    for (chunk, end) in chunks.chain([(&[][..], End::Stream)]) {
        for stretch in decoder.push(chunk, end) {
            assert_eq!(meter.write(std::slice::from_ref(stretch)), Ok(1));
        }
    }
    meter.close().unwrap();
    monitor.statistics()
}

/// What a demodulator may leave open.
fn disguise(symbols: &mut [Complex32], modulation: Modulation, turns: usize, is_mirrored: bool) {
    let order = match modulation {
        Modulation::Psk8 => 8,
        Modulation::Qpsk | Modulation::Oqpsk | Modulation::Qam16 => 4,
        Modulation::Fsk4 => 1,
        _ => 2,
    };
    let turn = Complex32::cis(std::f32::consts::TAU * turns as f32 / order as f32);
    for (index, symbol) in symbols.iter_mut().enumerate() {
        *symbol *= turn;
        if is_mirrored {
            *symbol = match modulation {
                Modulation::Gmsk if index % 2 == 0 => *symbol,
                _ => -symbol.conj(),
            };
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_coding_is_read_from_anywhere_in_any_disguise_and_in_any_chunks(
        modulation in prop::sample::select(Modulation::ALL.to_vec()),
        pattern in prop::sample::select(Pattern::ALL.to_vec()),
        code in prop::sample::select(vec![None, None, Some(("7,5", "1/2")), Some(("171,133", "5/6")), Some(("171,133,165", "1/2"))]),
        (differential, precoding, invert, is_mirrored) in any::<(bool, bool, bool, bool)>(),
        (turns, skipped, chunk) in (0..8usize, 0..50usize, 1..9000usize),
    ) {
        let mut settings = PrbsSettings {
            pattern: Some(pattern),
            invert: Some(invert),
            insert_errors: Some(1e-3),
            generators: code.map(|(generators, _)| generators.into()),
            puncture: code.map(|(_, rate)| rate.into()),
            differential,
            precoding: Some(precoding).filter(|_| modulation == Modulation::Gmsk),
        };
        let mut symbols = symbols(&settings, modulation).split_off(skipped);
        disguise(&mut symbols, modulation, turns, is_mirrored);
        settings.pattern = None;
        settings.precoding = None;

        let whole = measure(&settings, modulation, &symbols, usize::MAX);
        let sync = whole.pattern_sync().unwrap();
        prop_assert_eq!((sync.pattern, sync.losses), (Some(pattern), 0));
        prop_assert!((22..=24).contains(&whole.bit_errors()), "{}", whole.bit_errors());
        prop_assert!(whole.bits() as usize > BITS - 400);
        prop_assert_eq!(measure(&settings, modulation, &symbols, chunk).errors(), whole.errors());
    }
}

#[test]
fn symbols_that_are_no_numbers_cost_only_their_own_bits() {
    let mut settings = PrbsSettings::default();
    for generators in [None, Some("171,133".to_owned())] {
        settings.generators = generators;
        let mut symbols = symbols(&settings, Modulation::Qpsk);
        symbols[5000].re = f32::NAN;
        symbols[6000].im = f32::INFINITY;
        let statistics = measure(&settings, Modulation::Qpsk, &symbols, 1000);
        assert!(statistics.bit_errors() <= 4 && statistics.bits() as usize > BITS - 100);
    }
}

#[test]
fn decoding_allocates_nothing() {
    let mut settings = PrbsSettings::default();
    for generators in [None, Some("171,133".to_owned())] {
        settings.generators = generators;
        let symbols = symbols(&settings, Modulation::Qpsk);
        let mut decoder =
            Pipe::new(PrbsDecoder::new(&settings, Modulation::Qpsk, Decision::Soft).unwrap());
        decoder.push(&symbols, End::Open);
        decoder.push(&symbols, End::Open);
        // Each push starts the pattern again, so it also searches.
        let allocations = allocation_counter::measure(|| {
            assert!(
                !decoder
                    .push(&symbols[..symbols.len() / 2], End::Open)
                    .is_empty()
            )
        });
        assert_eq!(allocations.count_total, 0);
    }
}
