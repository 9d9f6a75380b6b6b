//! The `trellink` command.

use std::process::ExitCode;
use trellink::cli;

fn main() -> ExitCode {
    for (name, value) in cli::ENVIRONMENT {
        if std::env::var_os(name).is_none() {
            // SAFETY: no other thread has been started yet.
            unsafe { std::env::set_var(name, value) }
        }
    }
    ExitCode::from(cli::main(std::env::args_os().collect()))
}
