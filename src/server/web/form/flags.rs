//! Parses the form's values into the same flags that the command line fills in.

use super::{Findings, FormValues};
use crate::flags::{MachineChoice, SpecFlags, values};
use crate::input::InputOptions;
use crate::message::{Message, Phrase, Setting};
use crate::problem::{Column, NumberColumn, Rule};

#[derive(Default)]
pub(super) struct FormFlags {
    pub spec: SpecFlags,
    pub input: InputOptions,
}

impl FormFlags {
    /// A value that cannot be parsed is left out, and becomes its field's fault in `findings`.
    pub fn parse(values: &FormValues, max_tasks: u64, findings: &mut Findings) -> Self {
        let mut flags = Self::default();
        flags.input.max_tasks = Some(max_tasks);
        for (&setting, text) in values {
            if let Err(cause) = flags.set(setting, text) {
                findings.add_fault(setting.flag(), &Message::new(cause));
            }
        }
        let columns = &mut flags.input.columns.0;
        if flags.input.late_factor.is_some() {
            let has_due = columns[Column::Number(NumberColumn::Due)].is_some();
            let late_weights = &mut columns[Column::Number(NumberColumn::LateWeight)];
            late_weights.take_if(|column| column == "none");
            if !has_due || late_weights.is_some() {
                let needs = Phrase::from("needs a column for ") + Setting::DueColumn;
                let cause = needs + ", and none for " + Setting::LateWeightColumn;
                findings.blame(Message::about(Setting::LateFactor, cause));
                flags.input.late_factor = None;
            }
        }
        flags
    }

    /// `text` is empty only in a rerun, where it removes the value that the job had.
    fn set(&mut self, setting: Setting, text: &str) -> Result<(), String> {
        use Setting::*;
        let Self { spec, input } = self;
        let or_none = if text.is_empty() { "none" } else { text };
        match setting {
            FamilySetups | Labels | Unit | MachinesSheet if text.is_empty() => {}
            // The file comes separately. A path here must never make the server read one of its own.
            Machines => spec.machines = Some(MachineChoice::count(or_none)?),
            MachinesSheet => spec.machines_sheet = Some(text.to_owned()),
            Setup => spec.setup = Some(text.parse()?),
            // The file comes separately, so this is the checkbox that drops the changeovers.
            Changeovers => spec.changeovers = Some("none".into()),
            ChangeoversSheet => spec.changeovers_sheet = Some(text.to_owned()),
            FamilySetups => spec.family_setup.push(values::family_setups(text)?),
            RepeatSetup => spec.repeat_setup = Some(or_none.parse()?),
            InitialFamily => spec.initial_family = or_none.parse().ok(),
            BatchTime if text.is_empty() => spec.batch_time = Some(Default::default()),
            BatchTime => spec.batch_time = Some(values::batch_time(text)?),
            BatchCost => spec.batch_cost = Some(values::number_or_none(or_none)?),
            MinBatchTasks | MaxBatchTasks | MaxBatchSize | MaxBatchDuration | MaxBatches => {
                for rule in Rule::all().filter(|rule| rule.setting() == setting) {
                    spec.rules.0[rule] = Some(values::limit(rule, or_none)?);
                }
            }
            Reorder if text.is_empty() => spec.keep_order = true,
            Reorder => spec.reorder = true,
            TimeLimit => spec.time_limit = Some(or_none.parse().map_err(|it| format!("{it}"))?),
            Name => spec.name = Some(text.to_owned()),
            Labels => {
                let labels = text.split(',').map(|label| values::key_value(label.trim()));
                spec.label = labels.collect::<Result<_, _>>()?;
            }
            Start => spec.calendar.start = or_none.parse().ok(),
            Unit => spec.calendar.unit = Some(values::unit(text)?),
            Hours => spec.calendar.hours = vec![or_none.to_owned()],
            Closed => spec.calendar.closed = vec![or_none.to_owned()],
            ShiftEnd => spec.calendar.shift_end = Some(values::shift_end(or_none)?),
            ExtraShifts => spec.calendar.extra_shift = vec![or_none.to_owned()],
            Downtimes => spec.calendar.down = vec![or_none.to_owned()],

            DurationColumn | WeightColumn | SizeColumn | ReleaseColumn | DueColumn
            | LateWeightColumn | NameColumn | FamilyColumn | MachineColumn | Sheet | LateFactor
            | WeightWords | SkipRows | KeepRows | TotalsRow | DateOrder | DecimalMark | Clock
            | Round | Delimiter | Encoding | InputFormat | MergeFamilies => {
                input.set(setting, text)?;
            }
            KeepColumns => text.split(',').try_for_each(|it| input.set(setting, it.trim()))?,
            // These are a replan's news, and no part of its settings.
            Now | KeepUntil | Next | Add | Remove | Finished | NotStarted => {}
            // These have no field, so a submission never holds them.
            BatchMachines | Seed | RequestId | Batches | TasksPerBatch | MaxUnpacked | MaxTasks => {
            }
        }
        Ok(())
    }
}

#[test]
fn every_choice_on_the_page_can_be_parsed() {
    use super::fields::{Widget, all_fields};
    for field in all_fields() {
        let Widget::Choice(choices) = field.widget else { continue };
        for (value, _) in choices.iter().filter(|(value, _)| !value.is_empty()) {
            assert_eq!(FormFlags::default().set(field.setting, value), Ok(()), "{}", field.name);
        }
    }
}
