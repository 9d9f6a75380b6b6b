//! Results as CSV, perhaps after a spreadsheet has saved them: with a title, blank rows, notes, another delimiter or
//! decimal commas.

use super::fields::Fields;
use crate::Result;
use crate::analysis::Point;

/// A row with a scheme, an Eb/N0 and this many cells in all is taken for a point, and not for a note.
const FEWEST_POINT_CELLS: usize = 4;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The header is the first row with these names, within so many lines.
const HEADER_NAMES: [&str; 2] = ["scheme", "ebn0_db"];
const MAX_TITLE_LINES: usize = 1000;
const MAX_COLUMNS: usize = 1000;
/// Columns whose numbers are below 1000, so that a comma in them can only be the decimal mark.
const SMALL_NUMBERS: [&str; 6] = [
    "ebn0_db",
    "ber",
    "ber_low",
    "ber_high",
    "bits_per_symbol",
    "burst",
];
/// A row with none of these is a note or a total.
const POINT_NAMES: [&str; 2] = ["scheme_id", "decision"];

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All);
    builder.from_reader(text.as_bytes())
}

fn column_name(cell: &str) -> String {
    cell.trim_matches(|c: char| c.is_whitespace() || "\"\u{feff}".contains(c))
        .to_lowercase()
        .replace([' ', '-'], "_")
}

struct Header {
    names: Vec<String>,
    delimiter: u8,
    /// The lines before it, and where in the text it starts.
    lines_before: usize,
    start: usize,
}

/// The names of the columns, if this line is the header.
fn header_names(line: &str, delimiter: u8) -> Option<Vec<String>> {
    let pieces = line.split(char::from(delimiter)).take(MAX_COLUMNS);
    let rough: Vec<String> = pieces.map(column_name).collect();
    let has = |wanted: &&str| rough.iter().any(|name| name == wanted);
    if !HEADER_NAMES.iter().all(has) {
        return None;
    }
    let cells = reader(line, delimiter).records().next()?.ok()?;
    Some(cells.iter().take(MAX_COLUMNS).map(column_name).collect())
}

fn find_header(text: &str) -> Result<Header> {
    let mut start = 0;
    for (lines_before, line) in text.split_inclusive('\n').take(MAX_TITLE_LINES).enumerate() {
        for delimiter in DELIMITERS {
            if let Some(names) = header_names(line, delimiter) {
                return Ok(Header {
                    names,
                    delimiter,
                    lines_before,
                    start,
                });
            }
        }
        start += line.len();
    }
    Err(invalid!(
        "none of its first {MAX_TITLE_LINES} lines names the columns scheme and ebn0_db; give a file that trellink sweep wrote, with its header"
    ))
}

fn decimal_mark(text: &str, header: &Header) -> char {
    for row in reader(text, header.delimiter).records().flatten() {
        let mut cells = header.names.iter().zip(&row);
        if cells.any(|(name, cell)| SMALL_NUMBERS.contains(&name.as_str()) && cell.contains(',')) {
            return ',';
        }
    }
    '.'
}

/// `None` for a row that holds a note, a total or nothing.
fn parse_row(row: &csv::StringRecord, names: &[String], mark: char) -> Result<Option<Point>> {
    let mut fields = Fields::new(mark);
    for (name, cell) in names.iter().zip(row) {
        let is_doubled = !name.is_empty() && !cell.is_empty() && fields.has(name);
        require!(!is_doubled, "the column {name} is there twice; rename one");
        // A leading quote keeps a spreadsheet from running the cell as a formula.
        fields.insert(name, cell.strip_prefix('\'').unwrap_or(cell));
    }
    let filled = row.iter().filter(|cell| !cell.is_empty()).count();
    let has_counts = POINT_NAMES.iter().any(|name| fields.has(name));
    let has_key = fields.has("ebn0_db") && fields.has("scheme") && filled >= FEWEST_POINT_CELLS;
    if fields.is_point() && (has_counts || has_key) {
        return fields.to_point().map(Some);
    }
    Ok(None)
}

pub fn parse(text: &str) -> Result<Vec<Point>> {
    if text.trim().is_empty() {
        return Ok(Vec::new());
    }
    let header = find_header(text)?;
    let text = &text[header.start..];
    let mark = decimal_mark(text, &header);
    let mut points = Vec::new();
    for row in reader(text, header.delimiter).records() {
        let row = row.map_err(|error| invalid!("{error}; repair that row"))?;
        let line = header.lines_before as u64 + row.position().map_or(0, csv::Position::line);
        // Files that were joined have a header each.
        if row.iter().any(|cell| column_name(cell) == "ebn0_db") {
            let same = row
                .iter()
                .map(column_name)
                .zip(&header.names)
                .all(|(cell, name)| cell == *name);
            require!(
                same,
                "line {line} starts a table with other columns; put it in a file of its own"
            );
            continue;
        }
        let point = parse_row(&row, &header.names, mark);
        points.extend(point.map_err(|error| error.at(format!("line {line}")))?);
    }
    Ok(points)
}
