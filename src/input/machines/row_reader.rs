//! Reads each row of a table as a machine.

use super::header::{Header, Role};
use crate::input::columns::exported;
use crate::input::syntax::names;
use crate::input::table::{Cell, Grid, Row, is_in};
use crate::input::values::{Expected, PassEnd, PassResult, UNCALCULATED, ValueReader};
use crate::message::Message;
use crate::problem::limits::{MAX_FAMILY_BYTES, MAX_MACHINE_NAME_BYTES, MAX_SPEED_PERCENT};
use crate::problem::{Decimal, MachineSpec, Unit};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MachineRow {
    /// All but its capacity, which becomes an integer only once the job's decimals are known.
    pub spec: MachineSpec,
    pub capacity: Option<Decimal>,
}

/// A speed with no percent sign that is below this could be a factor, as in 1.5 times as fast.
const LEAST_BARE_SPEED: f64 = 10.0;

/// The state of one pass over the rows.
pub(super) struct RowReader<'a> {
    pub grid: Grid<'a>,
    pub header: &'a Header,
    pub values: ValueReader<'a>,
}

impl RowReader<'_> {
    pub fn machine(&mut self, row: &Row<'_>) -> PassResult<MachineRow> {
        let mut spec = MachineSpec::new(self.name(row)?);
        let capacity = self.cell(row, Role::Capacity)?;
        let capacity = capacity.map(|cell| self.number(row, Role::Capacity, cell)).transpose()?;
        spec.max_batch_tasks = self.most_tasks(row)?;
        spec.speed_percent = self.speed(row)?.unwrap_or(0);
        spec.families = self.families(row)?;
        spec.initial_family = self.text(row, Role::InitialFamily)?;
        if let Some(family) = &spec.initial_family {
            self.check_length(row, Role::InitialFamily, family, MAX_FAMILY_BYTES)?;
        }
        Ok(MachineRow { spec, capacity })
    }

    fn refuse(&self, row: &Row<'_>, role: Role, fault: Message) -> PassEnd {
        self.header.refusal(row, role, fault).into()
    }

    /// The row's cell for `role`, unless that leaves the matter to the job by being empty or a dash.
    fn cell<'r>(&self, row: &'r Row<'r>, role: Role) -> PassResult<Option<&'r Cell<'r>>> {
        let Some(column) = self.header.columns[role] else { return Ok(None) };
        match row.cell(column) {
            Cell::Uncalculated => Err(self.refuse(row, role, Message::new(UNCALCULATED))),
            cell if cell.is_error() && !self.header.is_exported => {
                let fault = Message::new("is a spreadsheet's error").remedy("correct it");
                Err(self.refuse(row, role, fault))
            }
            cell if cell.is_empty() => Ok(None),
            cell if is_in("- – —", &cell.text()) && !self.header.is_exported => Ok(None),
            cell => Ok(Some(cell)),
        }
    }

    fn text(&self, row: &Row<'_>, role: Role) -> PassResult<Option<String>> {
        let text = self.cell(row, role)?.map(Cell::text);
        let is_exported = self.header.is_exported;
        Ok(text.map(|text| if is_exported { exported::read(&text) } else { text.into_owned() }))
    }

    fn check_length(&self, row: &Row<'_>, role: Role, name: &str, limit: usize) -> PassResult<()> {
        if name.len() <= limit {
            return Ok(());
        }
        let fault = Message::new(format!("has a name longer than the limit of {limit} bytes"));
        Err(self.refuse(row, role, fault))
    }

    fn name(&self, row: &Row<'_>) -> PassResult<String> {
        let Some(name) = self.text(row, Role::Name)? else {
            let fault = Message::new("is empty; it should name the machine");
            return Err(self.refuse(row, Role::Name, fault));
        };
        self.check_length(row, Role::Name, &name, MAX_MACHINE_NAME_BYTES)?;
        if self.header.is_exported {
            return Ok(name);
        }
        if name.contains(names::SEPARATORS) {
            let cause = "has a comma, a semicolon or a line break, which separate machines' names";
            return Err(self.refuse(row, Role::Name, Message::new(cause).remedy("rename it")));
        }
        Ok(names::machine_list(&name).into_owned())
    }

    fn families(&self, row: &Row<'_>) -> PassResult<Vec<String>> {
        let Some(text) = self.text(row, Role::Families)? else { return Ok(Vec::new()) };
        let families = if self.header.is_exported {
            exported::read_list(&text)
        } else if is_in("all any *", &text.to_lowercase()) {
            Vec::new()
        } else {
            names::split(&text).map(str::to_owned).collect()
        };
        for family in &families {
            self.check_length(row, Role::Families, family, MAX_FAMILY_BYTES)?;
        }
        Ok(families)
    }

    fn number(&mut self, row: &Row<'_>, role: Role, cell: &Cell<'_>) -> PassResult<Decimal> {
        // Only the capacities' decimal places are a concern of the job.
        let unit = if role == Role::Capacity { Unit::Size } else { Unit::Weight };
        let header = self.header;
        let expected = Expected {
            noun: if role == Role::MostTasks { "task limit" } else { role.noun() },
            unit,
            may_be_negative: role != Role::Capacity,
            dates: None,
            words: &[],
            remedies: &["leave it empty".into()],
            locate: &|fault| header.refusal(row, role, fault),
        };
        let units = self.values.read(cell, &expected)?;
        if units == 0 && role != Role::Capacity {
            // A number such as 1,200 reads as 0 while it is in doubt, and the doubt is the fault.
            self.values.finish()?;
        }
        Ok(Decimal::new(units, self.values.style().decimals.of(unit)))
    }

    fn most_tasks(&mut self, row: &Row<'_>) -> PassResult<Option<i64>> {
        let Some(cell) = self.cell(row, Role::MostTasks)? else { return Ok(None) };
        match self.number(row, Role::MostTasks, cell)?.units_at(0) {
            Some(most @ 1..) => Ok(Some(most as i64)),
            _ => {
                let fault = Message::new("is not a whole number of at least 1")
                    .remedy("correct it")
                    .remedy("leave it empty for the job's own rule");
                Err(self.refuse(row, Role::MostTasks, fault))
            }
        }
    }

    fn speed(&mut self, row: &Row<'_>) -> PassResult<Option<u32>> {
        let Some(cell) = self.cell(row, Role::Speed)? else { return Ok(None) };
        let hundredfold = |value: Decimal| value.checked_mul(Decimal::new(100, 0)).unwrap_or(value);
        let shows_percent =
            self.header.columns[Role::Speed].is_some_and(|it| self.grid.shows_percent(row, it));
        let percentage = match cell {
            Cell::Number(value) if shows_percent => Some(Cell::Number(hundredfold(*value))),
            Cell::Text(text) => text.strip_suffix(['%', '％']).map(Cell::of_text),
            _ => None,
        };
        let speed = self.number(row, Role::Speed, percentage.as_ref().unwrap_or(cell))?;
        let is_small = speed.approximate() > 0.0 && speed.approximate() < LEAST_BARE_SPEED;
        let fault = if self.values.units_named.contains_key(Role::Speed.noun()) {
            Message::new("is not a percentage").remedy("write it as in 70%")
        } else if percentage.is_none() && is_small {
            let percent = hundredfold(speed);
            Message::new(format!("could be {percent}% or {speed}%"))
                .remedy(format!("write {percent} for {percent}% of the usual speed"))
        } else if let Some(whole @ 1..) = speed.units_at(0)
            && whole <= i128::from(MAX_SPEED_PERCENT)
        {
            return Ok(Some(whole as u32));
        } else {
            Message::new(format!("is not a whole percentage from 1 to {MAX_SPEED_PERCENT}"))
                .remedy("correct it")
                .remedy("leave it empty for 100%")
        };
        Err(self.refuse(row, Role::Speed, fault))
    }
}
