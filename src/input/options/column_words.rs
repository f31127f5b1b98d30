//! The words that go with each task column: its flag, and the headers by which a file names it.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use enum_map::EnumMap;

use crate::problem::{Column, NumberColumn, TextColumn};

pub(crate) struct ColumnWords {
    help: &'static str,
    /// Its usual headers, the best first, in lower case and with no spaces or unit.
    pub headers: &'static str,
    /// Words that make any other header worth suggesting, the strongest first.
    pub hints: &'static str,
}

pub(crate) fn column_words(column: Column) -> ColumnWords {
    match column {
        Column::Number(NumberColumn::Duration) => ColumnWords {
            help: "The durations' column: a header, or a position from 1",
            headers: "duration durations taskduration jobduration processingtime processingtimes \
                      processtime proctime runtime time p pi pj",
            hints: "duration time bake cure cycle dauer zeit durée duree duración duracion durata \
                    duur tiempo",
        },
        Column::Number(NumberColumn::Weight) => ColumnWords {
            help: "The weights' column, or none",
            headers: "weight weights taskweight jobweight cost costs w wi wj",
            hints: "priority prio importance urgency value priorität priorité prioridad",
        },
        Column::Number(NumberColumn::Size) => ColumnWords {
            help: "The sizes' column, or none",
            headers: "size sizes",
            hints: "size load mass volume area größe",
        },
        Column::Number(NumberColumn::Release) => ColumnWords {
            help: "The column of earliest start times: dates, or numbers in the durations' unit",
            headers: "release releasetime releasetimes releasedate releasedates ready readytime \
                      arrival arrivaltime available earlieststart r ri rj",
            hints: "release ready arrival",
        },
        Column::Number(NumberColumn::Due) => ColumnWords {
            help: "The column of due times: dates, or numbers in the durations' unit",
            headers: "due duetime duetimes duedate duedates dueby deadline deadlines d di dj",
            hints: "due deadline termin delivery deliver ship promised liefertermin",
        },
        Column::Number(NumberColumn::LateWeight) => ColumnWords {
            help: "The column of costs per unit of time late",
            headers: "lateweight lateweights latecost latepenalty penalty tardinessweight",
            hints: "penalty",
        },
        Column::Text(TextColumn::Name) => ColumnWords {
            help: "The task names' column, or none",
            headers: "name taskname jobname task job id taskid jobid",
            hints: "name order item part sku description auftrag",
        },
        Column::Text(TextColumn::Family) => ColumnWords {
            help: "The families' column, or none",
            headers: "family families",
            hints: "colour color material recipe group type farbe couleur familie famille",
        },
        Column::Text(TextColumn::Machine) => ColumnWords {
            help: "The column of machines that may run each task, such as 'A, B'; an empty cell means any",
            headers: "machine machines eligiblemachines allowedmachines machineid machinename oven \
                      ovens resource workcenter workcentre maschine",
            hints: "machine machines maschine",
        },
    }
}

/// One flag for each task column.
#[derive(Clone, Debug, Default)]
pub(crate) struct ColumnFlags(pub EnumMap<Column, Option<String>>);

impl Args for ColumnFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Column::all().map(|column| {
            let flag = Arg::new(column.field()).long(column.setting().flag());
            flag.value_name("COLUMN").help(column_words(column).help)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ColumnFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(EnumMap::from_fn(|column: Column| matches.get_one(column.field()).cloned())))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
