//! Text as people type and save it: numbers with units, near-miss names, and files in any Unicode encoding.

mod csv;
mod document;
mod quantity;
mod range;
mod table;
mod words;

pub use csv::csv_row;
pub(crate) use document::{built_in_or_file, decode, read_file, read_toml};
pub use quantity::{Unit, engineering, quantity, round_to_scale};
pub use range::{bounded, whole};
pub(crate) use table::Table;
pub use words::{choose, plural, printable, quoted};
pub(crate) use words::{offer, suggest};
