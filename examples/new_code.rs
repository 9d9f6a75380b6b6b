//! Defines a rate 2/3 code on Gray 8-PSK, and measures it on a simulated link.

use trellink::{Description, Result, Role, Scheme};

const CODE_FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/rate-two-thirds.toml");

fn main() -> Result<()> {
    let scheme = Scheme::from_toml(include_str!("rate-two-thirds.toml"))?;
    println!(
        "{} carries {} bits per symbol",
        scheme.name(),
        scheme.bits_per_symbol()
    );

    let statistics = Description::new()
        .set("scheme", CODE_FILE)?
        .set("ebn0", 6)?
        .set("bits", 2e6)?
        .start(Role::Link)?
        .wait()?;
    if let Some((low, high)) = statistics.ber_interval() {
        println!("at 6 dB its BER is between {low:.1e} and {high:.1e}");
    }
    Ok(())
}
