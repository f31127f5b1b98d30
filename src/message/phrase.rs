//! Text in which the settings are still values, and the vocabularies that put them into words.

use std::ops::Add;

use super::Setting;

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
}

/// One audience's words for the settings.
pub(crate) trait Vocabulary {
    fn name(&self, setting: Setting) -> String;

    /// An instruction that starts with a verb, such as `give --setup 5`.
    fn change(&self, setting: Setting, value: Option<&str>) -> String;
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
}

impl Part {
    pub fn setting(&self) -> Option<Setting> {
        match self {
            Self::Words(_) => None,
            Self::Name(setting) | Self::Change(setting, _) => Some(*setting),
        }
    }

    pub fn in_words(&self, vocabulary: &dyn Vocabulary) -> String {
        match self {
            Self::Words(words) => words.clone(),
            Self::Name(setting) => vocabulary.name(*setting),
            Self::Change(setting, value) => vocabulary.change(*setting, value.as_deref()),
        }
    }
}

impl Phrase {
    pub fn in_words(&self, vocabulary: &dyn Vocabulary) -> String {
        self.0.iter().map(|part| part.in_words(vocabulary)).collect()
    }

    /// Recognises the settings in a server's text, such as `max_batches is 2, but ...`.
    ///
    /// Every release sends and stores its errors as plain text in the contract's words, so this is
    /// the one place where text becomes structure. Only a word with a `_` or a `.` in it is taken
    /// for a field, since `sizes` and `name` are also English. Users' own text is in double quotes,
    /// and stays as it is.
    pub fn from_server_text(text: &str) -> Self {
        let is_in_field = |c: char| c.is_ascii_lowercase() || c == '_' || c == '.';
        let mut phrase = Self::default();
        let mut rest = text;
        let mut is_quoted = false;
        while let Some(first) = rest.chars().next() {
            let word = rest.split(|c| !is_in_field(c)).next().unwrap_or_default();
            let length = match first {
                '\\' => rest.chars().take(2).map(char::len_utf8).sum(),
                'a'..='z' => word.trim_end_matches('.').len(),
                _ => first.len_utf8(),
            };
            let token;
            (token, rest) = rest.split_at(length);
            is_quoted ^= token == "\"";
            phrase = match Setting::of_field(token) {
                Some(setting) if !is_quoted && token.contains(['_', '.']) => phrase + setting,
                _ => phrase + token,
            };
        }
        phrase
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

#[test]
fn a_servers_text_names_settings_outside_quotes() {
    for (text, in_flags) in [
        ("spec.rules.max_batches: is 0", "--max-batches: is 0"),
        ("is above max_batch_tasks.", "is above --max-batch-tasks."),
        ("chunk.sizes: the sizes have no name", "--size-column: the sizes have no name"),
        (r#""é \" setup_time" needs setup_time"#, r#""é \" setup_time" needs --setup"#),
        ("page_size: is 1.5", "page_size: is 1.5"),
    ] {
        assert_eq!(Phrase::from_server_text(text).in_words(&Flags), in_flags);
    }
}
