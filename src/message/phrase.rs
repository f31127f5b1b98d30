//! Text in which the settings are still values, and the vocabularies that put them into words.

use std::ops::Add;

use serde::{Deserialize, Serialize};

use super::Setting;

/// Built by adding up its parts: `Phrase::from("is above ") + Setting::MaxBatchTasks`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Phrase(pub Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Part {
    /// Shown as it is to everyone, so users' own text is safe here.
    Words(String),
    /// A setting's name.
    Name(Setting),
    /// An instruction to change a setting, to the given value if there is one.
    Change(Setting, Option<String>),
}

/// One audience's words for the settings.
pub(crate) trait Vocabulary {
    fn name(&self, setting: Setting) -> String;

    /// An instruction, starting with a verb.
    fn change(&self, setting: Setting, value: Option<&str>) -> String;
}

/// The command line's words.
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

/// The wire contract's words: a field's own name, such as `max_batch_size`.
pub(crate) struct Fields;

impl Vocabulary for Fields {
    fn name(&self, setting: Setting) -> String {
        let path = setting.field().unwrap_or(setting.flag());
        path.rsplit('.').next().unwrap_or(path).to_owned()
    }

    fn change(&self, setting: Setting, value: Option<&str>) -> String {
        match value {
            Some(value) => format!("set {} to {value}", self.name(setting)),
            None => format!("set {}", self.name(setting)),
        }
    }
}

impl Phrase {
    pub fn in_words(&self, vocabulary: &dyn Vocabulary) -> String {
        let in_words = |part: &Part| match part {
            Part::Words(words) => words.clone(),
            Part::Name(setting) => vocabulary.name(*setting),
            Part::Change(setting, value) => vocabulary.change(*setting, value.as_deref()),
        };
        self.0.iter().map(in_words).collect()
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
