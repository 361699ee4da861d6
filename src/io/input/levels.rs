//! Trauma levels as people write them: 2, 2.0, II, Level II, or HIFLD's `LEVEL I, LEVEL II PEDIATRIC`.

use super::numbers::runs;

const PUNCTUATION: [char; 7] = [' ', '&', '-', '_', '(', ')', '\u{a0}'];
const NUMERALS: [&str; 6] = ["0", "i", "ii", "iii", "iv", "v"];
const FILLERS: [&str; 10] = ["and", "level", "lvl", "l", "trauma", "center", "centre", "adult", "only", "tc"];
/// Words for a designation that is not an adult trauma centre's.
const OTHERS: [&str; 4] = ["pediatric", "paediatric", "rehab", "rehabilitation"];
const NONE: [&str; 11] =
    ["", "no", "none", "non", "na", "null", "nota", "nondesignated", "notavailable", "undesignated", "notdesignated"];

/// The adult level from 1 to 5, or 0 for none. Gives nothing for any other text.
pub fn level(text: &str) -> Option<u8> {
    let text = text.to_lowercase().replace("n/a", "");
    // In "Level I & Pediatric", the level is the adults'.
    let text = if text.contains("adult") { text } else { text.replace('&', ",").replace(" and ", ",") };
    let is_filler = |word: &str| word.trim_matches(PUNCTUATION).is_empty() || FILLERS.contains(&word);
    let mut adult = None;
    for part in text.split([',', ';', '/']) {
        let words: Vec<_> = runs(part).map(String::from_utf8_lossy).filter(|word| !is_filler(word)).collect();
        let is_none = NONE.contains(&&*words.concat()) && (!words.is_empty() || !part.contains(char::is_alphabetic));
        let numeral =
            |word: &str| (0..6).find(|&level| word == NUMERALS[usize::from(level)] || word == level.to_string());
        let (others, words): (Vec<_>, Vec<_>) = words.into_iter().partition(|word| OTHERS.contains(&&**word));
        if is_none || (!others.is_empty() && words.len() <= 1 && !part.contains("adult")) {
            continue;
        }
        let [word] = &words[..] else { return None };
        let found = numeral(word)?;
        if adult.replace(found).is_some() || part.trim_start().starts_with('-') {
            return None;
        }
    }
    Some(adult.unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::level;

    #[test]
    fn levels_are_read_in_their_usual_spellings_and_no_others() {
        for text in [
            "2",
            "II",
            "ii",
            "Level II",
            "LEVEL-2",
            "L2",
            "Level II (Adult & Pediatric)",
            "Level II & Pediatric",
            "Level II and Level I Pediatric",
            "Level II Trauma Center",
            "LEVEL II, LEVEL I PEDIATRIC",
        ] {
            assert_eq!(level(text), Some(2), "{text}");
        }
        for text in [
            "",
            "-",
            "None",
            "N/A",
            "NOT AVAILABLE",
            "non-trauma",
            "Not a trauma center",
            "LEVEL I PEDIATRIC",
            "LEVEL II REHAB",
        ] {
            assert_eq!(level(text), Some(0), "{text}");
        }
        for text in [
            "6",
            "-2",
            "2.5",
            "2,5",
            "VI",
            "I/II",
            "PARC",
            "Adult Level I Pediatric Level II",
            "trauma center",
            "yes",
            "?",
            "Ⅱ",
        ] {
            assert_eq!(level(text), None, "{text}");
        }
    }
}
