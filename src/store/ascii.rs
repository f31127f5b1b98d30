//! Text for a database whose encoding lacks most characters, such as PostgreSQL's LATIN1.

use std::fmt::Write;

use super::database::Dialect;

/// The same JSON, with escapes if the database needs them.
pub(super) fn json(dialect: &Dialect, json: String) -> String {
    if dialect.holds_unicode || json.is_ascii() {
        return json;
    }
    json.encode_utf16().fold(String::new(), |mut escaped, unit| {
        match u8::try_from(unit) {
            Ok(byte @ ..0x80) => escaped.push(char::from(byte)),
            _ => drop(write!(escaped, "\\u{unit:04x}")),
        }
        escaped
    })
}

/// The message itself, or a JSON string of it if it needs escapes. No message starts with a quote.
pub(super) fn stored_message(dialect: &Dialect, message: &str) -> String {
    if dialect.holds_unicode || message.is_ascii() {
        return message.to_owned();
    }
    json(dialect, serde_json::Value::from(message).to_string())
}

pub(super) fn read_message(stored: &str) -> String {
    serde_json::from_str(stored).unwrap_or_else(|_| stored.to_owned())
}
