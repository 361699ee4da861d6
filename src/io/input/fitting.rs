//! Columns that change the answer, under headers that no list could hold. Both the header and the cells must fit, since
//! ages look like severity scores.

use itertools::Itertools;

use super::columns::normalised;
use super::numbers::{self, DecimalMark};

/// What registries write for an injury severity score that is not known.
pub const UNKNOWN_SCORES: [f64; 4] = [99.0, 999.0, -1.0, -2.0];
/// What is counted, what says only that it is, and what says which ones.
const COUNTED: [&str; 9] =
    ["patients", "cases", "demand", "discharges", "admissions", "incidents", "calls", "encounters", "casualties"];
const COUNTS: [&str; 9] = ["n", "count", "counts", "cnt", "freq", "frequency", "discwt", "trendwt", "perwt"];
const FILLERS: [&str; 13] =
    ["number", "num", "no", "nb", "of", "total", "tot", "annual", "yearly", "trauma", "per", "year", "expected"];
const AGE_GROUPS: [&str; 8] = ["adult", "pediatric", "paediatric", "peds", "child", "population", "age", "type"];

/// Gives a column's first cells.
type FirstCells<'a> = &'a dyn Fn() -> Vec<String>;

/// The numbers of some cells, if there are any and no other text.
pub fn numbers_in(cells: &[String]) -> Option<Vec<f64>> {
    let parse = |cell: &String| {
        [DecimalMark::Point, DecimalMark::Comma].into_iter().find_map(|mark| numbers::parse(cell, Some(mark)).ok())
    };
    let given = cells.iter().filter(|cell| !numbers::is_missing(cell));
    given.map(parse).collect::<Option<Vec<_>>>().filter(|numbers| !numbers.is_empty())
}

/// Amounts are not negative, and are not the rows' numbers.
fn are_amounts(cells: FirstCells<'_>) -> bool {
    numbers_in(&cells()).is_some_and(|all| {
        all.iter().all(|&number| number >= 0.0) && (all.len() < 4 || all.windows(2).any(|two| two[1] != two[0] + 1.0))
    })
}

fn letters(header: &str) -> String {
    normalised(header).replace(|c: char| c.is_ascii_digit(), "")
}

/// Whether a text is one or more of some words, run together.
fn is_made_of(text: &str, words: &[&str]) -> bool {
    text.is_empty() || words.iter().any(|word| text.strip_prefix(word).is_some_and(|rest| is_made_of(rest, words)))
}

pub fn counts_patients(header: &str, cells: FirstCells<'_>) -> bool {
    let name = letters(header);
    let singular = ["patient", "case", "discharge", "admission", "incident", "call", "encounter", "injury"];
    let is_count = || {
        let is_plural = COUNTED.iter().any(|word| name.contains(word))
            && is_made_of(&name, &[&COUNTED[..], &COUNTS, &FILLERS].concat());
        let rest = singular.iter().find_map(|word| name.strip_prefix(word)).filter(|rest| *rest != "n");
        is_plural
            || COUNTS.contains(&rest.unwrap_or(&name))
            || ["surveyweight", "sampleweight", "samplingweight"].contains(&&*name)
    };
    name.len() < 40 && is_count() && are_amounts(cells)
}

pub fn names_people(header: &str) -> bool {
    let name = letters(header);
    let words = ["population", "pop", "total", "tot", "estimate", "est", "census", "resident"];
    name.len() < 40
        && ((name.contains("pop") && is_made_of(&name, &words)) || ["people", "residents"].contains(&&*name))
}

pub fn counts_people(header: &str, cells: FirstCells<'_>) -> bool {
    names_people(header) && are_amounts(cells)
}

pub fn is_severity(header: &str, cells: FirstCells<'_>) -> bool {
    let name = letters(header);
    let words = [
        "iss",
        "injuryseverity",
        "score",
        "ais",
        "loc",
        "local",
        "icd",
        "derived",
        "calc",
        "calculated",
        "total",
        "final",
    ];
    let is_score = |score: &f64| (0.0..=75.0).contains(score) || UNKNOWN_SCORES.contains(score);
    name.len() < 40
        && words[..2].iter().any(|word| name.contains(word))
        && is_made_of(&name, &words)
        // A header such as `ISS15` may say whether the score is over 15.
        && numbers_in(&cells()).is_some_and(|scores| scores.iter().all(is_score) && scores.iter().any(|&score| (2.0..=75.0).contains(&score)))
}

/// Whether a cell says that a centre takes adults, if it says whom it takes.
pub fn takes_adults(cell: &str) -> Option<bool> {
    let text = normalised(cell);
    let children = ["pediatrics", "pediatric", "paediatrics", "paediatric", "peds", "childrens", "children"];
    let words =
        [&children[..], &["adults", "adult", "both", "combined", "and", "only", "trauma", "center", "centre"]].concat();
    let is_said = text.len() < 60 && !text.is_empty() && is_made_of(&text, &words);
    is_said.then(|| {
        ["adult", "both", "combined"].iter().any(|word| text.contains(word))
            || !children.iter().any(|word| text.contains(word))
    })
}

pub fn is_age_group(header: &str, cells: FirstCells<'_>) -> bool {
    let name = normalised(header);
    let is_named = AGE_GROUPS.iter().chain(&["designat", "serve", "categor"]).any(|word| name.contains(word));
    is_named && {
        let said =
            cells().iter().filter(|cell| !numbers::is_missing(cell)).map(|cell| takes_adults(cell)).collect_vec();
        !said.is_empty() && said.iter().all(Option::is_some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(text: &str) -> impl Fn() -> Vec<String> {
        move || text.split(' ').map(str::to_owned).collect()
    }

    #[test]
    fn a_column_fits_only_by_both_its_header_and_its_cells() {
        for header in
            ["n_patients", "Demand", "cases", "DISCWT", "Number of patients", "PatientCount", "cases_2023", "n"]
        {
            assert!(counts_patients(header, &cells("3 1 0.5 8")), "{header}");
            assert!(!counts_patients(header, &cells("1 2 3 4")) && !counts_patients(header, &cells("a b")), "{header}");
        }
        for header in ["case_no", "Patient Number", "age", "year", "total", "Number of Patients at Scene"] {
            assert!(!counts_patients(header, &cells("3 1 5 8")), "{header}");
        }
        assert!(counts_people("POP2020", &cells("30 10")) && !counts_people("pop_density", &cells("30 10")));
        assert!(is_severity("ISSAIS", &cells("25 -2 4")) && !is_severity("ISSAIS", &cells("25 80")));
        assert!(["age", "NISS", "TRISS", "issue"].iter().all(|header| !is_severity(header, &cells("25 9"))));
        assert!(!is_severity("ISS15", &cells("0 1")));
        assert_eq!(["Adult & Pediatric", "Pediatric only", "Acute"].map(takes_adults), [Some(true), Some(false), None]);
    }
}
