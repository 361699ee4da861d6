//! What is odd in a table that can still be read. Each caution goes into the notes of every result, so none gives a
//! patient's id or position.

use super::columns::normalised;
use super::table::Table;
use crate::area::{Area, Matrix};
use crate::base::text::{printable, quoted};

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

/// An unread header that seems to count people, in a table with no weights.
pub fn unread_people(table: &Table<'_>) -> Option<String> {
    let is_people = |header: &&str| {
        let name = normalised(header);
        name.contains("population")
            || ["pop", "totpop", "totalpop"].contains(&name.trim_end_matches(|c: char| c.is_ascii_digit()))
    };
    table.unused().find(is_people).filter(|_| !table.has("weight") && !table.is_mapped("weight")).map(str::to_owned)
}

pub fn of_population(header: String) -> String {
    format!(
        "Each demand row counts once, whatever its population. To count people, set `area.columns.demand.weight = {}`.",
        printable(&toml::Value::from(header).to_string())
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
