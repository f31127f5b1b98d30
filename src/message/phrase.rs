//! Text in which the settings and the tasks are still values, and the vocabularies that put them into words.

use std::ops::Add;

use super::{Setting, TaskMention};

/// Text that names settings, built by addition: `Phrase::from("is above ") + Setting::MaxBatches`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Phrase(pub Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// Shown as it is to everyone, so users' own text is safe here.
    Words(String),
    /// A setting's name.
    Name(Setting),
    /// An instruction to change a setting, to the given value if there is one.
    Change(Setting, Option<String>),
    Task(TaskMention),
    /// Gives a task's name to an audience that is otherwise told only its position.
    NameAside(String),
}

/// One audience's words for the settings.
pub(crate) trait Vocabulary {
    fn name(&self, setting: Setting) -> String;

    /// An instruction that starts with a verb, such as `give --setup 5`.
    fn change(&self, setting: Setting, value: Option<&str>) -> String;

    /// Whether tasks go by their positions from 0, as they do for a program.
    fn uses_positions(&self) -> bool {
        false
    }
}

/// The command line's words, such as `--max-batch-size`.
pub(crate) struct Flags;

impl Vocabulary for Flags {
    fn name(&self, setting: Setting) -> String {
        format!("--{}", setting.flag())
    }

    fn change(&self, setting: Setting, value: Option<&str>) -> String {
        match value {
            Some(value) if value.contains(' ') => format!("give {} '{value}'", self.name(setting)),
            Some(value) => format!("give {} {value}", self.name(setting)),
            None => format!("give {}", self.name(setting)),
        }
    }
}

/// The wire contract's words, such as `max_batch_size`.
pub(crate) struct Fields;

impl Vocabulary for Fields {
    fn name(&self, setting: Setting) -> String {
        setting.field().rsplit('.').next().unwrap_or_default().to_owned()
    }

    fn change(&self, setting: Setting, value: Option<&str>) -> String {
        match value {
            Some(value) => format!("set {} to {value}", self.name(setting)),
            None => format!("set {}", self.name(setting)),
        }
    }

    fn uses_positions(&self) -> bool {
        true
    }
}

impl Part {
    pub fn setting(&self) -> Option<Setting> {
        match self {
            Self::Words(_) | Self::Task(_) | Self::NameAside(_) => None,
            Self::Name(setting) | Self::Change(setting, _) => Some(*setting),
        }
    }

    pub fn in_words(&self, vocabulary: &dyn Vocabulary) -> String {
        match self {
            Self::Words(words) => words.clone(),
            Self::Name(setting) => vocabulary.name(*setting),
            Self::Change(setting, value) => vocabulary.change(*setting, value.as_deref()),
            Self::Task(task) if vocabulary.uses_positions() => format!("task {}", task.position),
            Self::Task(task) => task.to_string(),
            Self::NameAside(words) if vocabulary.uses_positions() => words.clone(),
            Self::NameAside(_) => String::new(),
        }
    }
}

impl Phrase {
    pub fn in_words(&self, vocabulary: &dyn Vocabulary) -> String {
        self.0.iter().map(|part| part.in_words(vocabulary)).collect()
    }

    /// The task at this submitted position.
    pub fn task(position: u64) -> Self {
        Self(vec![Part::Task(TaskMention { position, quoted_name: None, row: None })])
    }

    /// A task that the contract's words give as `task 3 ("Gates")`.
    pub fn named_task(position: u64, quoted_name: Option<&str>) -> Self {
        let Some(name) = quoted_name else { return Self::task(position) };
        Self::task(position).with_name(position, name, format!(" ({name})"))
    }

    /// Names a task that it mentions. The contract's words then end in ` (task 3 is "Gates")`.
    pub fn ending_with_name(self, position: u64, quoted_name: &str) -> Self {
        self.with_name(position, quoted_name, format!(" (task {position} is {quoted_name})"))
    }

    fn with_name(mut self, position: u64, quoted_name: &str, aside: String) -> Self {
        for task in self.tasks_mut().filter(|task| task.position == position) {
            task.quoted_name = Some(quoted_name.to_owned());
        }
        self.0.push(Part::NameAside(aside));
        self
    }

    /// The tasks that it mentions, for whoever knows their names or their rows.
    pub fn tasks_mut(&mut self) -> impl Iterator<Item = &mut TaskMention> {
        self.0.iter_mut().filter_map(|part| match part {
            Part::Task(task) => Some(task),
            _ => None,
        })
    }
}

impl Setting {
    /// An instruction to give this setting `value`.
    pub fn to(self, value: impl ToString) -> Phrase {
        Phrase(vec![Part::Change(self, Some(value.to_string()))])
    }

    /// An instruction to turn this setting on, or to give it a value of the user's choice.
    pub fn choose(self) -> Phrase {
        Phrase(vec![Part::Change(self, None)])
    }
}

impl From<String> for Phrase {
    fn from(words: String) -> Self {
        Self(vec![Part::Words(words)])
    }
}

impl From<&str> for Phrase {
    fn from(words: &str) -> Self {
        words.to_owned().into()
    }
}

impl From<Setting> for Phrase {
    fn from(setting: Setting) -> Self {
        Self(vec![Part::Name(setting)])
    }
}

impl<More: Into<Self>> Add<More> for Phrase {
    type Output = Self;

    fn add(mut self, more: More) -> Self {
        self.0.extend(more.into().0);
        self
    }
}
