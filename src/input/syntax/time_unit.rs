//! Units of time, as headers, cells and flags write them.

use std::fmt;
use std::time::Duration;

use crate::problem::Decimal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TimeUnit {
    Seconds,
    Minutes,
    Hours,
    Days,
    Weeks,
}

const SPELLINGS: [(TimeUnit, &str); 5] = [
    (TimeUnit::Seconds, "seconds second secs sec s sek sekunden secondes segundos с сек 秒"),
    (TimeUnit::Minutes, "minutes minute mins min m mn minuten minutos minuti мин 分 分钟"),
    (
        TimeUnit::Hours,
        "hours hour hrs hr h std stunden stunde heures heure horas hora ore uur ч час 小时 時間",
    ),
    (
        TimeUnit::Days,
        "days day d dys edays eday tage tag jours jour días dias día dia giorni dagen дн дней 天 日",
    ),
    (TimeUnit::Weeks, "weeks week wks wk w wochen woche semaines semanas"),
];

impl TimeUnit {
    pub fn named(word: &str) -> Option<Self> {
        let word = word.trim_end_matches(['.', '?']).to_lowercase();
        let spelt = |spellings: &str| spellings.split(' ').any(|spelling| spelling == word);
        SPELLINGS.iter().find(|(_, spellings)| spelt(spellings)).map(|(unit, _)| *unit)
    }

    pub fn lasting(length: Duration) -> Option<Self> {
        SPELLINGS.iter().map(|(unit, _)| *unit).find(|unit| unit.length() == length)
    }

    pub fn length(self) -> Duration {
        Duration::from_secs(self.seconds() as u64)
    }

    pub fn seconds(self) -> i128 {
        [1, 60, 3600, 86_400, 604_800][self as usize]
    }

    /// Converts `value` exactly. An error has no subject: the caller puts the value before it.
    pub fn convert(self, value: Decimal, to: Self) -> Result<Decimal, String> {
        if self == to || value == Decimal::default() {
            return Ok(value);
        }
        if self.max(to) >= Self::Days {
            return Err(format!(
                "is in {self} and the others in {to}, but a working day or week has no fixed length; write them in one unit"
            ));
        }
        // Dividing by 3600 adds at most four decimals, unless the result recurs for ever.
        let places = value.places() + 4;
        let seconds = value.units_at(places).and_then(|units| units.checked_mul(self.seconds()));
        let exact = seconds.filter(|seconds| seconds % to.seconds() == 0);
        exact.map(|seconds| Decimal::new(seconds / to.seconds(), places)).ok_or_else(|| {
            format!("is no exact number of {to}, which the others are in; write them in one unit")
        })
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(SPELLINGS[*self as usize].1.split(' ').next().unwrap_or_default())
    }
}
