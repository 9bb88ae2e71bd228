//! Times that get their offset from a zone, such as `2024-01-31T12:00[Europe/Stockholm]`.

use std::borrow::Cow;

use crate::Result;

#[cfg(feature = "time-zones")]
#[derive(Clone)]
pub struct Zone(jiff::tz::TimeZone);

#[cfg(feature = "time-zones")]
impl Zone {
    /// The zone called `name`, such as `Europe/Stockholm` or `+02:00`.
    pub fn named(name: &str) -> Option<Zone> {
        let name = if name == "Z" { "UTC" } else { name };
        let parser = jiff::fmt::temporal::DateTimeParser::new();
        parser.parse_time_zone(name).ok().map(Zone)
    }

    /// Its offset in seconds at the `local` time, if that is in the calendar.
    fn offset_at(&self, local: &str) -> Result<Option<i32>> {
        // A time without a date has no season, so it takes the offset of a fixed day.
        let moment = local
            .parse()
            .unwrap_or(jiff::civil::datetime(2000, 1, 1, 12, 0, 0, 0));
        let zoned = self.0.to_zoned_datetime(moment);
        Ok(zoned.ok().map(|zoned| zoned.offset().seconds()))
    }
}

/// Any name will do, and the first time that needs its offset is an error.
#[cfg(not(feature = "time-zones"))]
#[derive(Clone)]
pub struct Zone;

#[cfg(not(feature = "time-zones"))]
impl Zone {
    pub fn named(_: &str) -> Option<Zone> {
        Some(Zone)
    }

    fn offset_at(&self, _: &str) -> Result<Option<i32>> {
        Err(crate::without_feature("time zones", "time-zones"))
    }
}

/// A time, with a date or without, and with the offset of the zone that it names in brackets or
/// else of `zone`. It stays as it is if it has an offset, or is no time.
pub fn with_offset<'a>(text: &'a str, zone: Option<&Zone>) -> Result<Cow<'a, str>> {
    let bracketed = text.strip_suffix(']').and_then(|text| text.split_once('['));
    let local = bracketed.map_or(text, |(local, _)| local);
    let named = bracketed.and_then(|(_, name)| Zone::named(name));
    let clock = local
        .split_once(['T', ' '])
        .map_or(local, |(_, clock)| clock);
    let is_local = clock.contains(':') && !clock.contains(['Z', '+', '-']);
    if let Some(zone) = named.as_ref().or(zone).filter(|_| is_local)
        && let Some(seconds) = zone.offset_at(local)?
    {
        let sign = if seconds < 0 { '-' } else { '+' };
        let minutes = seconds.abs() / 60;
        return Ok(format!("{local}{sign}{:02}:{:02}", minutes / 60, minutes % 60).into());
    }
    Ok(text.into())
}
