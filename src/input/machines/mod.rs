//! Reads a table of machines, in any table format.

mod body;
mod header;
mod row_reader;
mod size_unit;

use std::collections::HashMap;
use std::io::Read;

use anyhow::{Context, ensure};
use header::{Header, Role};
pub(crate) use row_reader::MachineRow;
use row_reader::RowReader;
pub(crate) use size_unit::SizeUnit;

use super::columns::separators;
use super::formats::{Opener, SheetChoice, Source, Workbook};
use super::limits::MAX_LINE_BYTES;
use super::options::Notation;
use super::table::{Grid, Sheet};
use super::values::{TableHints, read_until_settled};
use crate::message::{Message, Setting};
use crate::problem::Decimal;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MachineTable {
    pub machines: Vec<MachineRow>,
    /// The unit of the capacities, if their header or their cells say.
    pub capacity_unit: Option<SizeUnit>,
    /// The name of the sheet that it came from, if the file is a workbook.
    pub sheet: Option<String>,
    /// How the file was understood, for the user to check.
    pub notes: Vec<Message>,
}

impl MachineTable {
    pub fn capacities(&self) -> impl Iterator<Item = Decimal> {
        self.machines.iter().filter_map(|machine| machine.capacity)
    }
}

pub(crate) fn read_machines(
    file: impl Read,
    sheet: Option<&str>,
    notation: &Notation,
) -> anyhow::Result<MachineTable> {
    let mut opener = Opener { notation, notes: Vec::new() };
    let mut table = match opener.open(file)? {
        Source::Workbook(workbook) => read_workbook(&workbook, sheet, notation)?,
        Source::Text(text) => {
            let no_sheets = "is given, but this is a text file, which has no sheets";
            ensure!(sheet.is_none(), Message::about(Setting::MachinesSheet, no_sheets));
            let text = opener.read_text(text, MAX_LINE_BYTES)?;
            let read = |grid: Grid<'_>| read_grid(grid, notation);
            separators::split_by_header(text, notation, header::roles_named, read)?
        }
    };
    table.notes.extend(opener.notes);
    Ok(table)
}

fn read_workbook(
    workbook: &Workbook,
    name: Option<&str>,
    notation: &Notation,
) -> anyhow::Result<MachineTable> {
    // A sheet of orders may have a column of machines too, so a header alone does not settle it.
    let fit = |sheet: &Sheet| match Header::find(Grid::Sheet(sheet)) {
        Ok(header) => {
            1 + u8::from(header.describes_machines()) + 2 * u8::from(header::is_title(&sheet.name))
        }
        Err(_) => u8::from(header::is_title(&sheet.name)) * 2,
    };
    let setting = Setting::MachinesSheet;
    let choice = SheetChoice { name, setting, holds: "machines", fit: &fit };
    let sheet = workbook.find(&choice, notation.unpacked_limit(), &mut Vec::new())?;
    let mut table = read_grid(Grid::Sheet(&sheet), notation).context(sheet.describe())?;
    table.notes.insert(0, Message::new(sheet.describe()));
    table.sheet = Some(sheet.name);
    Ok(table)
}

fn read_grid(grid: Grid<'_>, notation: &Notation) -> anyhow::Result<MachineTable> {
    let header = Header::find(grid)?;
    let (rows, notes_on_rows) = body::machine_rows(grid, &header)?;
    let comma_separated = grid.is_comma_separated();
    let hints = TableHints { comma_separated, headed_unit: None, may_be_space_separated: false };
    read_until_settled(notation, hints, |values| {
        let mut reader = RowReader { grid, header: &header, values };
        let mut machines = Vec::new();
        let mut first_rows = HashMap::new();
        for row in &rows {
            let machine = reader.machine(row)?;
            if let Some(first) = first_rows.insert(machine.spec.name.clone(), row.number) {
                let fault = Message::new(format!("is also the machine in row {first}"))
                    .remedy("give each machine one row, and a name of its own");
                return Err(header.refusal(row, Role::Name, fault).into());
            }
            machines.push(machine);
        }
        let mut notes = header.notes(machines.len());
        notes.extend_from_slice(&notes_on_rows);
        notes.extend(reader.values.finish()?);
        let in_cells = reader.values.units_named.get(Role::Capacity.noun());
        let capacity_unit = header.text(Role::Capacity).and_then(|it| SizeUnit::of(it, in_cells));
        Ok(MachineTable { machines, capacity_unit, sheet: None, notes })
    })
}
