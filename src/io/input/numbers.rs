//! Numbers with either decimal mark, and with or without groups of thousands.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Mark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unreadable {
    NotANumber,
    /// Such as 1,234 in a table that shows no decimal mark.
    Ambiguous,
}

/// Whether a cell is empty, or says so as R, pandas, SQL and spreadsheets do.
pub fn is_missing(text: &str) -> bool {
    text.is_empty()
        || ["na", "n/a", "#n/a", "null", "none", "nan", "<na>"].iter().any(|word| word.eq_ignore_ascii_case(text))
}

fn with_mark(text: &str, mark: Mark) -> Option<f64> {
    let (decimal, other) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let text = text.replace(['\u{2212}', '\u{2013}'], "-");
    let (whole, fraction) = text.split_once(decimal).unwrap_or((&text, ""));
    let digits = whole.strip_prefix(['-', '+']).unwrap_or(whole);
    let groups: Vec<&str> = digits.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && groups.concat().bytes().all(|byte| byte.is_ascii_digit());
    let point = if fraction.is_empty() { "" } else { "." };
    let plain = format!("{}{}{point}{fraction}", &whole[..whole.len() - digits.len()], groups.concat());
    (groups.len() == 1 || is_grouped).then(|| plain.parse().ok()).flatten()
}

/// The mark that a cell shows. Degrees have no thousands, so there any mark is decimal.
pub fn mark_shown(text: &str, is_degrees: bool) -> Option<Mark> {
    match [Mark::Point, Mark::Comma].map(|mark| with_mark(text, mark)) {
        [Some(_), None] => Some(Mark::Point),
        [None, Some(_)] => Some(Mark::Comma),
        [Some(a), Some(b)] if is_degrees && a != b => Some(if a.abs() < b.abs() { Mark::Point } else { Mark::Comma }),
        _ => None,
    }
}

/// `mark` is the table's. It decides only what could be read both ways.
#[inline]
pub fn parse(text: &str, mark: Option<Mark>) -> Result<f64, Unreadable> {
    if let (Ok(number), false) = (text.parse(), mark == Some(Mark::Comma)) {
        return Ok(number);
    }
    match ([Mark::Point, Mark::Comma].map(|mark| with_mark(text, mark)), mark) {
        ([Some(a), Some(b)], None) if a != b => Err(Unreadable::Ambiguous),
        ([_, Some(number)], Some(Mark::Comma)) | ([Some(number), _] | [None, Some(number)], _) => Ok(number),
        ([None, None], _) => Err(Unreadable::NotANumber),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_reads_both_ways_needs_the_tables_mark() {
        for text in ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.50", "+1.2345e3", "1,2345E+03"] {
            for mark in [None, Some(Mark::Point), Some(Mark::Comma)] {
                assert_eq!(parse(text, mark), Ok(1234.5), "{text}");
            }
        }
        let marks = [None, Some(Mark::Point), Some(Mark::Comma)];
        assert_eq!(marks.map(|mark| parse("1,234", mark)), [Err(Unreadable::Ambiguous), Ok(1234.0), Ok(1.234)]);
        assert_eq!(marks.map(|mark| parse("1.234", mark)), [Ok(1.234), Ok(1.234), Ok(1234.0)]);
        assert_eq!(parse("\u{2212}0,125", None), Ok(-0.125));
        for text in ["", ",", "1,2,3", "12 34", "1.2.3", "--1", "1,23.5"] {
            assert_eq!(parse(text, None), Err(Unreadable::NotANumber), "{text}");
        }
    }
}
