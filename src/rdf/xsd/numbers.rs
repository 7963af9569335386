//! Numbers. Integers and decimals stay text, so they have no limit on their size.

use std::fmt::LowerExp;
use std::str::FromStr;

use super::digits::{fraction, is_digits, significant};

pub(super) fn decimal(value: &str) -> Option<String> {
    let unsigned = value.strip_prefix(['+', '-']).unwrap_or(value);
    let (whole, rest) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if !is_digits(whole) || !is_digits(rest) || whole.len() + rest.len() == 0 {
        return None;
    }
    let magnitude = format!("{}{}", if whole.is_empty() { "0" } else { significant(whole) }, fraction(rest));
    Some(if value.starts_with('-') && magnitude != "0" { format!("-{magnitude}") } else { magnitude })
}

/// `None` if `name` is not `integer` or derived from it.
pub(super) fn integer(name: &str, value: &str) -> Option<Option<String>> {
    let (signed, unsigned) = (|bits: u32| -(1 << (bits - 1))..=(1 << (bits - 1)) - 1, |bits: u32| 0..=(1 << bits) - 1);
    let range = match name {
        "integer" => i128::MIN..=i128::MAX,
        "nonPositiveInteger" => i128::MIN..=0,
        "negativeInteger" => i128::MIN..=-1,
        "nonNegativeInteger" => 0..=i128::MAX,
        "positiveInteger" => 1..=i128::MAX,
        "long" => signed(64),
        "int" => signed(32),
        "short" => signed(16),
        "byte" => signed(8),
        "unsignedLong" => unsigned(64),
        "unsignedInt" => unsigned(32),
        "unsignedShort" => unsigned(16),
        "unsignedByte" => unsigned(8),
        _ => return None,
    };
    // What is too large to parse is beyond every bound but the open ones.
    let saturated =
        |canonical: &str| canonical.parse().unwrap_or(if canonical.starts_with('-') { i128::MIN } else { i128::MAX });
    Some(decimal(value).filter(|canonical| !value.contains('.') && range.contains(&saturated(canonical))))
}

/// The canonical form has the fewest digits that give the same value.
pub(super) fn floating<F: FromStr + LowerExp>(value: &str) -> Option<String> {
    if matches!(value, "INF" | "+INF" | "-INF" | "NaN") {
        return Some(value.trim_start_matches('+').to_owned());
    }
    let (mantissa, exponent) = value.split_once(['e', 'E']).unwrap_or((value, "0"));
    decimal(mantissa).and(integer("integer", exponent)?)?;
    let shortest = format!("{:e}", value.parse::<F>().ok()?);
    Some(match shortest.split_once('e') {
        Some((mantissa, exponent)) => {
            format!("{mantissa}{}E{exponent}", if mantissa.contains('.') { "" } else { ".0" })
        }
        // Too large for the type, which makes it infinite.
        None => shortest.to_uppercase(),
    })
}
