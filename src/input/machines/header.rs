//! Finds the header of a table of machines, and which column holds what.

use std::cmp::Reverse;

use anyhow::{bail, ensure};
use enum_map::{Enum, EnumMap};

use crate::input::columns::{
    ABOVE_THE_HEADER, duration_header, exported, header_key, header_words,
};
use crate::input::options::InputOptions;
use crate::input::table::{Grid, Row, RowList, at_row, is_in};
use crate::message::{Message, Place};
use crate::problem::text::quoted;

const PERCENT_WORDS: &str = "percent percentage pct prozent";

#[derive(Clone, Copy, PartialEq, Enum)]
pub(super) enum Role {
    Name,
    Capacity,
    MostTasks,
    Speed,
    Families,
    InitialFamily,
}

impl Role {
    fn all() -> impl Iterator<Item = Self> {
        use Role::*;
        [Name, Capacity, MostTasks, Speed, Families, InitialFamily].into_iter()
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Name => "name",
            Self::Capacity => "capacity",
            Self::MostTasks => "most tasks",
            Self::Speed => "speed",
            Self::Families => "families",
            Self::InitialFamily => "initial family",
        }
    }

    /// Its usual headers, the best first, in lower case and with no spaces or unit.
    fn headers(self) -> &'static str {
        match self {
            Self::Name => {
                "batchplanmachine machine machinename name machines machineid machineno \
                 machinenumber oven ovens ovenname furnace kiln line lines linename resource \
                 resources equipment workcenter workcentre station maschine maschinen ofen anlage \
                 máquina maquina macchina nom nombre id"
            }
            Self::Capacity => {
                "capacity capacities maxbatchsize maxcapacity batchcapacity maxsize maximumsize \
                 maxload maximumload load size kapazität kapazitaet capacité capacite capacidad"
            }
            Self::MostTasks => {
                "mosttasks maxbatchtasks maxtasks maximumtasks tasklimit tasksperbatch \
                 maxtasksperbatch mosttasksinabatch maxjobs maxorders maxitems slots"
            }
            Self::Speed => {
                "speed speeds relativespeed efficiency geschwindigkeit vitesse velocidad"
            }
            Self::Families => {
                "families family acceptedfamilies allowedfamilies accepts colours colors \
                 materials recipes familien familles farben"
            }
            Self::InitialFamily => {
                "initialfamily startfamily startingfamily currentfamily familyatstart \
                 familyatthestart setupfor initial initialcolour initialcolor currentcolour \
                 currentcolor startcolour startcolor"
            }
        }
    }

    /// Where `header` comes among the usual ones, the best being 0.
    fn rank(self, header: &str) -> Option<usize> {
        let (key, _) = key_and_unit(header);
        self.headers().split(' ').position(|known| known == key)
    }
}

/// `Capacity (kg)` and `capacity_kg` both give `capacity` and `kg`. A percent sign is no unit.
pub(super) fn key_and_unit(header: &str) -> (String, String) {
    const UNITS: &str = "kg kgs g t lb lbs tons tonnes l litres liters m m2 m3 m² m³ pcs pieces";
    let (before, bracketed) = header.split_once(['(', '[', '{', '（']).unwrap_or((header, ""));
    let mut words = header_words(before);
    let mut unit = header_words(bracketed);
    if words.len() > 1 {
        unit.extend(words.pop_if(|word| is_in(UNITS, word) || is_in(PERCENT_WORDS, word)));
        words.pop_if(|word| word == "in");
    }
    unit.retain(|word| word != "in" && !is_in(PERCENT_WORDS, word));
    // The contract's JSON writes `speedPercent`, as one word.
    (words.concat().trim_end_matches("percent").to_owned(), unit.join(" "))
}

/// How many roles a row names, or 0 if it cannot be the header since it lacks the machine's name.
pub(super) fn roles_named(row: &Row<'_>) -> usize {
    let is_named = |role: &Role| row.cells.iter().any(|cell| role.rank(&cell.text()).is_some());
    if is_named(&Role::Name) { Role::all().filter(is_named).count() } else { 0 }
}

/// Whether a sheet's name says that it holds machines.
pub(super) fn is_title(name: &str) -> bool {
    let titles = "machines machine ovens furnaces kilns resources equipment maschinen öfen anlagen";
    is_in(titles, &header_key(name))
}

pub(super) struct Header {
    pub row: Row<'static>,
    /// The number of the last row before the machines.
    pub last_row: usize,
    /// The row's texts, with the units from any row of units below it.
    texts: Vec<String>,
    pub columns: EnumMap<Role, Option<usize>>,
    /// Whether `batchplan tasks` wrote the table.
    pub is_exported: bool,
    above: RowList,
}

impl Header {
    pub fn find(grid: Grid<'_>) -> anyhow::Result<Self> {
        let head = grid.first_rows(|row| !row.is_drawn_line());
        let Some(index) = header_index(&head) else {
            // A faulty row may have cut the head short. Its error says more than "no header" would.
            grid.each_row(|_| anyhow::Ok(()))?;
            bail!(no_header(&head));
        };
        let row = head[index].clone();
        let mut header = Self {
            last_row: row.number,
            texts: row.texts(),
            columns: EnumMap::default(),
            is_exported: row.first_text() == exported::MACHINE_HEADERS[0],
            above: head[..index].iter().map(|row| row.number).collect(),
            row,
        };
        for role in Role::all() {
            header.columns[role] = header.choose(role)?;
        }
        if let Some(units) = head.get(index + 1).filter(|row| header.is_units_row(row)) {
            for (text, unit) in header.texts.iter_mut().zip(units.texts()) {
                if !unit.is_empty() {
                    *text = format!("{text} ({})", unit.trim_matches(['(', ')', '[', ']']));
                }
            }
            header.last_row = units.number;
        }
        header.check()?;
        Ok(header)
    }

    fn choose(&self, role: Role) -> Result<Option<usize>, Message> {
        let ranks = self.texts.iter().map(|text| role.rank(text)).enumerate();
        let mut found: Vec<_> = ranks.filter_map(|(column, rank)| Some((rank?, column))).collect();
        found.sort_unstable();
        match *found {
            // A machine often has both a name and a number, and the notes say which was read.
            [(best, one), (next, other), ..] if role != Role::Name || best == next => {
                let (one, other, noun) = (self.describe(one), self.describe(other), role.noun());
                let doubt = format!("each of {one}, {other} could be the {noun}");
                Err(at_row(self.row.number, doubt).remedy("rename one of them"))
            }
            _ => Ok(found.first().map(|(_, column)| *column)),
        }
    }

    fn is_units_row(&self, row: &Row<'_>) -> bool {
        let is_number = |column| {
            [Role::Capacity, Role::MostTasks, Role::Speed].iter().any(|it| self.has(*it, column))
        };
        !row.has_a_number() && row.filled().all(is_number)
    }

    fn check(&self) -> anyhow::Result<()> {
        let has_durations = duration_header(&self.row, &InputOptions::default()).is_some();
        let is_of_tasks = at_row(self.row.number, "it heads a table of tasks, not of machines");
        ensure!(self.describes_machines() || !has_durations, is_of_tasks);
        if let Some(column) = self.columns[Role::Speed]
            && !self.unit(column).is_empty()
            && !self.texts[column].contains('%')
        {
            let cause = format!("{} is not in percent", self.describe(column));
            let remedy = "give each speed as a percentage of the one that the durations assume";
            bail!(at_row(self.row.number, cause).remedy(remedy));
        }
        Ok(())
    }

    /// Whether it has a column that a table of tasks would not have.
    pub fn describes_machines(&self) -> bool {
        let is_telling = |role: Role| {
            let key = self.columns[role].map(|column| key_and_unit(&self.texts[column]).0);
            key.is_some_and(|key| !is_in("size load family", &key))
        };
        Role::all().filter(|role| *role != Role::Name).any(is_telling)
    }

    fn has(&self, role: Role, column: usize) -> bool {
        self.columns[role] == Some(column)
    }

    pub fn text(&self, role: Role) -> Option<&str> {
        Some(&self.texts[self.columns[role]?])
    }

    fn unit(&self, column: usize) -> String {
        key_and_unit(&self.texts[column]).1
    }

    fn describe(&self, column: usize) -> String {
        format!("column {} {}", column + 1, quoted(&self.texts[column]))
    }

    /// The error for a row's cell in the column of `role`, which the table must have.
    pub fn refusal(&self, row: &Row<'_>, role: Role, fault: Message) -> Message {
        let column = self.columns[role].expect("only a column that is read has faults");
        row.cell(column).refusal(Place::Row(row.number, Some(self.describe(column))), fault)
    }

    pub fn notes(&self, machine_count: usize) -> Vec<Message> {
        const MOST_SHOWN: usize = 30;
        let used = Role::all().filter_map(|role| {
            Some(format!("{} from {}", role.noun(), self.describe(self.columns[role]?)))
        });
        let used = Vec::from_iter(used).join(", ");
        let plural = if machine_count == 1 { "" } else { "s" };
        let mut notes = vec![Message::new(format!("{machine_count} machine{plural}: {used}"))];
        let unused = self.row.filled().filter(|it| !Role::all().any(|role| self.has(role, *it)));
        let unused: Vec<_> = unused.take(MOST_SHOWN).map(|column| self.describe(column)).collect();
        if !unused.is_empty() {
            notes.push(Message::new(format!("not used: {}", unused.join(", "))));
        }
        notes.extend(self.above.note(ABOVE_THE_HEADER));
        if self.last_row != self.row.number {
            notes.push(Message::new(format!("row {} gives the header's units", self.last_row)));
        }
        notes
    }
}

fn header_index(head: &[Row<'_>]) -> Option<usize> {
    let candidates = (0..head.len()).filter(|index| roles_named(&head[*index]) > 0);
    let best = candidates
        .min_by_key(|index| Reverse((roles_named(&head[*index]), head[*index].filled().count())))?;
    // The title `Machines` above the header `Name` passes for a header itself.
    let is_plainly_a_header =
        |row: &Row<'_>| is_in("name machine machinename", &header_key(&row.first_text()));
    let is_a_title =
        head[best].filled().count() == 1 && head.get(best + 1).is_some_and(is_plainly_a_header);
    Some(best + usize::from(is_a_title))
}

fn no_header(head: &[Row<'_>]) -> Message {
    let Some(widest) = Row::widest(head) else { return Message::new("it is empty") };
    let cells: Vec<_> = widest.texts().iter().take(12).map(|text| quoted(text)).collect();
    let seen = format!("row {} has {}", widest.number, cells.join(", "));
    let headers = Vec::from_iter(Role::all().map(Role::noun)).join(", ");
    Message::new(format!("no header names a column of machines; {seen}"))
        .remedy(format!("head the columns {headers}, of which only the name is needed"))
}
