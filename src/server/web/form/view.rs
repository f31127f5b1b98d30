//! Draws the form.
//!
//! After each change, the script posts the form and gets all of it back, drawn again. It copies over
//! only the elements marked `data-part`, so that what the user is typing stays as it is.

use bytesize::ByteSize;
use maud::{Markup, html};

use super::fields::{
    DROP_CHANGEOVERS, EXAMPLE, EXPORT_FILE, FormField, MACHINES_FILE, Section, TASKS, Widget,
    all_fields, field,
};
use super::submission::too_large;
use super::{Findings, FormValues};
use crate::flags::machine_count_of;
use crate::job::Job;
use crate::message::Setting;
use crate::output::report::user_text;
use crate::output::text::grouped;
use crate::server::web::page::sentence;

#[derive(Clone, Copy)]
pub(in crate::server::web) enum Purpose<'a> {
    NewJob,
    /// A new job, in which the bundled files stand in until the user chooses others.
    Example,
    Rerun(&'a Job),
    Replan(&'a Job),
}

impl<'a> Purpose<'a> {
    /// The job whose settings the form starts from.
    fn job(self) -> Option<&'a Job> {
        match self {
            Self::NewJob | Self::Example => None,
            Self::Rerun(job) | Self::Replan(job) => Some(job),
        }
    }
}

struct Form<'a> {
    purpose: Purpose<'a>,
    values: &'a FormValues,
    findings: &'a Findings,
}

pub(in crate::server::web) fn form(
    purpose: Purpose<'_>,
    values: &FormValues,
    findings: &Findings,
    max_upload_bytes: u64,
) -> Markup {
    let form = Form { purpose, values, findings };
    let (action, check, button) = match purpose {
        Purpose::NewJob | Purpose::Example => ("/jobs".to_owned(), "/check".to_owned(), "Plan"),
        Purpose::Rerun(Job { id, .. }) => {
            (format!("/jobs/{id}/rerun"), format!("/jobs/{id}/check"), "Plan again")
        }
        Purpose::Replan(Job { id, .. }) => {
            (format!("/jobs/{id}/replan"), format!("/jobs/{id}/replan/check"), "Replan")
        }
    };
    html! {
        noscript { p.fault { "This form needs JavaScript." } }
        form #job method="post" action=(action) enctype="multipart/form-data" data-check=(check)
            data-limit=(max_upload_bytes) data-too-large=(sentence(&too_large(max_upload_bytes))) {
            @match purpose {
                Purpose::NewJob | Purpose::Example => (form.file(max_upload_bytes)),
                Purpose::Rerun(_) => {},
                Purpose::Replan(_) => (form.news()),
            }
            div #notes data-part aria-live="polite" { (form.notes()) }
            (form.group(Section::Costs, "Setup and costs"))
            (form.folded(Section::Machines, "Several machines"))
            (form.group(Section::Rules, "Limits, if there are any"))
            (form.folded(Section::Families, "Families and changeovers"))
            (form.group(Section::Calendar, "Calendar, shifts and downtime"))
            (form.group(Section::Order, "Order"))
            (form.group(Section::History, "In the history"))
            div.actions.foot {
                button.main { (button) }
                span #busy role="status" {}
                (form.fault(""))
            }
        }
    }
}

impl Form<'_> {
    fn value(&self, setting: Setting) -> &str {
        self.values.get(&setting).or(self.findings.guesses.get(&setting)).map_or("", String::as_str)
    }

    fn is_example(&self) -> bool {
        matches!(self.purpose, Purpose::Example)
    }

    /// Whether the job has changeovers even if the user chooses no file.
    fn brings_changeovers(&self) -> bool {
        self.is_example() || self.purpose.job().is_some_and(|job| !job.spec.changeovers.is_empty())
    }

    /// In a rerun, how many machines the job has, if the number alone does not describe them.
    fn own_machines(&self) -> Option<usize> {
        let spec = &self.purpose.job()?.spec;
        let is_table = !spec.machines.is_empty() && machine_count_of(spec).is_none();
        is_table.then_some(spec.machines.len())
    }

    fn fault(&self, input_name: &str) -> Markup {
        let faults = &self.findings.faults;
        let mut fault = faults.get(input_name);
        // A rerun has no field for a setting that is too long, so its fault goes to the foot.
        if input_name.is_empty() && self.purpose.job().is_some() {
            let mut absent = all_fields()
                .filter(|it| it.widget != Widget::File && !self.values.contains_key(&it.setting));
            fault = fault.or_else(|| absent.find_map(|field| faults.get(field.name)));
        }
        html! { p.fault id={ "fault-" (input_name) } data-part role="alert" { @if let Some(fault) = fault { (fault) } } }
    }

    fn fields(&self, section: Section) -> Vec<FormField> {
        let mut fields = Vec::new();
        for field in all_fields() {
            fields.extend((field.setting == Setting::Add).then_some(EXPORT_FILE));
            fields.push(field);
            fields.extend((field.setting == Setting::Machines).then_some(MACHINES_FILE));
        }
        if let Some(job) = self.purpose.job() {
            // Without a calendar, a time is a plain number.
            for field in fields.iter_mut().filter(|it| it.setting == Setting::Now) {
                field.widget =
                    if job.spec.calendar.is_some() { field.widget } else { Widget::Text };
            }
            let is_always_shown = |field: &FormField| {
                let sections = [Section::Progress, Section::Orders, Section::Reading];
                field.widget == Widget::File || sections.contains(&field.section)
            };
            fields.retain(|it| is_always_shown(it) || self.values.contains_key(&it.setting));
            fields.extend(self.brings_changeovers().then_some(DROP_CHANGEOVERS));
        }
        fields.retain(|field| field.section == section);
        fields
    }

    fn group(&self, section: Section, legend: &str) -> Markup {
        html! { fieldset { legend { (legend) } div.fields { @for field in self.fields(section) { (self.field(field)) } } } }
    }

    /// A section that starts closed unless one of its fields is in use.
    fn folded(&self, section: Section, summary: &str) -> Markup {
        let is_used = |field: &FormField| {
            !self.value(field.setting).is_empty()
                || (field.setting == Setting::Changeovers && self.brings_changeovers())
                || (field.setting == Setting::Machines && self.own_machines().is_some())
        };
        html! {
            details open[self.fields(section).iter().any(is_used)] {
                summary { (summary) }
                div.fields { @for field in self.fields(section) { (self.field(field)) } }
            }
        }
    }

    fn field(&self, field: FormField) -> Markup {
        let FormField { setting, name, widget, label, hint, .. } = field;
        let value = self.value(setting);
        let id = format!("field-{name}");
        let described = format!("hint-{name} fault-{name}");
        let input = |kind: &str, typed: Option<&str>| {
            let has_seconds = widget == Widget::DateAndTime && value.matches(':').count() > 1;
            html! {
                input id=(id) name=(name) type=(kind) value=[typed] step=[has_seconds.then_some(1)]
                    checked[widget == Widget::Checkbox && !value.is_empty()] aria-describedby=(described);
            }
        };
        let control = match widget {
            Widget::Text => input("text", Some(value)),
            Widget::DateAndTime => input("datetime-local", Some(value)),
            Widget::Checkbox => input("checkbox", None),
            Widget::File => input("file", None),
            Widget::Choice(_) | Widget::Column | Widget::Sheet => html! {
                select id=(id) name=(name) aria-describedby=(described) {
                    @for (choice, words) in self.choices(field) { option value=(choice) selected[choice == value] { (words) } }
                }
            },
        };
        let is_example_file = setting == Setting::Changeovers && self.is_example();
        let own_machines = self.own_machines().filter(|_| name == Setting::Machines.flag());
        html! {
            div.field.tick[widget == Widget::Checkbox] {
                label for=(id) { (label) }
                (control)
                small id={ "hint-" (name) } {
                    (hint)
                    @if is_example_file { " The example's tasks bring their own." }
                    @if let Some(count) = own_machines { " If empty, the job keeps its own " (count) "; none drops them." }
                }
                (self.fault(name))
            }
        }
    }

    /// The values that a list offers, each with its words.
    fn choices(&self, field: FormField) -> Vec<(&str, String)> {
        let fixed = match field.widget {
            Widget::Choice(choices) => choices,
            Widget::Sheet => &[("", "the one with the tasks")],
            _ if field.setting == Setting::DurationColumn => &[("", "choose one")],
            _ if field.setting == Setting::MachineColumn && self.value(field.setting) != "none" => {
                &[("", "none")]
            }
            _ => &[("none", "none")],
        };
        let mut choices: Vec<_> =
            fixed.iter().map(|&(value, words)| (value, words.into())).collect();
        if field.widget == Widget::Sheet {
            choices.extend(self.findings.sheets.iter().map(|name| (&**name, user_text(name))));
        } else if field.widget == Widget::Column {
            choices.extend(self.file_columns());
        }
        // A current value that is none of these is offered too, so that it stays as it was.
        let current = self.value(field.setting);
        if !choices.iter().any(|(value, _)| *value == current) {
            choices.push((current, user_text(current)));
        }
        choices
    }

    /// Each of the file's columns: the value that chooses it, and its name.
    fn file_columns(&self) -> impl Iterator<Item = (&str, String)> {
        self.findings.columns.iter().zip(1..).map(|((header, value), position)| match &**header {
            "" => (&**value, format!("Column {position}")),
            header => (&**value, user_text(header)),
        })
    }

    fn file(&self, max_upload_bytes: u64) -> Markup {
        html! {
            div.drop.field {
                label for="field-tasks" { "Drop a spreadsheet of tasks here, or choose one" }
                input #field-tasks type="file" name=(TASKS) aria-describedby="hint-tasks fault-tasks";
                small #hint-tasks {
                    "A row for each task, in Excel, OpenDocument or CSV, of up to " (ByteSize(max_upload_bytes)) ". "
                    @if self.is_example() {
                        input type="hidden" name=(EXAMPLE) value="1";
                        "Until you choose one, this is the example: a powder coater's morning."
                    } @else {
                        a href="/example" { "Try an example" } " instead."
                    }
                }
                (self.fault(TASKS))
            }
            div #columns data-part {
                @if let Some(sheet) = field(Setting::Sheet).filter(|_| self.findings.sheets.len() > 1) {
                    div.fields { (self.field(sheet)) }
                }
                @if !self.findings.columns.is_empty() { (self.first_rows()) }
            }
            (self.folded(Section::Reading, "More on reading the file"))
        }
    }

    fn news(&self) -> Markup {
        html! {
            (self.group(Section::Progress, "On the floor"))
            (self.group(Section::Orders, "Orders"))
            (self.folded(Section::Reading, "Read the files differently from the job's own"))
        }
    }

    /// The file's first rows, and a field for each role that a column can have.
    fn first_rows(&self) -> Markup {
        let roles = || all_fields().filter(|field| field.widget == Widget::Column);
        let roles_of =
            |column: &str| Vec::from_iter(roles().filter(|it| self.value(it.setting) == column));
        html! {
            h2 { @if let Some(count) = self.findings.task_count { (grouped(count)) " tasks, starting with these" } @else { "Its first rows" } }
            div.scrolls tabindex="0" role="region" aria-label="The file's first rows" {
                table.list {
                    thead { tr {
                        th { "Row" }
                        @for (column, name) in self.file_columns() {
                            th { @for role in roles_of(column) { span.role { (role.label) } } small { (name) } }
                        }
                    } }
                    @for (number, cells) in &self.findings.rows {
                        tr {
                            th scope="row" { (number) }
                            @for (cell, (_, column)) in cells.iter().zip(&self.findings.columns) { td.unused[roles_of(column).is_empty()] { (user_text(cell)) } }
                        }
                    }
                }
            }
            fieldset {
                legend { "Which column means what" }
                div.fields { @for role in roles() { (self.field(role)) } }
            }
        }
    }

    fn notes(&self) -> Markup {
        let Findings { notes, columns, task_count, .. } = self.findings;
        html! {
            @if let Some(count) = task_count.filter(|_| columns.is_empty()) { h2 { (grouped(count)) " tasks" } }
            @if !notes.is_empty() { ul.notice { @for note in notes { li { (note) } } } }
        }
    }
}
