//! How a file was read, as the flags that a job keeps in its `read_with`.
//!
//! Only what holds for the next export is kept: no row numbers, no paths and no limits. Anyone who
//! can submit a job can write `read_with`, so nothing else is taken back from it either.

use clap::ValueEnum;

use super::{InputOptions, Notation, RowChoice, delimiter, factor, weight_words};
use crate::message::{Message, Part, Setting};
use crate::problem::limits::{MAX_DECIMALS, MAX_READ_WITH_BYTES};
use crate::problem::text::quoted;
use crate::problem::{Column, NumberColumn, Spec, TextColumn};

const DUE: Column = Column::Number(NumberColumn::Due);
const LATE_WEIGHT: Column = Column::Number(NumberColumn::LateWeight);

impl InputOptions {
    /// The options that read another export as the file of `job` was read. Whatever `self` gives
    /// wins, and the limits are always those of `self`.
    pub fn as_read_for(&self, job: &Spec) -> Result<Self, Message> {
        let mut settled = Vec::from_iter(self.lasting_settings().into_iter().map(|it| it.0));
        if !self.skip_rows.is_empty() {
            settled.push(Setting::SkipRows);
        }
        let has_late_costs = self.late_factor.is_some()
            || self.column(LATE_WEIGHT).is_some_and(|column| column != "none");
        if has_late_costs || self.column(DUE) == Some("none") {
            settled.extend([Setting::LateFactor, Setting::LateWeightColumn]);
        }
        let mut options = self.clone();
        for flag in &job.provenance.read_with {
            let refuse = |cause: &str| {
                let start = format!("the job's file was read with {}", quoted(flag));
                Message::new(format!("{start}, which cannot be used again: {cause}"))
            };
            let (name, text) = flag.split_once('=').unwrap_or((flag, ""));
            let setting = Setting::ALL.iter().find(|it| name.strip_prefix("--") == Some(it.flag()));
            let setting = *setting.ok_or_else(|| refuse("this release has no such setting"))?;
            if setting != Setting::KeepRows && !settled.contains(&setting) {
                options.set(setting, text).map_err(|cause| refuse(&cause))?;
                options.remembered.push(setting);
            }
        }
        if self.skip_rows.is_empty() {
            options.skip_rows = options.skip_rows.without_numbers();
        }
        Ok(options)
    }

    /// If `message` says that the file lacks a remembered column or sheet, it then blames no flag.
    pub(in crate::input) fn reword_if_remembered(&self, message: &mut Message) {
        let [Part::Name(setting), Part::Words(words)] = &message.cause.0[..] else { return };
        let (setting, Some((name, others))) = (*setting, words.split_once(" is none of")) else {
            return;
        };
        if !self.remembered.contains(&setting) {
            return;
        }
        let column = Column::all().find(|column| column.setting() == setting);
        let what = match column {
            Some(column) => format!("{} column", column.facts().noun),
            None if setting == Setting::Sheet => "sheet".to_owned(),
            None => "column".to_owned(),
        };
        message.cause =
            format!("the job's own file had the {what}{name}, which is none of{others}").into();
        message.remedies =
            vec!["add it to this file".into(), setting.choose() + " to name another"];
        let size = Column::Number(NumberColumn::Size);
        let needed = [Column::DURATION, Column::FAMILY, Column::Text(TextColumn::Name), size];
        if column.is_some_and(|column| !needed.contains(&column)) {
            message.remedies.push(setting.to("none"));
        }
    }

    /// The flags for `read_with`, or `None` if they are past its limit.
    pub(in crate::input) fn read_with(&self) -> Option<Vec<String>> {
        let flags = self.lasting_settings().into_iter().map(|(setting, value)| match value {
            Some(value) => format!("--{}={value}", setting.flag()),
            None => format!("--{}", setting.flag()),
        });
        let flags = Vec::from_iter(flags);
        let bytes: usize = flags.iter().map(|flag| 4 + flag.len()).sum();
        (bytes <= MAX_READ_WITH_BYTES).then_some(flags)
    }

    /// The settings that hold for another export too, each with its value unless it is a switch.
    pub fn lasting_settings(&self) -> Vec<(Setting, Option<String>)> {
        // Every field is listed, so that the compiler asks about a new one.
        let Self {
            columns,
            keep_columns,
            late_factor,
            weight_words,
            merge_families,
            sheet,
            notation: Notation { decimal_mark, round, clock, date_order, encoding, max_unpacked: _ },
            totals_row,
            skip_rows,
            delimiter,
            input_format,
            keep_rows: _,
            max_tasks: _,
            needs_sizes: _,
            sheet_of_machines: _,
            is_exported: _,
            timing: _,
            own_rows: _,
            remembered: _,
        } = self;
        let words = weight_words.as_ref().map(|words| {
            Vec::from_iter(words.0.iter().map(|(word, weight)| format!("{word}={weight}")))
                .join(",")
        });
        let delimiter = delimiter.map(|byte| match byte {
            b'\t' => "tab".to_owned(),
            b' ' => "space".to_owned(),
            _ => char::from(byte).to_string(),
        });
        let others = [
            (Setting::Sheet, sheet.clone()),
            (Setting::LateFactor, late_factor.map(|factor| factor.to_string())),
            (Setting::WeightWords, words),
            (Setting::SkipRows, skip_rows.kind_names()),
            (Setting::TotalsRow, name_of(totals_row)),
            (Setting::DateOrder, name_of(date_order)),
            (Setting::DecimalMark, name_of(decimal_mark)),
            (Setting::Clock, name_of(clock)),
            (Setting::Round, round.map(|places| places.to_string())),
            (Setting::Delimiter, delimiter),
            (Setting::Encoding, encoding.clone()),
            (Setting::InputFormat, name_of(input_format)),
        ];
        let columns = columns.0.iter().map(|(column, choice)| (column.setting(), choice.clone()));
        let kept = keep_columns.iter().map(|column| (Setting::KeepColumns, Some(column.clone())));
        let given = columns.chain(kept).chain(others).filter(|(_, value)| value.is_some());
        given.chain(merge_families.then_some((Setting::MergeFamilies, None))).collect()
    }

    /// Sets one option from its text. A limit, or a setting that is not about reading a file,
    /// changes nothing.
    pub fn set(&mut self, setting: Setting, text: &str) -> Result<(), String> {
        use Setting::*;
        match setting {
            KeepColumns => self.keep_columns.push(text.to_owned()),
            Sheet => self.sheet = Some(text.to_owned()),
            LateFactor => self.late_factor = Some(factor(text)?),
            WeightWords => self.weight_words = Some(weight_words(text)?),
            SkipRows => self.skip_rows = text.parse()?,
            KeepRows => self.keep_rows = RowChoice::numbers(text)?,
            TotalsRow => self.totals_row = Some(choice(text)?),
            DateOrder => self.notation.date_order = Some(choice(text)?),
            DecimalMark => self.notation.decimal_mark = Some(choice(text)?),
            Clock => self.notation.clock = Some(choice(text)?),
            Round => match text.parse() {
                Ok(places @ ..=MAX_DECIMALS) => self.notation.round = Some(places),
                _ => return Err(format!("expected a whole number from 0 to {MAX_DECIMALS}")),
            },
            Delimiter => self.delimiter = Some(delimiter(text)?),
            Encoding => self.notation.encoding = Some(text.to_owned()),
            InputFormat => self.input_format = Some(choice(text)?),
            MergeFamilies => self.merge_families = true,
            _ => {
                for column in Column::all().filter(|column| column.setting() == setting) {
                    self.columns.0[column] = Some(text.to_owned());
                }
            }
        }
        Ok(())
    }
}

fn choice<T: ValueEnum>(text: &str) -> Result<T, &'static str> {
    T::from_str(text, false).map_err(|_| "choose one of these")
}

fn name_of(choice: &Option<impl ValueEnum>) -> Option<String> {
    Some(choice.as_ref()?.to_possible_value()?.get_name().to_owned())
}
