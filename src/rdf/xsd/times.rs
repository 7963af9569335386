//! Dates, times and durations.

use std::fmt::Write;

use super::digits::{fraction, is_digits, significant};

/// The days of a month. Whether a year leaps shows in its last four digits.
fn days_in(month: u32, year: Option<&str>) -> u32 {
    let leaps = |year: &str| {
        year[year.len() - 4..].parse::<u32>().is_ok_and(|year| year % 4 == 0 && (year % 100 != 0 || year % 400 == 0))
    };
    match month {
        2 if year.is_none_or(leaps) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

fn next_year(year: &str) -> Option<String> {
    let next = year.parse::<i128>().ok()?.checked_add(1)?;
    Some(format!("{}{:04}", if next < 0 { "-" } else { "" }, next.unsigned_abs()))
}

/// The canonical form of a time zone, which may be absent.
fn zone(text: &str) -> Option<&str> {
    if matches!(text, "" | "Z") {
        return Some(text);
    }
    let (hours, minutes) = text.strip_prefix(['+', '-'])?.split_once(':')?;
    let is_valid = [hours, minutes].iter().all(|part| part.len() == 2 && is_digits(part))
        && minutes < "60"
        && (hours, minutes) <= ("14", "00");
    is_valid.then_some(if (hours, minutes) == ("00", "00") { "Z" } else { text })
}

/// `None` if `name` is not a type of date or time.
pub(super) fn moment(name: &str, value: &str) -> Option<Option<String>> {
    let layout = match name {
        "dateTime" | "dateTimeStamp" => "Y-M-DTh:m:s",
        "date" => "Y-M-D",
        "time" => "h:m:s",
        "gYearMonth" => "Y-M",
        "gYear" => "Y",
        "gMonthDay" => "--M-D",
        "gDay" => "---D",
        "gMonth" => "--M",
        _ => return None,
    };
    Some(canonical_moment(layout, value, name == "dateTimeStamp"))
}

fn canonical_moment(layout: &str, value: &str, needs_zone: bool) -> Option<String> {
    const FIELDS: &str = "MDhms";
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let (mut rest, mut year, mut fields, mut decimals) = (value, None, [1, 1, 0, 0, 0], "");
    for symbol in layout.chars() {
        if symbol == 'Y' {
            let unsigned = rest.strip_prefix('-').unwrap_or(rest);
            let length =
                Some(digits(unsigned)).filter(|length| *length == 4 || *length > 4 && !unsigned.starts_with('0'))?;
            let (found, after) = rest.split_at(rest.len() - unsigned.len() + length);
            (year, rest) = (Some(if found == "-0000" { "0000" } else { found }.to_owned()), after);
        } else if let Some(field) = FIELDS.find(symbol) {
            let (two, after) = rest.split_at_checked(2).filter(|(two, _)| is_digits(two))?;
            (fields[field], rest) = (two.parse::<u32>().ok()?, after);
        } else {
            rest = rest.strip_prefix(symbol)?;
        }
    }
    if let Some(after) = rest.strip_prefix('.').filter(|after| layout.ends_with('s') && digits(after) > 0) {
        (decimals, rest) = after.split_at(digits(after));
    }
    let ([month, day, hour, minute, second], zone) =
        (&mut fields, zone(rest).filter(|zone| !needs_zone || !zone.is_empty())?);
    let ends_day = (*hour, *minute, *second) == (24, 0, 0) && fraction(decimals).is_empty();
    if !(1..=12).contains(month)
        || !(1..=days_in(*month, year.as_deref())).contains(day)
        || *hour > 23 && !ends_day
        || *minute > 59
        || *second > 59
    {
        return None;
    }
    if ends_day {
        (*hour, *day) = (0, *day % days_in(*month, year.as_deref()) + 1);
        *month = if *day == 1 { *month % 12 + 1 } else { *month };
        if let ((1, 1), Some(old)) = ((*month, *day), &mut year) {
            // A year too large to count on from stays as it is written.
            let Some(next) = next_year(old) else { return Some(value.to_owned()) };
            *old = next;
        }
    }
    let piece = |symbol: char| match FIELDS.find(symbol) {
        Some(field) => format!("{:02}", fields[field]),
        None if symbol == 'Y' => year.clone().unwrap_or_default(),
        None => symbol.to_string(),
    };
    Some(layout.chars().map(piece).collect::<String>() + &fraction(decimals) + zone)
}

/// `None` if `name` is not a type of duration.
pub(super) fn duration(name: &str, value: &str) -> Option<Option<String>> {
    let (allowed, zero) = match name {
        "duration" => (0..6, "PT0S"),
        "yearMonthDuration" => (0..2, "P0M"),
        "dayTimeDuration" => (2..6, "PT0S"),
        _ => return None,
    };
    let parsed = duration_fields(value)
        .filter(|(fields, _)| (0..6).all(|field| fields[field].is_none() || allowed.contains(&field)));
    // One too large to carry over stays as it is written.
    Some(parsed.map(|(fields, decimals)| match canonical_duration(fields, decimals) {
        Some(text) if text.is_empty() => zero.to_owned(),
        Some(text) => format!("{}P{text}", if value.starts_with('-') { "-" } else { "" }),
        None => value.to_owned(),
    }))
}

/// The digits of years, months, days, hours, minutes and seconds, and of the seconds' fraction.
fn duration_fields(value: &str) -> Option<([Option<&str>; 6], &str)> {
    let body = value
        .strip_prefix('-')
        .unwrap_or(value)
        .strip_prefix('P')
        .filter(|body| !body.is_empty() && !body.ends_with('T'))?;
    let (date, time) = body.split_once('T').unwrap_or((body, ""));
    let (mut halves, mut fields, mut decimals) = ([date, time], [None; 6], "");
    for (field, unit) in "YMDHMS".chars().enumerate() {
        let Some((mut number, rest)) = halves[field / 3].split_once(unit) else { continue };
        if unit == 'S' {
            (number, decimals) = number.split_once('.').unwrap_or((number, ""));
        }
        if number.len() + decimals.len() == 0 || !is_digits(number) || !is_digits(decimals) {
            return None;
        }
        (fields[field], halves[field / 3]) = (Some(number), rest);
    }
    (halves == ["", ""]).then_some((fields, decimals))
}

/// What follows the `P`; empty for no time at all.
fn canonical_duration(fields: [Option<&str>; 6], decimals: &str) -> Option<String> {
    let total = |weights: [u128; 6]| {
        let mut weighted = fields
            .iter()
            .zip(weights)
            .filter_map(|(digits, weight)| Some((digits.filter(|digits| !digits.is_empty())?, weight)));
        weighted.try_fold(0u128, |sum, (digits, weight)| {
            sum.checked_add(significant(digits).parse::<u128>().ok()?.checked_mul(weight)?)
        })
    };
    let (months, seconds, decimals) =
        (total([12, 1, 0, 0, 0, 0])?, total([0, 0, 86_400, 3600, 60, 1])?, fraction(decimals));
    let mut halves = [String::new(), String::new()];
    let counts = [months / 12, months % 12, seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60];
    for (field, (count, unit)) in
        counts.into_iter().zip("YMDHM".chars()).enumerate().filter(|(_, (count, _))| *count > 0)
    {
        write!(halves[field / 3], "{count}{unit}").ok()?;
    }
    if seconds % 60 > 0 || !decimals.is_empty() {
        write!(halves[1], "{}{decimals}S", seconds % 60).ok()?;
    }
    Some(if halves[1].is_empty() { halves[0].clone() } else { halves.join("T") })
}
