//! The periods of pandas, such as a month or a quarter. Arrow and Parquet hold only their numbers.

use std::fmt::{self, Write};

use super::{Notation, SECOND, TableValue};

/// The days on which a week can end. Week 0 of the first ends on 1969-12-28.
const LAST_DAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];

/// Writes a period as pandas prints it: `2020-01` for the number 600 of the frequency `M`.
pub fn write(ordinal: i64, frequency: &str, out: &mut String) -> fmt::Result {
    // `2M` is counted in months as `M` is, and `Q-MAR` has the numbers and the names of `Q-DEC`.
    let frequency = frequency.trim_start_matches(|c: char| c.is_ascii_digit());
    let (unit, end) = frequency.split_once('-').unwrap_or((frequency, "SUN"));
    let count = i128::from(ordinal);
    let year = |per_year| 1970 + count.div_euclid(per_year);
    let second = i128::from(SECOND);
    // The second name of a unit is that of pandas before 2.2.
    match unit {
        "Y" | "A" => write!(out, "{}", year(1)),
        "Q" => write!(out, "{}Q{}", year(4), count.rem_euclid(4) + 1),
        "M" => write!(out, "{}-{:02}", year(12), count.rem_euclid(12) + 1),
        "W" if let Some(weekday) = LAST_DAYS.iter().position(|&day| day == end) => {
            let last = count * 7 + weekday as i128 - 4;
            write_day(last - 6, out)?;
            out.push('/');
            write_day(last, out)
        }
        // Business days are five to the week, and 1970-01-01 was a Thursday.
        "B" => write_day(count + (count + 3).div_euclid(5) * 2, out),
        "D" => write_day(count, out),
        "h" | "H" => write_start(count * 3600 * second, "12:00", out),
        "min" | "T" => write_start(count * 60 * second, "12:00", out),
        "s" | "S" => write_start(count * second, "12:00:00", out),
        "ms" | "L" => write_start(count * 1_000_000, "12:00:00.000", out),
        "us" | "U" => write_start(count * 1000, "12:00:00.000000", out),
        "ns" | "N" => write_start(count, "12:00:00.000000000", out),
        _ => write!(out, "period {ordinal} of {frequency}"),
    }
}

fn write_day(days: i128, out: &mut String) -> fmt::Result {
    let days = days.try_into().unwrap_or(i64::MAX);
    Notation::DataFrame.write(TableValue::Date { days }, out)
}

/// Writes the moment at which a period starts, with as many digits in its time as `example` has.
fn write_start(nanoseconds: i128, example: &str, out: &mut String) -> fmt::Result {
    let day = i128::from(super::DAY);
    write_day(nanoseconds.div_euclid(day), out)?;
    let time = nanoseconds.rem_euclid(day);
    let seconds = time / i128::from(SECOND);
    let clock = format!(
        "{:02}:{:02}:{:02}.{:09}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60,
        time % i128::from(SECOND)
    );
    write!(out, " {}", &clock[..example.len()])
}
