//! The CCSDS keys, as a frame format and a modulation.

use crate::Result;
use crate::coding::Scheme;
use crate::coding::reed_solomon::{Basis, DATA};
use crate::dsp::Modulation;
use crate::flowgraph::Description;
use crate::phy::ccsds::Format;

pub fn resolve(description: &Description) -> Result<Option<(Format, Option<Modulation>)>> {
    if description.text("framing") != Some("ccsds") {
        let stray = [
            "frame_bytes",
            "interleave",
            "rs_basis",
            "differential",
            "modulation",
            "randomiser",
        ]
        .into_iter()
        .find(|key| description.is_direct(key));
        require!(
            stray.is_none(),
            "{} is for CCSDS frames; add --framing ccsds, or remove it",
            description.origin(stray.unwrap_or("framing"))
        );
        return Ok(None);
    }
    let depth: Option<usize> = description.get("interleave");
    let basis = if description.text("rs_basis") == Some("conventional") {
        Basis::Conventional
    } else {
        Basis::Dual
    };
    let mut format = Format::new(
        description
            .get("frame_bytes")
            .unwrap_or(DATA * depth.unwrap_or(1)),
        depth,
        basis,
        description.flag("differential"),
    )?;
    format.randomiser = description.get("randomiser");
    // The code is fixed, but naming it on BPSK or QPSK is a natural way to choose between those.
    let by_scheme = description.text("scheme").filter(|_| description.is_direct("scheme")).map(|name| {
        match name.parse::<Scheme>()?.name() {
            "conv:171,133:pam2" => Ok("bpsk"),
            "conv:171,133:psk4" => Ok("qpsk"),
            other => Err(invalid!(
                "--scheme {other}: CCSDS frames have their own code; remove it, and choose --modulation bpsk or qpsk"
            )),
        }
    });
    let modulation = match (
        description.flag("baseband"),
        description.text("modulation").or(by_scheme.transpose()?),
    ) {
        (true, Some("qpsk")) => {
            return Err(invalid!(
                "--modulation qpsk needs a carrier; remove --baseband"
            ));
        }
        (true, _) => Some(Modulation::Baseband),
        (false, named) => named.map(|name| {
            if name == "qpsk" {
                Modulation::Qpsk
            } else {
                Modulation::Bpsk
            }
        }),
    };
    Ok(Some((format, modulation)))
}
