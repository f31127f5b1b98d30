//! Which column of a table has which role.

use anyhow::bail;
use enum_map::EnumMap;

use super::advice::{self, Roles, likely_columns, no_header};
use super::headers::{ColumnChoice, header_key, header_unit, is_mass, rank};
use super::start::TableStart;
use crate::input::options::InputOptions;
use crate::input::syntax::TimeUnit;
use crate::input::table::{Row, RowList, is_in};
use crate::message::{Message, Phrase, Place, Setting};
use crate::problem::text::quoted;
use crate::problem::{Column, NumberColumn, TextColumn};

pub(crate) const ABOVE_THE_HEADER: &str = "left out, above the header";
const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

pub(crate) struct Layout {
    /// The number of the last row before the tasks, or 0 if they start at the top.
    pub last_header_row: usize,
    /// Empty strings if there is no header.
    pub headers: Vec<String>,
    /// How many cells a row has if none holds a stray separator.
    pub usual_width: usize,
    pub columns: Roles,
    /// Titles and other rows above the header.
    above: RowList,
    /// The number of a row under the header that gives its units.
    units_row: Option<usize>,
}

impl Layout {
    pub fn find(head: &[Row<'_>], options: &InputOptions) -> anyhow::Result<Self> {
        let start = TableStart::find(head, options).ok_or_else(|| no_header(head, options))?;
        let first = &head[0];
        start.check(head, options)?;
        let (above, body) = head.split_at(start.skipped);
        let mut headers = above.last().map(Row::texts).unwrap_or_default();
        let mut titles = above.len().saturating_sub(1);
        if let ColumnChoice::Position(column) = ColumnChoice::of(Column::DURATION, options)
            && headers.len() < 2
        {
            titles += usize::from(column > 0 && !above.is_empty());
            headers.resize(body.first().unwrap_or(first).cells.len(), String::new());
        }
        let tasks = body.iter().filter(|row| row.has_a_number() && row.cells.len() > 1);
        let narrowest = tasks.map(|row| row.cells.len()).min();
        let mut layout = Self {
            last_header_row: above.last().map_or(0, |row| row.number),
            usual_width: headers.len().max(narrowest.unwrap_or(0)),
            headers,
            columns: EnumMap::default(),
            above: above[..titles].iter().map(|row| row.number).collect(),
            units_row: None,
        };
        let row = above.last().unwrap_or(first).number;
        let at_the_header = |error: Message| error.at(Place::Row(row, None));
        // The columns that the user names are taken first, so that no guess claims them.
        for is_named in [true, false] {
            for role in Column::all().filter(|role| options.column(*role).is_some() == is_named) {
                layout.columns[role] = layout.choose(role, options).map_err(at_the_header)?;
            }
        }
        let Some(duration) = layout.column(Column::DURATION) else {
            let error = Message::new("no column is left for the durations");
            bail!(error.remedy(Setting::DurationColumn.choose()));
        };
        if let Some(units) = body.first().filter(|row| is_units_row(row, duration)) {
            layout.add_units(units);
        }
        layout.check_units(body).map_err(at_the_header)?;
        Ok(layout)
    }

    fn add_units(&mut self, units: &Row<'_>) {
        for (header, unit) in self.headers.iter_mut().zip(units.texts()) {
            if !unit.is_empty() && *header != unit {
                *header = format!("{header} ({})", unit.trim_matches(BRACKETS));
            }
        }
        (self.last_header_row, self.units_row) = (units.number, Some(units.number));
    }

    /// The first column whose [`header_key`] is one of the space-separated `keys`.
    pub fn headed(&self, keys: &str) -> Option<usize> {
        self.headers.iter().position(|it| !it.is_empty() && is_in(keys, &header_key(it)))
    }

    pub fn duration_column(&self) -> usize {
        self.column(Column::DURATION).expect("a layout has durations")
    }

    pub fn header(&self, role: Column) -> Option<&str> {
        Some(&self.headers[self.column(role)?])
    }

    pub fn time_unit(&self, role: NumberColumn) -> Option<TimeUnit> {
        header_unit(self.header(Column::Number(role))?)
    }

    fn check_units(&self, body: &[Row<'_>]) -> Result<(), Message> {
        for role in NumberColumn::all().filter(|role| role.facts().is_date) {
            if let Some(column) = self.column(Column::Number(role))
                && let Some(ours) = self.time_unit(role)
                && let Some(theirs) = self.time_unit(NumberColumn::Duration)
                && ours != theirs
                && body.iter().any(|row| row.cell(column).looks_numeric())
            {
                let noun = role.facts().column.noun;
                let cause =
                    format!("the {noun} times are headed as {ours}, and the durations as {theirs}");
                return Err(Message::new(cause).remedy("write both in one unit"));
            }
        }
        Ok(())
    }

    fn choose(&self, role: Column, options: &InputOptions) -> Result<Option<usize>, Message> {
        let named = options.column(role);
        let choice = ColumnChoice::of(role, options);
        let mut found = choice.candidates(role, &self.headers);
        found.retain(|column| {
            *column < self.headers.len() && (named.is_some() || self.role_of(*column).is_none())
        });
        match (found.as_slice(), choice) {
            ([], ColumnChoice::Usual | ColumnChoice::Absent) => Ok(None),
            ([], _) => {
                let all = self.describe_all(0..self.headers.len());
                let cause = format!(" {} is none of: {all}", quoted(named.unwrap_or_default()));
                Err(Message::new(Phrase::from(role.setting()) + cause))
            }
            ([only], _) => Ok(Some(*only)),
            // Names do not change the plan, so the likeliest will do.
            (_, ColumnChoice::Usual) if role == Column::Text(TextColumn::Name) => {
                Ok(found.into_iter().min_by_key(|column| rank(role, &self.headers[*column])))
            }
            _ => {
                let all = self.describe_all(found.into_iter());
                let doubt = format!("each of {all} could be the {}", role.facts().noun);
                Err(Message::new(doubt).remedy(Phrase::from("choose one with ") + role.setting()))
            }
        }
    }

    pub fn column(&self, role: Column) -> Option<usize> {
        self.columns[role]
    }

    pub fn has(&self, role: NumberColumn) -> bool {
        self.column(Column::Number(role)).is_some()
    }

    /// The first role that a column has.
    pub fn role_of(&self, column: usize) -> Option<Column> {
        Column::all().find(|role| self.columns[*role] == Some(column))
    }

    pub fn describe(&self, column: usize) -> String {
        match self.headers.get(column).filter(|header| !header.is_empty()) {
            Some(header) => format!("column {} {}", column + 1, quoted(header)),
            None => format!("column {}", column + 1),
        }
    }

    /// The error for a cell: `fault`, with the cell as its place and its subject.
    pub fn refusal(&self, row: &Row<'_>, column: usize, fault: Message) -> Message {
        row.cell(column).refusal(Place::Row(row.number, Some(self.describe(column))), fault)
    }

    fn describe_all(&self, columns: impl Iterator<Item = usize>) -> String {
        let mut described: Vec<_> = columns.take(31).map(|column| self.describe(column)).collect();
        if let Some(last) = described.get_mut(30) {
            *last = "and more".to_owned();
        }
        described.join(", ")
    }

    /// The columns as they would be if every suggestion were taken.
    pub fn with_likely_columns(&self, options: &InputOptions) -> Roles {
        let weighs_mass = self.header(Column::Number(NumberColumn::Weight)).is_some_and(is_mass);
        let likely = self.advice(options, weighs_mass);
        let is_free = |column: &usize| !likely.values().any(|taken| *taken == Some(*column));
        EnumMap::from_fn(|role| likely[role].or(self.columns[role].filter(is_free)))
    }

    /// Suggests unused columns for the roles that have none. If `weighs_mass`, the weights' column
    /// has a unit of mass and so is probably a size; then it and its role count as free too.
    fn advice(&self, options: &InputOptions, weighs_mass: bool) -> Roles {
        let weight = Column::Number(NumberColumn::Weight);
        let is_in_doubt =
            |role: Column| weighs_mass && role == weight && options.column(role).is_none();
        let is_open = |role: &Column| {
            (self.column(*role).is_none() && options.column(*role).is_none()) || is_in_doubt(*role)
        };
        let free =
            (0..self.headers.len()).filter(|column| self.role_of(*column).is_none_or(is_in_doubt));
        likely_columns(&self.headers, Column::all().filter(is_open), free.collect())
    }

    /// `kept` are the columns that become details.
    pub fn notes(&self, options: &InputOptions, weighs_mass: bool, kept: &[usize]) -> Vec<Message> {
        let used = Column::all().filter_map(|role| {
            Some(format!("{} from {}", role.facts().noun, self.describe(self.column(role)?)))
        });
        let mut notes = vec![Message::new(used.collect::<Vec<_>>().join(", "))];
        let unnamed = self.headers.iter().all(String::is_empty);
        let unused = (0..self.headers.len()).filter(|column| self.role_of(*column).is_none());
        let (kept, unused): (Vec<_>, Vec<_>) = unused.partition(|column| kept.contains(column));
        if !kept.is_empty() {
            let kept = self.describe_all(kept.into_iter());
            notes.push(Message::new(format!("not used, but kept for the load sheet: {kept}")));
        }
        let unused = unused.into_iter().filter(|it| unnamed || !self.headers[*it].is_empty());
        let unused = self.describe_all(unused);
        if !unused.is_empty() {
            notes.push(Message::new(format!("not used: {unused}")));
        }
        if let Some(more) = advice::settings(&self.headers, self.advice(options, weighs_mass)) {
            notes.push(Message::new(Phrase::from("these settings would use more of it: ") + more));
        }
        notes.extend(self.above.note(ABOVE_THE_HEADER));
        if let Some(row) = self.units_row {
            notes.push(Message::new(format!("row {row} gives the header's units")));
        }
        for role in NumberColumn::all().filter(|role| !self.has(*role)) {
            if let Some(value) = role.facts().if_absent {
                let noun = role.facts().column.noun;
                let note = format!("there is no {noun} column, so each {noun} is {value}");
                notes.push(Message::new(note));
            }
        }
        notes
    }
}

fn is_units_row(row: &Row<'_>, duration: usize) -> bool {
    let unit = row.cell(duration).text();
    !row.has_a_number()
        && TimeUnit::named(unit.trim_matches(BRACKETS).trim_start_matches("in ")).is_some()
}
