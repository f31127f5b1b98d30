//! The passes over a table that turn it into tasks.

use anyhow::bail;

use super::input::Input;
use super::plain_rows;
use super::preview::Preview;
use super::row_reader::RowReader;
use crate::input::columns::{Layout, exported};
use crate::input::options::InputOptions;
use crate::input::rows::{Survey, survey};
use crate::input::syntax::TimeUnit;
use crate::input::table::Grid;
use crate::input::values::{TableHints, read_until_settled};
use crate::message::{Message, Phrase, Place, Setting};
use crate::problem::{Column, NumberColumn, TaskList, TextColumn};

/// Longer text is first read with no survey, in the hope that every row is a plain task.
const ALWAYS_SURVEYED_BYTES: usize = 2 << 20;
const SIZE: Column = Column::Number(NumberColumn::Size);

pub(super) fn read_table(
    grid: Grid<'_>,
    options: &InputOptions,
    preview: Option<&mut Preview>,
) -> anyhow::Result<Input> {
    let head = grid.head(options);
    let as_exported = exported::options(&head, options);
    let options = as_exported.as_ref().unwrap_or(options);
    if head.len() < 2 {
        // A faulty row may have cut the head short. Its error says more than "no header" would.
        grid.each_row(|_| anyhow::Ok(()))?;
    }
    let layout = Layout::find(&head, options);
    if let Some(preview) = preview {
        preview.fill(&head, layout.as_ref().ok(), options);
        if preview.stops_at_columns && layout.is_ok() {
            bail!("only the columns were asked for");
        }
    }
    let mut layout = layout?;
    if layout.has(NumberColumn::LateWeight) && !layout.has(NumberColumn::Due) {
        bail!(Message::new(
            Phrase::from(Setting::LateWeightColumn) + " needs " + Setting::DueColumn
        ));
    }
    let is_long = matches!(grid, Grid::Text(text) if text.text.len() > ALWAYS_SURVEYED_BYTES);
    if is_long
        && options.skip_rows.is_empty()
        && let Ok(mut input) = read_tasks(grid, &layout, None, options)
        && !may_end_in_no_task(&input.tasks)
    {
        if layout.column(Column::Text(TextColumn::Name)).is_some() {
            let note = "it is too long to search for subtotals with no label";
            input.notes.push(Message::new(format!("{note}, so any such row is read as a task")));
        }
        return Ok(input);
    }
    let survey = survey(grid, &layout, &head, options)?;
    read_tasks(grid, &layout, Some(&survey), options).or_else(|error| {
        let fault = fault_in_unneeded_sizes(&error, &layout, options).ok_or(error)?;
        let mut options = options.clone();
        options.columns.0[SIZE] = Some("none".to_owned());
        layout.columns[SIZE] = None;
        let mut input = read_tasks(grid, &layout, Some(&survey), &options)?;
        let note = Phrase::from("no rule needs the sizes, so they are left out, since ");
        input.notes.push(Message::new(note + fault));
        Ok(input)
    })
}

/// The error without its remedies, if it is in a column of sizes that nobody has asked for.
fn fault_in_unneeded_sizes(
    error: &anyhow::Error,
    layout: &Layout,
    options: &InputOptions,
) -> Option<Phrase> {
    let fault = Message { remedies: Vec::new(), ..Message::of(error) };
    let sizes = layout.describe(layout.column(SIZE)?);
    let is_in_sizes = matches!(&*fault.places, [Place::Row(_, Some(column))] if *column == sizes);
    (is_in_sizes && !options.needs_sizes && options.column(SIZE).is_none()).then(|| fault.phrase())
}

/// Whether the last duration is 0, as in a template's spare row, or large enough to be a total.
fn may_end_in_no_task(tasks: &TaskList) -> bool {
    let last = tasks.chunks.last().map_or(0, |chunk| chunk.durations().get(chunk.len() - 1));
    last == 0 || last.unsigned_abs() > tasks.totals.duration() / 4
}

/// With no `survey`, it fails at the first row that may not be a task.
fn read_tasks(
    grid: Grid<'_>,
    layout: &Layout,
    survey: Option<&Survey>,
    options: &InputOptions,
) -> anyhow::Result<Input> {
    // `Duration (min)` heads one column, but `Duration(min) Weight` may head two.
    let header = layout.header(Column::DURATION).unwrap_or_default();
    let is_plainly_one_column = !header.is_empty()
        && header.split_once([')', ']']).is_none_or(|(_, rest)| rest.is_empty())
        && (options.column(Column::DURATION).is_none() || !header.contains(' '));
    let given_unit = options.timing.unit.and_then(TimeUnit::lasting);
    let hints = TableHints {
        comma_separated: grid.is_comma_separated(),
        may_be_space_separated: matches!(grid, Grid::Text(_))
            && layout.headers.len() == 1
            && options.delimiter.is_none()
            && !is_plainly_one_column,
        headed_unit: layout.time_unit(NumberColumn::Duration).or(given_unit),
    };
    read_until_settled(&options.notation, hints, |values| {
        let mut reader = RowReader::new(layout, survey, options, values)?;
        match grid {
            Grid::Text(text) => plain_rows::read_all(text, &mut reader)?,
            Grid::Sheet(_) => grid.each_row(|row| reader.row(row))?,
        }
        Ok(reader.finish()?)
    })
}
