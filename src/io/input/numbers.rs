//! Numbers with either decimal mark, and with or without groups of thousands.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum DecimalMark {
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

/// Splits text into runs of digits, of letters, and of anything else.
pub fn runs(text: &str) -> impl Iterator<Item = &[u8]> {
    let class = |byte: &u8| (byte.is_ascii_digit(), byte.is_ascii_alphabetic());
    text.as_bytes().chunk_by(move |a, b| class(a) == class(b))
}

fn with_mark(text: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, other) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let text = text.replace(['\u{2212}', '\u{2013}'], "-");
    let (integer, fraction) = text.split_once(decimal).unwrap_or((&text, ""));
    let digits = integer.strip_prefix(['-', '+']).unwrap_or(integer);
    let groups: Vec<&str> = digits.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && groups.concat().bytes().all(|byte| byte.is_ascii_digit());
    let point = if fraction.is_empty() { "" } else { "." };
    let bare = format!("{}{}{point}{fraction}", &integer[..integer.len() - digits.len()], groups.concat());
    (groups.len() == 1 || is_grouped).then(|| bare.parse().ok()).flatten()
}

/// The decimal mark that a cell must have, if only one fits. Degrees have no thousands, so any mark in them is decimal.
pub fn mark_shown(text: &str, is_degrees: bool) -> Option<DecimalMark> {
    match [DecimalMark::Point, DecimalMark::Comma].map(|mark| with_mark(text, mark)) {
        [Some(_), None] => Some(DecimalMark::Point),
        [None, Some(_)] => Some(DecimalMark::Comma),
        [Some(a), Some(b)] if is_degrees && a != b => {
            Some(if a.abs() < b.abs() { DecimalMark::Point } else { DecimalMark::Comma })
        }
        _ => None,
    }
}

/// Reads a number. The table's decimal `mark` decides only a cell that could be read both ways.
#[inline]
pub fn parse(text: &str, mark: Option<DecimalMark>) -> Result<f64, Unreadable> {
    if let (Ok(number), false) = (text.parse(), mark == Some(DecimalMark::Comma)) {
        return Ok(number);
    }
    match ([DecimalMark::Point, DecimalMark::Comma].map(|mark| with_mark(text, mark)), mark) {
        ([Some(a), Some(b)], None) if a != b => Err(Unreadable::Ambiguous),
        ([_, Some(number)], Some(DecimalMark::Comma)) | ([Some(number), _] | [None, Some(number)], _) => Ok(number),
        ([None, None], _) => Err(Unreadable::NotANumber),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_reads_both_ways_needs_the_tables_mark() {
        for text in ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.50", "+1.2345e3", "1,2345E+03"] {
            for mark in [None, Some(DecimalMark::Point), Some(DecimalMark::Comma)] {
                assert_eq!(parse(text, mark), Ok(1234.5), "{text}");
            }
        }
        let marks = [None, Some(DecimalMark::Point), Some(DecimalMark::Comma)];
        assert_eq!(marks.map(|mark| parse("1,234", mark)), [Err(Unreadable::Ambiguous), Ok(1234.0), Ok(1.234)]);
        assert_eq!(marks.map(|mark| parse("1.234", mark)), [Ok(1.234), Ok(1.234), Ok(1234.0)]);
        assert_eq!(parse("\u{2212}0,125", None), Ok(-0.125));
        for text in ["", ",", "1,2,3", "12 34", "1.2.3", "--1", "1,23.5"] {
            assert_eq!(parse(text, None), Err(Unreadable::NotANumber), "{text}");
        }
    }
}
