//! Reception of real 2-PAM with no carrier, such as an FM discriminator makes of FSK.

use super::{ModemSettings, Modulation, Receiver};
use crate::Result;
use crate::blueprint::waveform::add_carrier_recovery;
use crate::blueprint::{BlockType, Host, Outline, Port, Spec};
use crate::dsp::{CarrierModel, CarrierRecovery};

const LEVELLER: &str = "baseband_leveller";

/// Whatever had one bit to a symbol on the air is now as BPSK is on its carrier.
pub fn modem_settings(stated: &ModemSettings) -> Result<ModemSettings> {
    if let Some(modulation) = stated.modulation {
        require!(
            modulation.bits() == 1,
            "--modulation {modulation} needs a carrier; remove --baseband"
        );
    }
    require!(
        stated.deviation.is_none() && stated.bt.is_none(),
        "--deviation and --bt have no effect on a --baseband signal; remove them"
    );
    Ok(ModemSettings {
        modulation: Some(Modulation::Bpsk),
        ..ModemSettings::default()
    })
}

/// The blocks from the samples to the symbols.
pub fn demodulator(end: &Receiver, tuner: Spec) -> Vec<Spec> {
    vec![tuner, end.band.timing_recovery(), Spec::new(LEVELLER)]
}

pub fn block_type<H: Host>() -> BlockType<H> {
    Outline::new(
        LEVELLER,
        "Takes the offset and the level out of real 2-PAM that has no carrier",
    )
    .takes(Port::SYMBOLS)
    .gives(Port::SYMBOLS)
    .built_by(|site| add_carrier_recovery(site, CarrierRecovery::of(CarrierModel::Baseband)))
}
