//! A user's own code, described in TOML.

use super::block::BlockCode;
use super::catalogue::octal;
use super::machine::Machine;
use super::{Constellation, Labelling, Shape, Structure};
use crate::Result;
use crate::text::{Table, Unit, choose, quantity, quoted};
use std::sync::Arc;

const KINDS: [&str; 3] = ["generators", "parity_checks", "generator_matrix"];

pub struct Custom {
    pub name: Option<String>,
    pub structure: Structure,
    /// The same text for any spelling of one description. Its CRC goes on the air, so its form is fixed.
    pub identity: String,
}

pub fn read(text: &str) -> Result<Custom> {
    let literal = text
        .lines()
        .filter_map(|line| line.split('#').next())
        .find(|line| line.contains("0o") && !line.contains('"'));
    require!(
        literal.is_none(),
        "{}: polynomials are octal already; write 171 for 0o171",
        quoted(literal.unwrap_or(""))
    );
    let table = Table::parse(text)?;
    table.allow(
        &[
            &KINDS[..],
            &[
                "name",
                "constellation",
                "labelling",
                "labels",
                "points",
                "puncture",
                "uncoded_bits",
            ],
        ]
        .concat(),
    )?;
    let given: Vec<&str> = table.keys().filter(|key| KINDS.contains(key)).collect();
    let [kind] = given[..] else {
        return Err(invalid!(
            "a code file needs exactly one of {}",
            KINDS.join(", ")
        ));
    };
    let extra = table
        .keys()
        .find(|key| ["puncture", "uncoded_bits"].contains(key) && kind != "generators");
    require!(
        extra.is_none(),
        "{} goes only with generators; remove it",
        extra.unwrap_or("")
    );
    let constellation = constellation(
        &table,
        if kind == "parity_checks" {
            Labelling::Partition
        } else {
            Labelling::Gray
        },
    )?;
    let points: Vec<i32> = constellation
        .points
        .iter()
        .flat_map(|point| [point.re, point.im])
        .map(|v| (v * 1000.0).round() as i32)
        .collect();
    let (structure, numbers) = match kind {
        "generators" => feedforward(&table, constellation),
        "parity_checks" => parity_checks(&table, constellation),
        _ => block(&table, constellation),
    }
    .map_err(|error| error.at(kind))?;
    let name = table.text("name")?.filter(|name| !name.is_empty());
    require!(
        name.as_ref().is_none_or(|name| name.chars().count() <= 80),
        "name is over the limit of 80 characters; shorten it"
    );
    Ok(Custom {
        name,
        structure,
        identity: format!("{kind} {numbers:?} {points:?}"),
    })
}

fn constellation(table: &Table, usual: Labelling) -> Result<Constellation> {
    let rows = table.rows("points")?;
    let mut constellation = match (table.text("constellation")?, rows.is_empty()) {
        (Some(name), true) => {
            let names = [
                ("gray", Labelling::Gray),
                ("natural", Labelling::Natural),
                ("partition", Labelling::Partition),
            ];
            let named = table
                .text("labelling")?
                .map(|name| choose(&name, &names))
                .transpose()
                .map_err(|error| error.at("labelling"))?;
            let usual = if table.rows("labels")?.is_empty() {
                usual
            } else {
                Labelling::Natural
            };
            Constellation::new(
                Shape::parse(&name).map_err(|error| error.at("constellation"))?,
                named.unwrap_or(usual),
            )
        }
        (None, false) => {
            require!(
                table.text("labelling")?.is_none(),
                "points are listed in label order; remove labelling"
            );
            listed(&rows).map_err(|error| error.at("points"))?
        }
        _ => {
            return Err(invalid!(
                "give either constellation = \"pam4\" or a list of points"
            ));
        }
    };
    let labels = table.numbers("labels", Unit::Plain)?;
    if !labels.is_empty() {
        let size = constellation.points.len();
        let find = |label: usize| {
            labels
                .iter()
                .position(|&given| given == label as f64)
                .and_then(|i| constellation.points.get(i).copied())
        };
        let points = (0..size)
            .map(find)
            .collect::<Option<Vec<_>>>()
            .filter(|_| labels.len() == size);
        constellation.points = points.ok_or_else(|| {
            invalid!(
                "labels must hold each of 0 to {} once, in the order of the points",
                size - 1
            )
        })?;
    }
    Ok(constellation)
}

fn listed(rows: &[Vec<String>]) -> Result<Constellation> {
    let dimensions = rows[0].len();
    let regular = (1..=2).contains(&dimensions) && rows.iter().all(|row| row.len() == dimensions);
    require!(
        regular && rows.len().is_power_of_two() && (2..=256).contains(&rows.len()),
        "give 2, 4, 8, … 256 levels, or as many [I, Q] pairs"
    );
    let value = |row: &[String], axis: usize| {
        row.get(axis)
            .map_or(Ok(0.0), |text| quantity(text, Unit::Plain))
    };
    let points = rows
        .iter()
        .map(|row| Ok([value(row, 0)?, value(row, 1)?]))
        .collect::<Result<Vec<_>>>()?;
    let constellation = Constellation::normalised(&points, dimensions);
    let finite = constellation.points.iter().all(|point| point.is_finite());
    require!(
        finite && constellation.least_distance_squared() > 1e-5,
        "two of them coincide; move them apart"
    );
    Ok(constellation)
}

fn binary(row: &str) -> Result<Vec<u64>> {
    let digits = row
        .chars()
        .filter(|c| !c.is_whitespace())
        .map(|c| c.to_digit(2).map(u64::from));
    let bits = digits
        .collect::<Option<Vec<u64>>>()
        .filter(|bits| (1..=64).contains(&bits.len()));
    bits.ok_or_else(|| {
        invalid!(
            "{} is not a row of 1 to 64 binary digits; write it like \"1101\"",
            quoted(row)
        )
    })
}

/// Equally long rows of bits, each written as one string or as a list.
fn matrix(table: &Table, key: &str) -> Result<Vec<Vec<u64>>> {
    let rows = table
        .rows(key)?
        .iter()
        .map(|row| binary(&row.concat()))
        .collect::<Result<Vec<_>>>()?;
    require!(
        rows.iter().all(|row| row.len() == rows[0].len()),
        "the rows of {key} differ in length; make them equal"
    );
    Ok(rows)
}

fn feedforward(table: &Table, constellation: Constellation) -> Result<(Structure, Vec<u64>)> {
    let mut rows = table
        .rows("generators")?
        .iter()
        .map(|row| row.iter().map(|text| octal(text)).collect())
        .collect::<Result<Vec<Vec<u32>>>>()?;
    if rows.iter().all(|row| row.len() == 1) {
        rows = vec![rows.concat()];
    }
    let machine = Machine::feedforward(&rows)?;
    let pattern = matrix(table, "puncture")?;
    require!(
        pattern.is_empty() || pattern.len() == rows[0].len(),
        "puncture needs {} rows, one per output",
        rows[0].len()
    );
    let keep: Vec<u32> = match pattern.first() {
        Some(first) => (0..first.len())
            .map(|step| {
                pattern
                    .iter()
                    .fold(0, |mask, row| mask << 1 | row[step] as u32)
            })
            .collect(),
        None => vec![(1 << machine.outputs) - 1],
    };
    let uncoded = table.number("uncoded_bits", Unit::Plain)?.unwrap_or(0.0);
    let spare = f64::from(constellation.bits()) - f64::from(machine.outputs);
    require!(
        uncoded == 0.0 || (uncoded == spare && pattern.is_empty()),
        "uncoded_bits = {uncoded} must be the label's bits less the outputs ({spare}), with no puncturing"
    );
    let trellis = if uncoded == 0.0 {
        machine.packed(constellation, &keep)?
    } else {
        machine.partitioned(constellation)?
    };
    let numbers = [
        &[machine.inputs, machine.outputs, uncoded as u32][..],
        &rows.concat(),
        &keep,
    ]
    .concat();
    Ok((
        Structure::Trellis(Arc::new(trellis)),
        numbers.into_iter().map(u64::from).collect(),
    ))
}

fn parity_checks(table: &Table, constellation: Constellation) -> Result<(Structure, Vec<u64>)> {
    let checks = table
        .list("parity_checks")?
        .iter()
        .map(|text| octal(text))
        .collect::<Result<Vec<u32>>>()?;
    let trellis = Machine::systematic(&checks)?.partitioned(constellation)?;
    Ok((
        Structure::Trellis(Arc::new(trellis)),
        checks.into_iter().map(u64::from).collect(),
    ))
}

fn block(table: &Table, constellation: Constellation) -> Result<(Structure, Vec<u64>)> {
    let bits = matrix(table, "generator_matrix")?;
    let length = bits.first().map_or(0, Vec::len);
    let rows: Vec<u64> = bits
        .iter()
        .map(|row| row.iter().fold(0, |word, bit| word << 1 | bit))
        .collect();
    let code = BlockCode::new(&rows, length, constellation)?;
    Ok((
        Structure::Block(Arc::new(code)),
        [&[length as u64][..], &rows].concat(),
    ))
}
