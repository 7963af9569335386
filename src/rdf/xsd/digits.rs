//! Runs of digits, as numbers and times have them.

pub(super) fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Digits without their leading zeros, but one at least.
pub(super) fn significant(digits: &str) -> &str {
    &digits[(digits.len() - digits.trim_start_matches('0').len()).min(digits.len().saturating_sub(1))..]
}

/// `.` and the digits without their trailing zeros, or nothing if none is left.
pub(super) fn fraction(digits: &str) -> String {
    let digits = digits.trim_end_matches('0');
    if digits.is_empty() { String::new() } else { format!(".{digits}") }
}
