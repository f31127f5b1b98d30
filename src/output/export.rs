//! Writes a job's input as tables that can be read again.

use std::io::Write;

use super::rows::csv_error;
use super::text::printable;
use crate::input::exported;
use crate::job::Pieces;
use crate::problem::{Column, Decimal, Spec, Tasks, TextColumn};

/// `pieces` are in the submitted order.
pub(crate) fn write_tasks(
    spec: &Spec,
    pieces: Pieces<'_, Tasks>,
    with_details: bool,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    let mut position = 0_u64;
    for piece in pieces {
        let piece = piece?;
        let columns: Vec<_> = Column::all().filter(|column| piece.len_of(*column) > 0).collect();
        let details = if with_details { &*piece.details } else { &[] };
        if position == 0 {
            let headers = columns.iter().map(|column| exported::header(*column));
            let prefixed = |header| exported::DETAIL_PREFIX.to_owned() + &escaped(header);
            let headers = headers.chain(details.iter().map(|column| prefixed(&column.header)));
            writer.write_field(exported::FIRST_HEADER).map_err(csv_error)?;
            writer.write_record(headers).map_err(csv_error)?;
        }
        for row in 0..piece.len() {
            let cells = columns.iter().map(|column| match *column {
                Column::Number(it) => {
                    spec.decimals.value(piece[it][row], Some(it.facts().unit)).to_string()
                }
                Column::Text(TextColumn::Machine) if piece.machines[row].is_empty() => {
                    String::new()
                }
                Column::Text(it) => escaped(&piece[it][row]),
            });
            let cells = cells.chain(details.iter().map(|column| match &*column.values[row] {
                "" => String::new(),
                value => escaped(value),
            }));
            writer.write_field(position.to_string()).map_err(csv_error)?;
            writer.write_record(cells).map_err(csv_error)?;
            position += 1;
        }
    }
    Ok(writer.flush()?)
}

pub(crate) fn write_changeovers(spec: &Spec, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(exported::CHANGEOVER_HEADERS).map_err(csv_error)?;
    for (from, to, time) in spec.each_changeover() {
        let row = [escaped(from), escaped(to), spec.time(time).to_string()];
        writer.write_record(row).map_err(csv_error)?;
    }
    Ok(writer.flush()?)
}

pub(crate) fn write_machines(spec: &Spec, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(exported::MACHINE_HEADERS).map_err(csv_error)?;
    for machine in &spec.machines {
        let capacity = machine.max_batch_size.map(|it| Decimal::new(it, spec.decimals.size));
        let has_families = !machine.families.is_empty();
        let row = [
            Some(escaped(&machine.name)),
            capacity.map(|capacity| capacity.to_string()),
            machine.max_batch_tasks.map(|most| most.to_string()),
            (machine.speed_percent > 0).then(|| format!("{}%", machine.speed_percent)),
            has_families.then(|| escaped(&exported::written_list(&machine.families))),
            machine.initial_family.as_deref().map(escaped),
        ];
        writer.write_record(row.map(Option::unwrap_or_default)).map_err(csv_error)?;
    }
    Ok(writer.flush()?)
}

/// Escapes text so that the reader gets back exactly the same text.
fn escaped(text: &str) -> String {
    exported::written(text, printable(text) == text).into_owned()
}
