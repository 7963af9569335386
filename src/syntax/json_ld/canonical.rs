//! Numbers as JSON-LD spells them, and JSON as RFC 8785 does.

use std::io::Write;

use super::tape::{Kind, Tape};
use crate::syntax::lexer::{Parsed, fault};
use crate::sys::with_stack;

/// From here on a whole number is a double too.
const INTEGERS_BELOW: f64 = 1e21;

impl Tape<'_> {
    fn double(&self, number: usize) -> Parsed<f64> {
        match String::from_utf8_lossy(self.source(number)).parse::<f64>() {
            // Both standards spell a negative zero as zero.
            Ok(value) if value.is_finite() => Ok(value + 0.0),
            _ => fault(self[number].start, "the number is too large for a double"),
        }
    }

    /// Appends the lexical form of a number, and returns whether it is that of a double.
    pub(super) fn push_number(&self, number: usize, as_double: bool, out: &mut Vec<u8>) -> Parsed<bool> {
        let written = self.source(number);
        let digits = written.strip_prefix(b"-").unwrap_or(written);
        // A detour through a double would change the last digits of a long identifier.
        if !as_double && digits.len() <= 21 && digits.iter().all(u8::is_ascii_digit) {
            out.extend_from_slice(if digits == b"0" { digits } else { written });
            return Ok(false);
        }
        let value = self.double(number)?;
        if !as_double && value.fract() == 0.0 && value.abs() < INTEGERS_BELOW {
            _ = write!(out, "{value:.0}");
            return Ok(false);
        }
        let rounded = format!("{value:.15e}");
        let (mantissa, exponent) = rounded.split_once('e').expect("an exponent");
        let mantissa = mantissa.trim_end_matches('0');
        _ = write!(out, "{mantissa}{}E{exponent}", if mantissa.ends_with('.') { "0" } else { "" });
        Ok(true)
    }

    fn characters(&self, string: usize) -> Parsed<String> {
        Ok(String::from_utf8_lossy(&self.unescaped(string)?).into_owned())
    }

    /// Appends a value in the JSON Canonicalization Scheme. serde_json escapes strings as that demands.
    pub(super) fn push_json(&self, value: usize, out: &mut String) -> Parsed<()> {
        let quoted = |text: String| serde_json::Value::String(text).to_string();
        match self[value].kind {
            Kind::Null | Kind::Boolean => *out += &String::from_utf8_lossy(self.source(value)),
            Kind::Number => *out += ryu_js::Buffer::new().format_finite(self.double(value)?),
            Kind::Bare | Kind::Plain | Kind::Escaped => *out += &quoted(self.characters(value)?),
            Kind::Array | Kind::Hole => {
                let mut items = self.children(value);
                out.push('[');
                while let Some(item) = items.item(self) {
                    out.extend((item > value + 1).then_some(','));
                    with_stack(|| self.push_json(item, out))?;
                }
                out.push(']');
            }
            Kind::Object => {
                let (mut keys, mut entries) = (self.children(value), Vec::new());
                while let Some(key) = keys.key(self) {
                    entries.push((self.characters(key)?, key));
                }
                entries.sort_by(|a, b| a.0.encode_utf16().cmp(b.0.encode_utf16()));
                if let Some(pair) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                    return fault(self[pair[1].1].start, "invalid JSON literal: an object has this key twice");
                }
                out.push('{');
                for (index, (name, key)) in entries.into_iter().enumerate() {
                    out.extend((index > 0).then_some(','));
                    *out += &quoted(name);
                    out.push(':');
                    with_stack(|| self.push_json(key + 1, out))?;
                }
                out.push('}');
            }
        }
        Ok(())
    }
}
