//! Encodes a slice, damages the symbols, and decodes it.

use trellink::{Decision, Result, Scheme};

fn main() -> Result<()> {
    let scheme: Scheme = "conv:171,133:pam4".parse()?;
    let message = b"Two bits per symbol, and redundancy too.";
    let mut symbols = scheme.encoder().encode(message)?.to_vec();
    symbols
        .iter_mut()
        .step_by(17)
        .for_each(|symbol| symbol.re += 0.6);

    let mut decoded = vec![0; message.len()];
    scheme
        .decoder(Decision::Soft)?
        .decode(&symbols, 0.02, &mut decoded)?;
    println!(
        "{} symbols gave: {}",
        symbols.len(),
        String::from_utf8_lossy(&decoded)
    );
    Ok(())
}
