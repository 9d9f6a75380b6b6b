//! The block types of scramblers, codes and constellations, for streams with no frames.

use super::waveform::{Alphabet, require_symbols};
use super::{BlockType, Host, Outline, Port, SchemeChoice, Site};
use crate::Result;
use crate::coding::Axes;
use crate::coding::reed_solomon::PARITY;
use crate::coding::stream::{
    CodewordCounts, ConvDecoder, ConvEncoder, Demapper, Descrambler, LdpcDecoder, LdpcEncoder,
    Mapper, Packer, RsDecoder, RsEncoder, Scrambler, Slicer, TcmEncoder, Unpacker, ViterbiDecoder,
};

/// The delays of 1 + x^-18 + x^-23, the polynomial of ITU-T V.29 and V.32.
const DEFAULT_TAPS: [u32; 2] = [18, 23];

settings! {
    struct Scrambling {
        /// Multiplicative synchronises itself but triples errors; additive must start with the stream; framed does neither
        kind: String = "multiplicative" => Choice(&["multiplicative", "additive", "framed"]);
        /// The polynomial's delays [default: 18, 23]
        taps: Vec<u32> => List;
        /// The additive register's first state [default: 1]
        seed: Option<u64> => Whole(1.0, 1.9e19);
        /// The bits after which the additive sequence starts again [default: never]
        reset_period: Option<u64> => Whole(1.0, 1e18);
    }
}

settings! {
    struct Generators {
        /// In octal, with the newest bit as the highest tap, as in 171, 133
        generators: Vec<String> => List;
    }
}

settings! {
    struct Placement {
        /// Whether PAM rides in pairs on I and Q, or on I alone
        axes: Axes = "iq" => Choice(&["iq", "i"]);
    }
}

settings! {
    struct Noise {
        /// The noise's power, for symbols of unit energy [default: estimated]
        noise_power: Option<f64> => Number(Plain, 1e-12, 1e6);
    }
}

settings! {
    struct LdpcRate {
        /// A rate of DVB-S2, 1/4 to 9/10, for 64800 bits, or any but 9/10 with -short for 16200
        rate: String = "1/2" => Text;
    }
}

settings! {
    struct RsLength {
        /// The data bytes in a codeword; fewer than 223 shorten the code
        data_bytes: usize = "223" => Whole(1.0, 223.0);
    }
}

impl Scrambling {
    fn read_at<H: Host>(site: &Site<'_, H>) -> Result<Self> {
        let mut scrambling: Self = site.read()?;
        match scrambling.kind.as_str() {
            "multiplicative" => {
                site.refuse(&["seed", "reset_period"], "unless the kind is additive")?
            }
            "framed" => site.refuse(&["taps", "seed", "reset_period"], "on the framed kind")?,
            _ => {}
        }
        if scrambling.taps.is_empty() {
            scrambling.taps = DEFAULT_TAPS.into();
        }
        Ok(scrambling)
    }
}

fn scrambler<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let settings = Scrambling::read_at(site)?;
    site.stage(match settings.kind.as_str() {
        "additive" => Scrambler::additive(
            &settings.taps,
            settings.seed.unwrap_or(1),
            settings.reset_period,
        )?,
        "framed" => Scrambler::framed(),
        _ => Scrambler::multiplicative(&settings.taps)?,
    })
}

fn descrambler<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let settings = Scrambling::read_at(site)?;
    if settings.kind == "multiplicative" && site.context.has_meter {
        site.context.monitor.warn(format!(
            "{} turns each wrong bit into {}, which raises the BER; kind = \"framed\" on both scramblers does not.",
            site.label,
            settings.taps.len() + 1
        ));
    }
    let descrambler = match settings.kind.as_str() {
        "additive" => Descrambler::additive(
            &settings.taps,
            settings.seed.unwrap_or(1),
            settings.reset_period,
        )?,
        "framed" => Descrambler::framed(),
        _ => Descrambler::multiplicative(&settings.taps)?,
    };
    let steps = descrambler.steps();
    site.check_at_end(true, move || {
        if steps.codewords() == 0 || steps.failures() < steps.codewords() {
            return None;
        }
        Some("never found its marker, and gave nothing; it needs a scrambler of the framed kind, and few wrong bits".into())
    });
    site.stage(descrambler)
}

fn conv_encoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let generators = site.read::<Generators>()?.generators;
    let encoder = ConvEncoder::new(&generators)?;
    site.flow.scale_information(1.0 / generators.len() as f64);
    site.stage(encoder)
}

fn conv_decoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let generators = site.read::<Generators>()?.generators;
    site.flow.become_bits();
    site.stage(ConvDecoder::new(&generators)?)
}

fn tcm_encoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let scheme = site.read::<SchemeChoice>()?.resolve()?;
    let axes = site.read::<Placement>()?.axes;
    site.flow.scale_information(axes.bits_per_symbol(&scheme));
    site.flow.become_symbols();
    site.stage(TcmEncoder::new(&scheme, axes)?)
}

fn viterbi_decoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    let scheme = site.read::<SchemeChoice>()?.resolve()?;
    let axes = site.read::<Placement>()?.axes;
    site.flow.become_bits();
    let decoder = ViterbiDecoder::new(&scheme, axes)?;
    let probes = decoder.probes();
    site.check_at_end(false, move || {
        if 2 * probes.failures() <= probes.codewords() {
            return None;
        }
        Some("found no phase at which its input fits the code, so its output is likely to be wrong; check its scheme, give carrier_recovery the same, or lower the noise".into())
    });
    site.stage(decoder)
}

fn mapper<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let alphabet = Alphabet::read_at(site)?;
    let mapper = Mapper::new(&alphabet.constellation, alphabet.axes)?;
    site.flow.scale_information(mapper.bits_per_symbol() as f64);
    site.flow.become_symbols();
    site.stage(mapper)
}

fn demapper<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    require_symbols(site)?;
    let alphabet = Alphabet::read_at(site)?;
    let noise_power = site.read::<Noise>()?.noise_power.map(|power| power as f32);
    site.flow.become_bits();
    site.stage(Demapper::new(
        &alphabet.constellation,
        alphabet.axes,
        noise_power,
    )?)
}

/// Has the run report this decoder's failures at its end.
fn watch_failures<H: Host>(site: &mut Site<'_, H>, counts: CodewordCounts) {
    site.check_at_end(true, move || {
        let failures = counts.failures();
        if failures == 0 {
            return None;
        }
        Some(format!(
            "could not correct {failures} of {} codewords, so its output has errors; it needs more signal, and a stream that starts with a codeword",
            counts.codewords()
        ))
    });
}

fn ldpc_encoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let encoder = LdpcEncoder::new(&site.read::<LdpcRate>()?.rate)?;
    site.flow.scale_information(encoder.rate());
    site.stage(encoder)
}

fn ldpc_decoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let rate = site.read::<LdpcRate>()?.rate;
    let decoder = LdpcDecoder::new(&rate)?.with_threads(site.context.threads);
    watch_failures(site, decoder.counts());
    site.flow.become_bits();
    site.stage(decoder)
}

fn rs_encoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let data_bytes = site.read::<RsLength>()?.data_bytes;
    site.flow
        .scale_information(data_bytes as f64 / (data_bytes + PARITY) as f64);
    site.stage(RsEncoder::new(data_bytes)?)
}

fn rs_decoder<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    let decoder = RsDecoder::new(site.read::<RsLength>()?.data_bytes)?;
    watch_failures(site, decoder.counts());
    site.flow.information = Some(8.0);
    site.stage(decoder)
}

fn packer<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    site.flow.scale_information(8.0);
    site.stage(Packer::new())
}

fn unpacker<H: Host>(site: &mut Site<'_, H>) -> Result<()> {
    site.flow.scale_information(1.0 / 8.0);
    site.stage(Unpacker::new())
}

fn outline(name: &'static str, input: Port, output: Port, about: &'static str) -> Outline {
    Outline::new(name, about).takes(input).gives(output)
}

pub fn types<H: Host>() -> Vec<BlockType<H>> {
    const BITS: Port = Port::BITS;
    const BYTES: Port = Port::BYTES;
    const LLRS: Port = Port::LLRS;
    const SYMBOLS: Port = Port::SYMBOLS;
    vec![
        outline(
            "packer",
            BITS,
            BYTES,
            "Eight bits to a byte, the highest first",
        )
        .built_by(packer),
        outline(
            "unpacker",
            BYTES,
            BITS,
            "A byte's eight bits, the highest first",
        )
        .built_by(unpacker),
        outline("scrambler", BITS, BITS, "Whitens the data")
            .with::<Scrambling>()
            .built_by(scrambler),
        outline("descrambler", BITS, BITS, "Undoes a scrambler")
            .with::<Scrambling>()
            .built_by(descrambler),
        outline(
            "conv_encoder",
            BITS,
            BITS,
            "A convolutional code, from state 0 with no framing",
        )
        .with::<Generators>()
        .built_by(conv_encoder),
        outline("conv_decoder", LLRS, BITS, "A Viterbi decoder for LLRs")
            .with::<Generators>()
            .built_by(conv_decoder),
        outline(
            "tcm_encoder",
            BITS,
            SYMBOLS,
            "Any trellis scheme, from state 0 with no framing",
        )
        .with::<SchemeChoice>()
        .with::<Placement>()
        .built_by(tcm_encoder),
        outline(
            "viterbi_decoder",
            SYMBOLS,
            BITS,
            "A soft Viterbi decoder that settles the phase ambiguity itself",
        )
        .with::<SchemeChoice>()
        .with::<Placement>()
        .built_by(viterbi_decoder),
        outline(
            "mapper",
            BITS,
            SYMBOLS,
            "Gray mapping, as the schemes of that constellation do it",
        )
        .with::<Alphabet>()
        .built_by(mapper),
        outline("demapper", SYMBOLS, LLRS, "Each bit's LLR, positive for 0")
            .with::<Alphabet>()
            .with::<Noise>()
            .built_by(demapper),
        outline("slicer", LLRS, BITS, "Hard decisions").built_by(|site| site.stage(Slicer::new())),
        outline("ldpc_encoder", BITS, BITS, "An LDPC code of DVB-S2")
            .with::<LdpcRate>()
            .built_by(ldpc_encoder),
        outline(
            "ldpc_decoder",
            LLRS,
            BITS,
            "Its decoder, for a stream that starts with a codeword",
        )
        .with::<LdpcRate>()
        .built_by(ldpc_decoder),
        outline("rs_encoder", BYTES, BYTES, "Reed-Solomon (255,223)")
            .with::<RsLength>()
            .built_by(rs_encoder),
        outline(
            "rs_decoder",
            BYTES,
            BYTES,
            "Its decoder, for a stream that starts with a codeword",
        )
        .with::<RsLength>()
        .built_by(rs_decoder),
    ]
}
