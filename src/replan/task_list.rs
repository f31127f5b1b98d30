//! The new job's tasks: the earlier ones or an export, less those removed, and then those added.

use std::collections::HashSet;

use super::names::Names;
use super::news::FileFacts;
use crate::input::TaskRows;
use crate::message::{Message, Place, Setting};
use crate::problem::limits::{MAX_DETAIL_COLUMNS, MAX_TASKS};
use crate::problem::text::{first_few, quoted};
use crate::problem::{
    Chunker, Column, Decimals, DetailColumn, NumberColumn, TaskList, Tasks, TextColumn,
};

/// All with the new job's decimals, and on its clock.
pub(super) struct Sources<'a> {
    pub earlier: &'a Tasks,
    /// For each earlier task.
    pub has_started: &'a [bool],
    pub export: Option<&'a Tasks>,
    pub added: &'a [Tasks],
    pub removed: &'a [String],
    pub files: &'a FileFacts,
}

pub(super) struct Merged {
    pub tasks: Tasks,
    /// Each earlier task's new position, unless it was dropped.
    pub positions: Vec<Option<i64>>,
    /// Each task's row in the export, or in the file that added it.
    pub file_rows: TaskRows,
}

/// Where a task of the new list comes from.
#[derive(Clone, Copy)]
struct Row<'a> {
    /// The list that has its numbers, and its position there.
    source: (&'a Tasks, usize),
    /// Its entry in the export, whose details are the newest even if it has started.
    exported: Option<usize>,
    earlier: Option<usize>,
    in_file: Option<usize>,
}

impl<'a> Sources<'a> {
    pub fn merge(&self, notes: &mut Vec<Message>) -> Result<Merged, Message> {
        // This refuses columns of unequal length, so that any row can be looked up.
        self.export.into_iter().chain(self.added).try_for_each(|tasks| packed(tasks).map(drop))?;
        let columns = self.columns(notes)?;
        let mut rows = match self.export {
            Some(export) => self.matched(export, notes)?,
            None => (0..self.earlier.len()).map(|task| self.unchanged(task)).collect(),
        };
        self.remove(&mut rows)?;
        self.add(&mut rows)?;
        if rows.is_empty() {
            return Err(Message::new("no task is left to plan"));
        }
        let mut tasks = Tasks { details: self.details(&rows, notes), ..Tasks::default() };
        let sources = || rows.iter().map(|row| row.source);
        for column in columns {
            match column {
                Column::Number(column) => {
                    let value = |(list, row): (&Tasks, usize)| list[column].get(row).copied();
                    tasks[column] = sources().map(|it| value(it).unwrap_or(0)).collect();
                }
                Column::Text(column) => {
                    let value = |(list, row): (&Tasks, usize)| list[column].get(row).cloned();
                    tasks[column] = sources().map(|it| value(it).unwrap_or_default()).collect();
                }
            }
        }
        let mut positions = vec![None; self.earlier.len()];
        for (position, row) in (0..).zip(&rows) {
            if let Some(task) = row.earlier {
                positions[task] = Some(position);
            }
        }
        Ok(Merged { tasks, positions, file_rows: rows.iter().map(|row| row.in_file).collect() })
    }

    fn unchanged(&self, task: usize) -> Row<'a> {
        Row { source: (self.earlier, task), exported: None, earlier: Some(task), in_file: None }
    }

    /// The new list's columns. A task may lack a date or a choice of machines, but where the others
    /// have a size or a family it needs one too.
    fn columns(&self, notes: &mut Vec<Message>) -> Result<Vec<Column>, Message> {
        let main = self.export.unwrap_or(self.earlier);
        let mut columns = Vec::new();
        for column in Column::all() {
            let has = |tasks: &Tasks| tasks.len_of(column) > 0;
            let noun = column.facts().noun;
            let is_for_all = matches!(column, Column::Number(NumberColumn::Size) | Column::FAMILY);
            let (some_have, all_have) = (self.added.iter().any(has), self.added.iter().all(has));
            if has(self.earlier) && !has(main) {
                let cause = format!("the job has a {noun} column, but the export has none");
                notes.push(Message::warning(cause).remedy(column.setting().choose()));
            }
            if is_for_all && has(main) && !all_have {
                let cause = format!("the job's tasks each have a {noun}, but these have none");
                return Err(Message::about(Setting::Add, cause).remedy(column.setting().choose()));
            }
            if is_for_all && !has(main) && some_have {
                let cause = format!("the job's tasks have no {noun}, so that of these is left out");
                notes.push(Message::about(Setting::Add, cause));
            } else if has(main) || some_have || !column.is_optional() {
                columns.push(column);
            }
        }
        Ok(columns)
    }

    /// The export's tasks in its order, and then the started ones that it lacks.
    fn matched(
        &self,
        export: &'a Tasks,
        notes: &mut Vec<Message>,
    ) -> Result<Vec<Row<'a>>, Message> {
        let earlier_names = Names::all_distinct(&self.earlier.names, "the job")?;
        let new_names = Names::all_distinct(&export.names, "the export")?;
        let (mut rows, mut changed) = (Vec::with_capacity(export.len()), Vec::new());
        for (position, name) in export.names.iter().enumerate() {
            let earlier = earlier_names.get(name);
            let mut source = (export, position);
            if let Some(task) = earlier.filter(|task| self.has_started[*task]) {
                if differ((self.earlier, task), source) {
                    changed.push(name.as_str());
                }
                source = (self.earlier, task);
            }
            let in_file = self.files.export_rows.row_of(position as u64);
            rows.push(Row { source, exported: Some(position), earlier, in_file });
        }
        if !changed.is_empty() {
            notes.push(Message::new(format!(
                "the export changes {}, but what has started stays as it was",
                first_few(&changed)
            )));
        }
        if rows.iter().all(|row| row.earlier.is_none()) && self.has_started.contains(&false) {
            let cause = "no name in the export is in the job, so all its waiting tasks are dropped";
            notes.push(Message::warning(cause));
        }
        let is_kept = |task: &usize| {
            self.has_started[*task] && new_names.get(&self.earlier.names[*task]).is_none()
        };
        rows.extend((0..self.earlier.len()).filter(is_kept).map(|task| self.unchanged(task)));
        Ok(rows)
    }

    fn remove(&self, rows: &mut Vec<Row<'a>>) -> Result<(), Message> {
        if self.removed.is_empty() {
            return Ok(());
        }
        let all = Vec::from_iter(rows.iter().map_while(name_of).map(str::to_owned));
        let (names, earlier_names) = (Names::new(&all), Names::new(&self.earlier.names));
        let mut is_kept = vec![true; rows.len()];
        for name in self.removed {
            let has_gone_already = names.get(name).is_none() && earlier_names.get(name).is_some();
            if has_gone_already {
                continue;
            }
            let position = names.find(name, Setting::Remove)?;
            if rows[position].earlier.is_some_and(|task| self.has_started[task]) {
                let cause = quoted(name) + " is in a batch that has started";
                let remedy = Setting::NotStarted.to(name) + " too, if it has not";
                return Err(Message::about(Setting::Remove, cause).remedy(remedy));
            }
            is_kept[position] = false;
        }
        let mut is_kept = is_kept.into_iter();
        rows.retain(|_| is_kept.next() == Some(true));
        Ok(())
    }

    fn add(&self, rows: &mut Vec<Row<'a>>) -> Result<(), Message> {
        if self.added.is_empty() {
            return Ok(());
        }
        let has_names = !self.export.unwrap_or(self.earlier).names.is_empty();
        let mut taken: HashSet<_> = rows.iter().filter_map(name_of).collect();
        for (file, list) in self.added.iter().enumerate() {
            let in_file =
                |position: usize| self.files.added_rows.get(file)?.row_of(position as u64);
            if has_names {
                Names::all_distinct(&list.names, "the added file")?;
            }
            let is_taken = |name: &'a String| has_names && !taken.insert(name.trim());
            if let Some(position) = list.names.iter().position(is_taken) {
                let name = &list.names[position];
                let cause = format!("there is already a task named {}", quoted(name));
                let remedy = Setting::Remove.to(name) + " too, to replace it";
                let mut error = Message::about(Setting::Add, cause).remedy(remedy);
                error.places.extend(in_file(position).map(|row| Place::Row(row, None)));
                return Err(error);
            }
            let row = |position| Row {
                source: (list, position),
                exported: None,
                earlier: None,
                in_file: in_file(position),
            };
            rows.extend((0..list.len()).map(row));
        }
        Ok(())
    }

    /// Every column of details that any list has. A task has the newest value that there is.
    fn details(&self, rows: &[Row<'a>], notes: &mut Vec<Message>) -> Vec<DetailColumn> {
        let lists = self.export.into_iter().chain([self.earlier]).chain(self.added);
        let mut seen = HashSet::new();
        let headers = lists.flat_map(|list| &list.details).map(|column| column.header.as_str());
        let mut headers = Vec::from_iter(headers.filter(|header| seen.insert(*header)));
        if headers.len() > MAX_DETAIL_COLUMNS {
            let extra = first_few(&headers.split_off(MAX_DETAIL_COLUMNS));
            notes.push(Message::new(format!(
                "a job keeps at most {MAX_DETAIL_COLUMNS} other columns, which leaves out {extra}"
            )));
        }
        let column = |header: &str| {
            let value = |(list, position): (&'a Tasks, usize)| {
                list.details.iter().find(|it| it.header == header)?.values.get(position)
            };
            let newest = |row: &Row<'a>| {
                let earlier = row.earlier.map(|task| (self.earlier, task));
                let places = [self.export.zip(row.exported), Some(row.source), earlier];
                places.into_iter().flatten().find_map(value).cloned().unwrap_or_default()
            };
            DetailColumn::new(header, rows.iter().map(newest).collect())
        };
        headers.into_iter().map(column).collect()
    }
}

fn name_of<'a>(row: &Row<'a>) -> Option<&'a str> {
    let (list, position) = row.source;
    list.names.get(position).map(|name| name.trim())
}

/// Whether two tasks differ in a column that both have.
fn differ((one, row): (&Tasks, usize), (other, other_row): (&Tasks, usize)) -> bool {
    fn unequal<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
        one.zip(other).is_some_and(|(one, other)| one != other)
    }
    NumberColumn::all().any(|it| unequal(one[it].get(row), other[it].get(other_row)))
        || TextColumn::all().any(|it| unequal(one[it].get(row), other[it].get(other_row)))
}

/// The same tasks with more decimals. A number that is too large becomes the largest there is,
/// which the tasks' checks refuse.
pub(super) fn shifted(mut tasks: Tasks, shift: Decimals) -> Tasks {
    for column in NumberColumn::all() {
        let factor = 10_i64.pow(shift.of(column.facts().unit));
        tasks[column].iter_mut().for_each(|value| *value = value.saturating_mul(factor));
    }
    tasks
}

pub(super) fn packed(tasks: &Tasks) -> Result<TaskList, Message> {
    let mut chunker = Chunker::new(MAX_TASKS);
    let chunks = chunker.push(tasks)?;
    Ok(chunker.into_list(chunks))
}
