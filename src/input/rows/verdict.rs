//! What the survey can decide that a row is.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Task,
    Total,
    /// A row of an outline, with others under it.
    Summary,
    Heading,
    RepeatedHeader,
    /// A row of a template, with no task filled in.
    Spare,
    Continuation,
    Footer,
    Outside,
    DrawnLine,
    /// The user has asked to leave it out.
    Skipped,
}

impl Verdict {
    /// Why such rows are left out, worded to follow "left out as". `None` if that needs no saying.
    pub fn reason(self) -> Option<&'static str> {
        Some(match self {
            Self::Task | Self::Skipped => return None,
            Self::Total | Self::Summary => "totals or summaries",
            Self::Heading => "headings or comments",
            Self::RepeatedHeader => "repeats of the header",
            Self::Spare => "spare, with no task filled in",
            Self::Continuation => "the rest of a merged row",
            Self::Footer => "a footer",
            Self::Outside => "outside the table",
            Self::DrawnLine => "drawn lines",
        })
    }
}
