//! Rows of CSV that a spreadsheet takes as they are.

use serde_json::Value;

/// A spreadsheet runs text that starts with one of these.
const FORMULA: [char; 6] = ['=', '+', '-', '@', '\t', '\''];

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.starts_with(FORMULA) => format!("'{text}"),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// One line of CSV. Null is an empty cell, and text that a spreadsheet would run as a formula gets a leading `'`.
pub fn csv_row(values: &[Value]) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Writing to memory cannot fail.
    let _ = writer.write_record(values.iter().map(cell));
    writer.into_inner().unwrap_or_default()
}
