//! A user's own code, described in TOML. docs/reference/schemes.md lists the keys.

use super::block::BlockCode;
use super::constellation::MAX_POINTS;
use super::machine::Machine;
use super::spec::octal;
use super::{Constellation, Labelling, Shape, Structure};
use crate::Result;
use crate::text::{Table, Unit, choose, quantity, quoted};
use std::sync::Arc;

/// The keys that define a code, of which a file has one.
const KINDS: [&str; 3] = ["generators", "parity_checks", "generator_matrix"];
const GENERATOR_KEYS: [&str; 2] = ["puncture", "uncoded_bits"];
const COMMON_KEYS: [&str; 5] = ["name", "constellation", "labelling", "labels", "points"];
const LABELLINGS: [(&str, Labelling); 3] = [
    ("gray", Labelling::Gray),
    ("natural", Labelling::Natural),
    ("partition", Labelling::Partition),
];

const MAX_NAME_CHARACTERS: usize = 80;
/// A row of bits is held in one word.
const MAX_ROW_BITS: usize = 64;
/// At unit mean energy. Points that are closer are taken to coincide.
const LEAST_DISTANCE_SQUARED: f32 = 1e-5;
/// Coordinates go into a code's identity in thousandths.
const IDENTITY_SCALE: f32 = 1000.0;

pub struct Custom {
    pub name: Option<String>,
    pub structure: Structure,
    /// The same text for any spelling of one description. Its CRC goes on the air, so its form is fixed.
    pub identity: String,
}

/// A code, and the numbers that define it, in the order that its identity has them.
type Defined = (Structure, Vec<u64>);

pub fn read(text: &str) -> Result<Custom> {
    refuse_octal_literals(text)?;
    let table = Table::parse(text)?;
    let kind = kind(&table)?;
    let usual_labelling = match kind {
        "parity_checks" => Labelling::Partition,
        _ => Labelling::Gray,
    };
    let mut constellation = constellation(&table, usual_labelling)?;
    relabel(&table, &mut constellation)?;
    let mut points: Vec<i32> = Vec::new();
    for point in &constellation.points {
        points.extend([point.re, point.im].map(|value| (value * IDENTITY_SCALE).round() as i32));
    }
    let defined = match kind {
        "generators" => feedforward(&table, constellation),
        "parity_checks" => parity_checks(&table, constellation),
        _ => block(&table, constellation),
    };
    let (structure, numbers) = defined.map_err(|error| error.at(kind))?;
    let name = table.text("name")?.filter(|name| !name.is_empty());
    if let Some(name) = &name {
        require!(
            name.chars().count() <= MAX_NAME_CHARACTERS,
            "name is over the limit of {MAX_NAME_CHARACTERS} characters; shorten it"
        );
    }
    Ok(Custom {
        name,
        structure,
        identity: format!("{kind} {numbers:?} {points:?}"),
    })
}

/// TOML would hand 0o171 over as 121, which would then be read as octal again.
fn refuse_octal_literals(text: &str) -> Result<()> {
    for line in text.lines() {
        let code = line.split('#').next().unwrap_or_default();
        require!(
            !code.contains("0o") || code.contains('"'),
            "{}: polynomials are octal already; write 171 for 0o171",
            quoted(code)
        );
    }
    Ok(())
}

/// The key that defines the code, once the other keys are known to go with it.
fn kind(table: &Table) -> Result<&str> {
    table.allow(&[&KINDS[..], &COMMON_KEYS, &GENERATOR_KEYS].concat())?;
    let given: Vec<&str> = table.keys().filter(|key| KINDS.contains(key)).collect();
    let [kind] = given[..] else {
        return Err(invalid!(
            "a code file needs exactly one of {}",
            KINDS.join(", ")
        ));
    };
    for key in table.keys() {
        require!(
            kind == "generators" || !GENERATOR_KEYS.contains(&key),
            "{key} goes only with generators; remove it"
        );
    }
    Ok(kind)
}

fn constellation(table: &Table, usual_labelling: Labelling) -> Result<Constellation> {
    let rows = table.rows("points")?;
    let name = table.text("constellation")?;
    let labelling = table.text("labelling")?;
    require!(
        name.is_some() == rows.is_empty(),
        "give either constellation = \"pam4\" or a list of points"
    );
    let Some(name) = name else {
        require!(
            labelling.is_none(),
            "points are listed in label order; remove labelling"
        );
        return listed(&rows).map_err(|error| error.at("points"));
    };
    let labelling = match labelling {
        Some(labelling) => {
            choose(&labelling, &LABELLINGS).map_err(|error| error.at("labelling"))?
        }
        None if table.rows("labels")?.is_empty() => usual_labelling,
        None => Labelling::Natural,
    };
    let shape = Shape::parse(&name).map_err(|error| error.at("constellation"))?;
    Ok(Constellation::new(shape, labelling))
}

/// Gives the points the file's `labels`, if it has any.
fn relabel(table: &Table, constellation: &mut Constellation) -> Result<()> {
    let labels = table.numbers("labels", Unit::Plain)?;
    if labels.is_empty() {
        return Ok(());
    }
    let size = constellation.points.len();
    let mut places = Vec::new();
    for label in 0..size {
        places.extend(labels.iter().position(|&given| given == label as f64));
    }
    require!(
        labels.len() == size && places.len() == size,
        "labels must hold each of 0 to {} once, in the order of the points",
        size - 1
    );
    constellation.points = places
        .iter()
        .map(|&place| constellation.points[place])
        .collect();
    Ok(())
}

fn listed(rows: &[Vec<String>]) -> Result<Constellation> {
    let dimensions = rows[0].len();
    let is_regular =
        (1..=2).contains(&dimensions) && rows.iter().all(|row| row.len() == dimensions);
    require!(
        is_regular && rows.len().is_power_of_two() && (2..=MAX_POINTS).contains(&rows.len()),
        "give 2, 4, 8, … {MAX_POINTS} levels, or as many [I, Q] pairs"
    );
    let mut points = vec![[0.0; 2]; rows.len()];
    for (point, row) in points.iter_mut().zip(rows) {
        for (coordinate, text) in point.iter_mut().zip(row) {
            *coordinate = quantity(text, Unit::Plain)?;
        }
    }
    let constellation = Constellation::normalised(&points, dimensions);
    let is_finite = constellation.points.iter().all(|point| point.is_finite());
    require!(
        is_finite && constellation.least_distance_squared() > LEAST_DISTANCE_SQUARED,
        "two of them coincide; move them apart"
    );
    Ok(constellation)
}

fn binary(row: &str) -> Result<Vec<u32>> {
    let digits: Vec<char> = row.chars().filter(|c| !c.is_whitespace()).collect();
    let bits: Vec<u32> = digits
        .iter()
        .filter_map(|digit| digit.to_digit(2))
        .collect();
    require!(
        bits.len() == digits.len() && (1..=MAX_ROW_BITS).contains(&bits.len()),
        "{} is not a row of 1 to {MAX_ROW_BITS} binary digits; write it like \"1101\"",
        quoted(row)
    );
    Ok(bits)
}

/// Equally long rows of bits, each written as one string or as a list.
fn matrix(table: &Table, key: &str) -> Result<Vec<Vec<u32>>> {
    let mut rows = Vec::new();
    for row in table.rows(key)? {
        rows.push(binary(&row.concat())?);
    }
    require!(
        rows.iter().all(|row| row.len() == rows[0].len()),
        "the rows of {key} differ in length; make them equal"
    );
    Ok(rows)
}

fn polynomials(texts: &[String]) -> Result<Vec<u32>> {
    texts.iter().map(|text| octal(text)).collect()
}

/// For each step of a puncturing pattern, the mask of the outputs that it keeps.
fn kept_outputs(pattern: &[Vec<u32>], machine: &Machine) -> Result<Vec<u32>> {
    if pattern.is_empty() {
        return Ok(vec![machine.all_outputs()]);
    }
    require!(
        pattern.len() == machine.outputs as usize,
        "puncture needs {} rows, one per output",
        machine.outputs
    );
    let mut masks = vec![0; pattern[0].len()];
    for row in pattern {
        for (mask, bit) in masks.iter_mut().zip(row) {
            *mask = *mask << 1 | bit;
        }
    }
    Ok(masks)
}

fn feedforward(table: &Table, constellation: Constellation) -> Result<Defined> {
    let mut rows = Vec::new();
    for row in table.rows("generators")? {
        rows.push(polynomials(&row)?);
    }
    // A flat list is one input's generators.
    if rows.iter().all(|row| row.len() == 1) {
        rows = vec![rows.concat()];
    }
    let machine = Machine::feedforward(&rows)?;
    let pattern = matrix(table, "puncture")?;
    let keep = kept_outputs(&pattern, &machine)?;
    let uncoded = table.number("uncoded_bits", Unit::Plain)?.unwrap_or(0.0);
    let trellis = if uncoded == 0.0 {
        machine.packed(constellation, &keep)?
    } else {
        let spare = f64::from(constellation.bits()) - f64::from(machine.outputs);
        require!(
            uncoded == spare && pattern.is_empty(),
            "uncoded_bits = {uncoded} must be the label's bits less the outputs ({spare}), with no puncturing"
        );
        machine.partitioned(constellation)?
    };
    let mut numbers = vec![machine.inputs, machine.outputs, uncoded as u32];
    numbers.extend(rows.concat());
    numbers.extend(keep);
    Ok((trellis.into(), numbers.into_iter().map(u64::from).collect()))
}

fn parity_checks(table: &Table, constellation: Constellation) -> Result<Defined> {
    let checks = polynomials(&table.list("parity_checks")?)?;
    let trellis = Machine::systematic(&checks)?.partitioned(constellation)?;
    Ok((trellis.into(), checks.into_iter().map(u64::from).collect()))
}

fn block(table: &Table, constellation: Constellation) -> Result<Defined> {
    let bits = matrix(table, "generator_matrix")?;
    let length = bits.first().map_or(0, Vec::len);
    let mut rows = Vec::new();
    for row in &bits {
        rows.push(row.iter().fold(0, |word, &bit| word << 1 | u64::from(bit)));
    }
    let code = BlockCode::new(&rows, length, constellation)?;
    let mut numbers = vec![length as u64];
    numbers.extend(rows);
    Ok((Structure::Block(Arc::new(code)), numbers))
}
