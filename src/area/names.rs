//! Finds a hospital by what people call it.

use itertools::Itertools;

use super::Area;

/// A name's words in lower case, each between spaces.
fn spaced(name: &str) -> String {
    let name = name.to_lowercase().replace(['\'', '’'], "");
    format!(" {} ", name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).join(" "))
}

impl Area {
    /// The hospital with some id, or else the only one with that name, or with those words in its name.
    pub fn hospital_named(&self, text: &str) -> Option<usize> {
        self.hospitals.get_index_of(text).or_else(|| {
            // A number that is no id is a slip, and not a part of a name.
            let wanted = Some(spaced(text)).filter(|_| text.contains(char::is_alphabetic))?;
            let named = self.hospitals.iter().enumerate().filter(|(_, (id, site))| **id != site.name);
            let names =
                named.map(|(at, (_, site))| (at, spaced(&site.name))).filter(|(_, name)| name.contains(&wanted));
            let (whole, partly): (Vec<_>, Vec<_>) = names.partition(|(_, name)| *name == wanted);
            let found = if whole.is_empty() { partly } else { whole };
            found.into_iter().exactly_one().ok().map(|(at, _)| at)
        })
    }
}
