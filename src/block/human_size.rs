//! Sizes as people read and type them.

use core::fmt;
use core::str::FromStr;

use crate::block::pad::pad;

/// Displays a number of bytes in binary units, such as `1.5 MiB`. A size is whole only if it is
/// exact: one byte short of 8 MiB is `8.0 MiB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HumanSize(
    /// The size in bytes.
    pub u64,
);

impl fmt::Display for HumanSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = u128::from(self.0);
        let tenths = |power| (10 * bytes + 1024_u128.pow(power) / 2) / 1024_u128.pow(power);
        let power = self.0.max(1).ilog(1024);
        // Rounding may carry it to the next unit.
        let power = power + u32::from(tenths(power) == 10 * 1024);
        let name = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize];
        let (whole, tenth) = (tenths(power) / 10, tenths(power) % 10);
        match bytes.is_multiple_of(1024_u128.pow(power)) {
            true => pad(f, format_args!("{whole} {name}")),
            false => pad(f, format_args!("{whole}.{tenth} {name}")),
        }
    }
}

/// Reads a number of bytes, perhaps with a fraction and a unit: `K` and `KiB` are 1024, `KB` is
/// 1000, and so on through `M`, `G`, `T`, `P` and `E`.
impl FromStr for HumanSize {
    type Err = InvalidSize;

    fn from_str(text: &str) -> Result<Self, InvalidSize> {
        let number = text.trim_end_matches(char::is_alphabetic);
        let size = unit(&text[number.len()..]).and_then(|unit| {
            let number = number.trim_end();
            let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
            let scale = 10_u128.checked_pow(fraction.len().try_into().ok()?)?;
            let digits = whole.chars().chain(fraction.chars()).try_fold(0_u128, |value, c| {
                value.checked_mul(10)?.checked_add(c.to_digit(10)?.into())
            });
            u64::try_from(digits.filter(|_| !whole.is_empty())?.checked_mul(unit)? / scale).ok()
        });
        size.map(Self).ok_or(InvalidSize(()))
    }
}

fn unit(suffix: &str) -> Option<u128> {
    if suffix.is_empty() || suffix == "B" {
        return Some(1);
    }
    let (prefix, rest) = suffix.split_at_checked(1)?;
    let power =
        ["K", "M", "G", "T", "P", "E"].iter().position(|it| it.eq_ignore_ascii_case(prefix))?;
    let (_, base) = [("", 1024_u128), ("iB", 1024), ("B", 1000)]
        .into_iter()
        .find(|(it, _)| it.eq_ignore_ascii_case(rest))?;
    Some(base.pow(power as u32 + 1))
}

/// Text that is no [`HumanSize`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InvalidSize(());

impl fmt::Display for InvalidSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            "a size is a number of bytes below 16 EiB, or one with a unit, as in 64M or 1.5GiB",
        )
    }
}

impl core::error::Error for InvalidSize {}
