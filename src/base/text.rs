//! Wording that messages share.

use sha2::{Digest, Sha256};

/// The known word that a mistyped one most resembles.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let likeness = |other: &str| strsim::normalized_damerau_levenshtein(&word, &other.to_lowercase());
    let (best, _) = known
        .into_iter()
        .map(|other| (other, likeness(other) + strsim::jaro_winkler(&word, other)))
        .reduce(|best, next| if next.1 > best.1 { next } else { best })?;
    Some(best)
}

/// Whether two words are near enough for one to be offered for the other.
pub fn is_alike(word: &str, other: &str) -> bool {
    let [word, other] = [word, other].map(str::to_lowercase);
    other.starts_with(&word) || other.ends_with(&word) || strsim::jaro_winkler(&word, &other) > 0.8
}

/// Users' text as a job file would give it, for a remedy to show.
pub fn job_text(text: &str) -> String {
    printable(&toml::Value::from(text).to_string())
}

/// Users' text made safe for a terminal: control characters cannot move the cursor or start a line.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// Users' text quoted in a message, cut short if it is long.
pub fn quoted(text: &str) -> String {
    const MOST: usize = 60;
    let start: String = printable(text).chars().take(MOST).collect();
    if text.chars().count() > MOST { format!("`{start}...`") } else { format!("`{start}`") }
}

/// A spreadsheet would run text that starts like a formula. An apostrophe keeps it text.
pub fn spreadsheet_text(text: String) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula { format!("'{text}") } else { text }
}

/// "1 run", "2 runs".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few items, and how many are left out.
pub fn some_of(items: &[String], most: usize) -> String {
    and_more(items[..items.len().min(most)].join(", "), items.len().saturating_sub(most))
}

/// The start of a list, and how many items follow it.
pub fn and_more(start: String, more: usize) -> String {
    if more > 0 { format!("{start} and {more} more") } else { start }
}

/// A path from a folder, with no `/./` in it.
pub fn joined(dir: &std::path::Path, path: &str) -> std::path::PathBuf {
    dir.join(path).components().collect()
}

/// SHA-256, in hexadecimal.
pub fn digest(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The same for a file of any size.
pub fn digest_of_file(path: &std::path::Path) -> std::io::Result<String> {
    let (mut file, mut hash, mut buffer) = (std::fs::File::open(path)?, Sha256::new(), vec![0; 1 << 20]);
    loop {
        match std::io::Read::read(&mut file, &mut buffer)? {
            0 => return Ok(hexadecimal(&hash.finalize())),
            count => hash.update(&buffer[..count]),
        }
    }
}

/// A path from the root keeps only its last parts, since results get passed around. Other text stays as it is.
pub fn without_folders(text: &str) -> String {
    let end = text.rmatch_indices('/').nth(2).filter(|_| text.starts_with('/'));
    end.map_or_else(|| text.to_owned(), |(at, _)| format!("…{}", &text[at..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_the_nearest_word() {
        let known = ["access_min", "bypass_min", "max_centers", "max_changes"];
        assert_eq!(nearest("acess_min", known), Some("access_min"));
        assert_eq!(nearest("max_centres", known), Some("max_centers"));
        assert_eq!(nearest("access", known), Some("access_min"));
    }

    #[test]
    fn control_characters_do_not_reach_the_terminal() {
        assert_eq!(quoted("a\u{1b}[2J\nb"), "`a [2J b`");
    }
}
