use super::*;

fn verdict(name: &str, value: &str) -> Verdict {
    judge(value, &format!("<http://www.w3.org/2001/XMLSchema#{name}>"))
}

/// A type, its well-typed forms each with its canonical one after a `>`, and ill-typed forms.
const CASES: &[(&str, &str, &str)] = &[
    ("boolean", "1>true|0>false|true", "TRUE||2| true"),
    (
        "decimal",
        "+0100.50>100.5|-.0>0|1.>1|.5>0.5|-000123456789012345678901234567890123456789012345.10>-123456789012345678901234567890123456789012345.1",
        ".|1e3|1,5|--1|+|١",
    ),
    ("integer", "007>7|-0>0|+1>1|99999999999999999999999999999999999999999999", "12.50|1.|| 1"),
    ("byte", "-128|+127>127", "128|-129"),
    ("unsignedLong", "18446744073709551615|-0>0", "18446744073709551616|-1|999999999999999999999999999999999999999999"),
    ("negativeInteger", "-1|-999999999999999999999999999999999999999999", "0|-0"),
    ("positiveInteger", "01>1", "0"),
    (
        "double",
        "1>1.0E0|-0>-0.0E0|+INF>INF|NaN|100.50e-1>1.005E1|1e400>INF|.1e1>1.0E0",
        "inf|nan|-NaN|1e|e1|1e1.5|0x10|Infinity",
    ),
    ("float", "0.1>1.0E-1|16777217>1.6777216E7", "1f"),
    (
        "dateTime",
        "2020-02-29T24:00:00+00:00>2020-03-01T00:00:00Z|-0001-12-31T24:00:00.0>0000-01-01T00:00:00|2021-05-06T07:08:09.100-14:00>2021-05-06T07:08:09.1-14:00",
        "2021-02-29T00:00:00|2021-01-01T24:00:01|2021-01-01T00:00|2021-01-01T00:00:60|2021-01-01T00:00:00.|2021-01-01T00:00:00+14:01",
    ),
    ("dateTimeStamp", "2021-01-01T00:00:00-00:00>2021-01-01T00:00:00Z", "2021-01-01T00:00:00"),
    (
        "date",
        "2000-02-29|12345-01-01Z|-0000-01-01>0000-01-01",
        "2021-02-31|1900-02-29|01234-01-01|21-01-01|2021-1-1|2021-00-10|+2021-01-01",
    ),
    ("time", "24:00:00>00:00:00|12:00:00.000>12:00:00", "25:00:00|12:00|é2:00:00"),
    ("gYear", "1743|-0044|2020-05:00", "743|2020-05"),
    ("gYearMonth", "2020-05", "2020-13"),
    ("gMonthDay", "--02-29", "--02-30"),
    ("gDay", "---31", "---32"),
    ("gMonth", "--12Z", "--12--"),
    (
        "duration",
        "P13M>P1Y1M|PT90061.50S>P1DT1H1M1.5S|-P0Y>PT0S|-PT.5S>-PT0.5S|P999999999999999999999999999999999999999999Y",
        "P|PT|P1S|P1M1Y|P1DT|P1.5Y|P-1Y|PT.S",
    ),
    ("yearMonthDuration", "P0Y>P0M|P24M>P2Y", "P1D"),
    ("dayTimeDuration", "PT48H>P2D|PT1M", "P1M"),
    ("hexBinary", "0fb7>0FB7|", "F|0G"),
    ("base64Binary", "YW Jj>YWJj|YQ==|YWI=|", "YQ|YR==|YWJ=|Y===| YWJj|YW\nJj"),
    ("string", "any\u{1}", "\0|\u{FFFF}"),
    ("normalizedString", " a  b", "a\nb"),
    ("token", "a b", " a|a  b"),
    ("language", "en-GB|x-1", "en_GB|1a|toolonglang|"),
    ("Name", "a:b.c|_é", "1a|a b"),
    ("NCName", "a-1", "a:b|:a"),
    ("NMTOKEN", "1:a", "a,b|"),
];

#[test]
fn lexical_spaces_and_canonical_forms() {
    for (name, well_typed, ill_typed) in CASES {
        for (value, canonical) in well_typed.split('|').map(|case| case.split_once('>').unwrap_or((case, case))) {
            for form in [value, canonical] {
                assert_eq!(verdict(name, form), Verdict::WellTyped(canonical.to_owned()), "{form:?} as {name}");
            }
        }
        ill_typed
            .split('|')
            .for_each(|value| assert_eq!(verdict(name, value), Verdict::IllTyped, "{value:?} as {name}"));
    }
    assert_eq!(verdict("QName", "a b"), Verdict::UnknownType);
}

#[test]
fn xml_literals() {
    let is_well_typed = |value: &str| judge(value, rdf!("XMLLiteral")) != Verdict::IllTyped;
    let deep = "<a>".repeat(20_000) + &"</a>".repeat(20_000);
    assert!(["", "a &amp; <b x='1'/> c", "<p:a xmlns:p='x:'/>", &deep].into_iter().all(is_well_typed));
    assert!(!["<", "<a>", "a & b", "<p:a/>", "</r><r>", "&nbsp;"].into_iter().any(is_well_typed));
}

#[test]
fn a_canonical_double_has_the_same_value() {
    let mut random = fastrand::Rng::with_seed(90);
    for _ in 0..20_000 {
        let value = format!("{}.{}e{}", random.i64(..) >> random.u32(..64), random.u32(..), random.i32(-330..320));
        let Verdict::WellTyped(canonical) = verdict("double", &value) else { panic!("{value}") };
        assert_eq!(canonical.parse::<f64>().unwrap().to_bits(), value.parse::<f64>().unwrap().to_bits());
    }
}
