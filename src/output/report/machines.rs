//! The table of how busy each machine is, and each machine's own part of the load sheet.

use maud::{Markup, html};

use super::formatter::{ReportFormatter, user_text};
use crate::flags::counts_working_time;
use crate::job::Solved;
use crate::output::machines::Workloads;
use crate::output::text::grouped;
use crate::problem::{Edge, MachineResult, MachineSpec, ShiftEnd, Spec};

/// On a screen, a table of more machines than this scrolls, to keep the load sheet in reach.
const UNSCROLLED_MACHINES: usize = 16;

/// A batch as the load sheet shows it.
pub(super) struct Block {
    pub machine: usize,
    /// From 1, within its machine.
    pub number: u64,
    pub markup: Markup,
}

/// `is_overview` says that the page has a section for every machine, to link to.
pub(super) fn table(
    solved: &Solved<'_>,
    is_overview: bool,
    formatter: &mut ReportFormatter<'_>,
) -> Markup {
    let workloads = Workloads::new(solved.spec, solved.machines);
    let scrolls = solved.machines.len() > UNSCROLLED_MACHINES;
    html! {
        section #machines {
            h2 { "Machines" }
            p { "A machine is busy during its setups and work. " (meaning_of_percent(solved.spec)) }
            div.many[scrolls] tabindex=[scrolls.then_some(0)] { table {
                thead { tr {
                    th { "Machine" } th.n { "Batches" } th.finish { "Finish" } th.n.minor { "Busy time" } th.share { "Busy" }
                } }
                @for (index, (machine, result, percent)) in workloads.iter().enumerate() {
                    @let name = user_text(&machine.name);
                    tr {
                        td { @if is_overview { a href={ "#machine-" (index + 1) } { (name) } } @else { (name) } }
                        td.n { (grouped(result.batch_count)) }
                        @if result.batch_count == 0 {
                            td.finish { "Not used" } td.minor {} td {}
                        } @else {
                            td.finish { (formatter.moment(result.finish_time, Edge::Finish)) }
                            td.n.minor { (formatter.length(result.busy_time)) }
                            td.share {
                                (percent) "% "
                                span.gauge.minor { i class=(formatter.class_with(&format!("width:{}%", percent.approximate().min(100.0)))) {} }
                            }
                        }
                    }
                }
            } }
        }
    }
}

fn meaning_of_percent(spec: &Spec) -> &'static str {
    match &spec.shifts {
        Some(shifts) if shifts.shift_end == ShiftEnd::RunOn => {
            "The percentage is of its open hours until the plan ends, without its downtime. Work that runs on after a shift can take it past 100%."
        }
        _ if spec.has_closures() || counts_working_time(spec) => {
            "The percentage is of its open hours until the plan ends, without its downtime."
        }
        _ => "The percentage is of the whole plan's length.",
    }
}

/// Groups the blocks, which are in the plan's order, by machine. An overview has a section for
/// every machine, and a part of a plan only for those whose batches it shows.
pub(super) fn sections(
    solved: &Solved<'_>,
    title: &str,
    blocks: &[Block],
    is_overview: bool,
    formatter: &ReportFormatter<'_>,
) -> Markup {
    let workloads = Workloads::new(solved.spec, solved.machines);
    html! {
        @for (index, (machine, result, percent)) in workloads.iter().enumerate() {
            @let start = blocks.partition_point(|block| block.machine < index);
            @let own = &blocks[start..blocks.partition_point(|block| block.machine <= index)];
            @if is_overview || !own.is_empty() {
                section.machine.unused[result.batch_count == 0] id={ "machine-" (index + 1) } {
                    h2 { span.kind { "Machine " } (user_text(&machine.name)) }
                    @if result.batch_count == 0 {
                        p { "Not used: this plan gives it no batches." }
                    } @else {
                        p.facts {
                            span.printed { (title) }
                            span { (batches_shown(result, own)) }
                            span { "Finish: " (formatter.moment(result.finish_time, Edge::Finish)) }
                            span { "Busy: " (formatter.length(result.busy_time)) ", " (percent) "%" }
                            (own_settings(machine))
                        }
                    }
                    @for block in own { (block.markup) }
                }
            }
        }
    }
}

/// Says so if the section has only some of its machine's batches.
fn batches_shown(result: &MachineResult, blocks: &[Block]) -> String {
    let count = grouped(result.batch_count);
    let is_continued = blocks.first().is_some_and(|block| block.number > 1);
    match blocks.len() as u64 {
        shown if shown == result.batch_count => format!("Batches: {count}"),
        shown if is_continued => format!("Continued: {shown} of its {count} batches"),
        shown => format!("The first {shown} of its {count} batches"),
    }
}

/// Its limits are left out, because each batch's gauges show them.
fn own_settings(machine: &MachineSpec) -> Markup {
    html! {
        @if machine.speed() != 100 { span { "Speed: " (machine.speed()) "%" } }
        @if !machine.families.is_empty() { span { "Takes: " (user_text(&machine.families.join(", "))) } }
    }
}
