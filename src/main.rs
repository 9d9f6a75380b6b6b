//! The `trellink` command. It is a crate of its own, so it can use only what the library makes public.

#[macro_use]
mod macros;

mod cli;

use trellink::Error;

fn main() -> std::process::ExitCode {
    cli::main()
}
