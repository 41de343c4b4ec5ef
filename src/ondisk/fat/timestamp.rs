//! The dates and times of directory entries.

use core::fmt;

use crate::block::pad::pad;
use crate::ondisk::types::{FatDate, FatTime};

const FIRST_YEAR: u16 = 1980;
const LAST_YEAR: u16 = 2107;

/// A date and time that FAT can hold: from 1980 to 2107, in steps of 10 ms, in no time zone.
///
/// With the `jiff` feature it converts to and from `jiff::civil::DateTime`, to which the caller
/// gives the zone.
///
/// ```
/// use diskschema::fat::Timestamp;
///
/// let leap_day = Timestamp::new(2024, 2, 29)?.at(23, 59, 59, 990)?;
/// let (date, time, steps) = leap_day.encode();
/// assert_eq!(Timestamp::decode(date, time, steps)?.to_string(), "2024-02-29 23:59:59.99");
/// assert!(Timestamp::new(2100, 2, 29).is_err());
/// # Ok::<(), diskschema::fat::InvalidTimestamp>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    date: (u16, u8, u8),
    time: (u8, u8, u8, u16),
}

/// A date or a time that does not exist, or that FAT cannot hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InvalidTimestamp {
    part: &'static str,
    value: i32,
    first: u16,
    last: u16,
}

impl fmt::Display for InvalidTimestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} is {}, expected {} to {}", self.part, self.value, self.first, self.last)
    }
}

impl core::error::Error for InvalidTimestamp {}

fn within(
    part: &'static str,
    value: impl Into<i32>,
    first: u16,
    last: u16,
) -> Result<(), InvalidTimestamp> {
    let value = value.into();
    let holds = (i32::from(first)..=i32::from(last)).contains(&value);
    if holds { Ok(()) } else { Err(InvalidTimestamp { part, value, first, last }) }
}

impl Timestamp {
    /// The first moment of 1980.
    pub const MIN: Self = Self { date: (FIRST_YEAR, 1, 1), time: (0, 0, 0, 0) };

    /// Midnight at the start of a day.
    pub fn new(year: u16, month: u8, day: u8) -> Result<Self, InvalidTimestamp> {
        within("year", year, FIRST_YEAR, LAST_YEAR)?;
        within("month", month, 1, 12)?;
        let days = match month {
            2 if year.is_multiple_of(4) && year != 2100 => 29,
            2 => 28,
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        within("day", day, 1, days)?;
        Ok(Self { date: (year, month, day), ..Self::MIN })
    }

    /// The same day at this time, rounded down to 10 ms.
    pub fn at(
        self,
        hour: u8,
        minute: u8,
        second: u8,
        millisecond: u16,
    ) -> Result<Self, InvalidTimestamp> {
        within("hour", hour, 0, 23)?;
        within("minute", minute, 0, 59)?;
        within("second", second, 0, 59)?;
        within("millisecond", millisecond, 0, 999)?;
        Ok(Self { time: (hour, minute, second, millisecond / 10 * 10), ..self })
    }

    /// Reads the fields of a directory entry. `steps_of_10ms` is 0 where the entry has none.
    pub fn decode(
        date: FatDate,
        time: FatTime,
        steps_of_10ms: u8,
    ) -> Result<Self, InvalidTimestamp> {
        within("count of 10 ms steps", steps_of_10ms, 0, 199)?;
        let second = 2 * time.two_seconds() + steps_of_10ms / 100;
        Self::new(FIRST_YEAR + u16::from(date.years_since_1980()), date.month(), date.day())?.at(
            time.hour(),
            time.minute(),
            second,
            u16::from(steps_of_10ms % 100) * 10,
        )
    }

    /// The fields of a directory entry: the date, the time to 2 seconds, and the 10 ms steps.
    pub fn encode(self) -> (FatDate, FatTime, u8) {
        let ((year, month, day), (hour, minute, second, millisecond)) = (self.date, self.time);
        let (mut date, mut time) = (FatDate::default(), FatTime::default());
        let fitted = [
            date.set_years_since_1980((year - FIRST_YEAR) as u8),
            date.set_month(month),
            date.set_day(day),
            time.set_hour(hour),
            time.set_minute(minute),
            time.set_two_seconds(second / 2),
        ];
        debug_assert!(fitted.iter().all(Result::is_ok), "the constructors bound every part");
        (date, time, second % 2 * 100 + (millisecond / 10) as u8)
    }

    /// The year, the month and the day.
    pub fn date(self) -> (u16, u8, u8) {
        self.date
    }

    /// The hour, the minute, the second and the millisecond.
    pub fn time(self) -> (u8, u8, u8, u16) {
        self.time
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((year, month, day), (hour, minute, second, millisecond)) = (self.date, self.time);
        let hundredths = millisecond / 10;
        pad(
            f,
            format_args!(
                "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{hundredths:02}"
            ),
        )
    }
}

#[cfg(feature = "jiff")]
impl From<Timestamp> for jiff::civil::DateTime {
    fn from(timestamp: Timestamp) -> Self {
        let ((year, month, day), (hour, minute, second, millisecond)) =
            (timestamp.date, timestamp.time);
        let [month, day, hour, minute, second] =
            [month, day, hour, minute, second].map(u8::cast_signed);
        let nanosecond = i32::from(millisecond) * 1_000_000;
        jiff::civil::datetime(year.cast_signed(), month, day, hour, minute, second, nanosecond)
    }
}

/// Rounds down to 10 ms.
#[cfg(feature = "jiff")]
impl TryFrom<jiff::civil::DateTime> for Timestamp {
    type Error = InvalidTimestamp;

    fn try_from(civil: jiff::civil::DateTime) -> Result<Self, InvalidTimestamp> {
        within("year", civil.year(), FIRST_YEAR, LAST_YEAR)?;
        let parts = [civil.month(), civil.day(), civil.hour(), civil.minute(), civil.second()];
        let [month, day, hour, minute, second] = parts.map(i8::cast_unsigned);
        Self::new(civil.year().cast_unsigned(), month, day)?.at(
            hour,
            minute,
            second,
            civil.millisecond().cast_unsigned(),
        )
    }
}
