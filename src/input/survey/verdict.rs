//! What a row is.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Task,
    Total(Sign),
    Heading,
    RepeatedHeader,
    Spare,
    Continuation,
    Footer,
    Outside,
    Rule,
    Asked,
}

/// What gives a total away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sign {
    Label,
    Sum,
    Outline,
}

impl Verdict {
    /// To follow "left out".
    pub fn reason(self) -> Option<&'static str> {
        Some(match self {
            Self::Task => return None,
            Self::Total(_) => "as totals or summaries",
            Self::Heading => "as headings or comments",
            Self::RepeatedHeader => "as repeats of the header",
            Self::Spare => "as spare, with no task filled in",
            Self::Continuation => "as the rest of a merged row",
            Self::Footer => "as a footer",
            Self::Outside => "as outside the table",
            Self::Rule => "as drawn lines",
            Self::Asked => "by --skip-rows",
        })
    }
}
