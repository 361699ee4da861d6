//! What is odd in a table that can still be read. Each caution goes into the notes of every result, so none gives a
//! patient's id or position.

use super::columns::normalised;
use super::fitting::numbers_in;
use super::table::Table;
use crate::area::{Area, Matrix};
use crate::base::text::{job_text, quoted, some_of};

/// The most unread columns whose cells are looked at.
const MOST_SAMPLED: usize = 40;

/// A caution if `column` is absent and an unread header has one of `words`. `effect` is the consequence.
pub fn unread_column(table: &Table<'_>, column: &str, words: &[&str], effect: &str) -> Option<String> {
    let has_word = |header: &&str| {
        let parts = header.split(|c: char| !c.is_alphabetic()).map(normalised);
        parts.into_iter().any(|part| words.iter().any(|word| part == *word || (word.len() > 4 && part.contains(word))))
    };
    let (role, header) = (table.role, quoted(table.unused().find(has_word).filter(|_| !table.has(column))?));
    Some(format!(
        "No column is read as `{column}`, so {effect}. If {header} is it, set `area.columns.{role}.{column}`."
    ))
}

/// For a table with no weights: the unread columns of numbers, any of which might hold counts.
pub fn unread_numbers(table: &Table<'_>) -> Option<String> {
    let is_numeric = |&(index, _): &(usize, &str)| numbers_in(&table.sample(index)).is_some();
    let headers: Vec<_> =
        table.unused_at().take(MOST_SAMPLED).filter(is_numeric).map(|(_, header)| quoted(header)).collect();
    (!headers.is_empty()).then(|| {
        format!(
            "Each demand row counts once, and the numbers in {} are ignored. If those are counts, name their column in `area.columns.demand.weight`.",
            some_of(&headers, 12)
        )
    })
}

pub fn of_population(header: &str) -> String {
    format!(
        "Each demand row counts once, whatever its population. To count people, set `area.columns.demand.weight = {}`.",
        job_text(header)
    )
}

/// What the user's matrix leaves out.
pub fn ground_cautions(area: &Area, matrix: &Matrix) -> Vec<String> {
    let pairs = area.demand.len() * area.hospitals.len();
    let gaps = Some(matrix.gaps()).filter(|&gaps| gaps > 0).map(|gaps| {
        format!("In the ground matrix {gaps} of {pairs} pairs are empty or absent, and count as unreachable.")
    });
    matrix.remarks.lines().map(str::to_owned).chain(gaps).collect()
}
