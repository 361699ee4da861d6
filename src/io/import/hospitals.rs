//! Hospitals from HIFLD, or from a state's own list.

use std::collections::{BTreeMap, HashSet};

use itertools::Itertools;

use super::args::ImportArgs;
use super::centres::{self, is_specialised};
use super::codes;
use super::hospital_table::HospitalRow;
use super::ledger::{ELSEWHERE, Ledger, UNPLACED};
use crate::area::{Capacity, Hospital, Kind, Point, Profile};
use crate::base::error::Result;
use crate::base::text::{counted, quoted, some_of};
use crate::io::input::{
    Located, Placing, Positions, Reading, TableRow, is_age_group, level, level_column, takes_adults,
};
use crate::io::states::{self, States};

const GENERAL: [&str; 2] = ["GENERAL ACUTE CARE", "CRITICAL ACCESS"];
/// Hospitals of these types are kept only if they have a trauma designation for adults.
const IF_DESIGNATED: [&str; 2] = ["MILITARY", "SPECIAL"];
const OTHER_TYPES: [&str; 6] =
    ["CHILDREN", "CHRONIC DISEASE", "LONG TERM CARE", "PSYCHIATRIC", "REHABILITATION", "WOMEN"];
/// What a state's list may say of a hospital that takes no patients.
const CLOSED: [&str; 7] = ["closed", "inactive", "not operat", "non-operat", "not open", "ceased", "terminated"];
/// Words that stay in capitals, though they have a vowel.
const INITIALS: [&str; 17] = [
    "VA", "UH", "UC", "UCLA", "UCSF", "UPMC", "UAB", "UF", "UNC", "OSF", "OSU", "HCA", "NYU", "IU", "II", "CAMC", "UT",
];
const PARTICLES: [&str; 6] = ["OF", "AND", "THE", "AT", "FOR", "IN"];

/// What the rows held, for the remarks that follow the import.
#[derive(Default)]
struct Seen {
    ids: HashSet<String>,
    /// Every code, type and id of an open hospital in the area.
    words: HashSet<String>,
    unknown_codes: BTreeMap<String, usize>,
    state_codes: BTreeMap<codes::Code, usize>,
    dropped_centres: Vec<String>,
    unplaced: Vec<String>,
    /// Those that stand at the centre of a ZIP code's area or a county.
    coarse: Vec<String>,
    /// Of a state's own list: how its columns were read, and its datum.
    accounts: Vec<String>,
}

/// The hospitals, how many of them have each unknown trauma code, and what every result must repeat.
type ImportedHospitals = (Vec<HospitalRow>, BTreeMap<String, usize>, Vec<String>);

/// `is_near` says what is close to the border. For a list that names no states, `is_home` says what is in the area, and
/// whether that is in doubt.
pub fn read(
    args: &ImportArgs,
    (reading, placing): (&Reading, Placing<'_>),
    states: &States,
    (is_home, is_near): (impl Fn(Point) -> (bool, bool), impl Fn(Point) -> bool),
    ledger: &mut Ledger,
) -> Result<ImportedHospitals> {
    let mut found = Seen::default();
    let seen = &mut found;
    let mut hospitals = ledger.of("Hospitals").read_as(&args.hospitals, "hospitals", reading, |table| {
        // Only HIFLD's words for a hospital's type are known.
        let is_type = |kind: &str| GENERAL.iter().chain(&IF_DESIGNATED).chain(&OTHER_TYPES).contains(&kind);
        let is_status = |status: &str| ["OPEN", "CLOSED"].contains(&status);
        let is_mostly = |name: &str, is_known: &dyn Fn(&str) -> bool| {
            let cells = table.preview(name);
            10 * cells.iter().filter(|cell| is_known(&cell.to_uppercase())).count() >= 9 * cells.len()
        };
        let is_hifld = ["state", "type", "status", "trauma"].iter().all(|name| table.has(name))
            && is_mostly("type", &is_type)
            && is_mostly("status", &is_status);
        let id = table.optional(if is_hifld && table.has("source_id") { "source_id" } else { "id" });
        let positions = Positions::find(table, placing, &[])?;
        let trauma = if is_hifld && !table.is_mapped("level") { None } else { level_column(table) };
        let trauma = trauma.or_else(|| table.lenient("trauma").filter(|_| is_hifld));
        let [state, kind, status, city, county, helipad] =
            ["state", "type", "status", "city", "county", "helipad"].map(|name| table.lenient(name));
        let address = table.lenient("address");
        let age_group = trauma.filter(|_| !is_hifld).and_then(|_| table.fitting("age_group", is_age_group));
        let beds =
            ["licensed_beds", "beds", "total_beds", "bed_count"].into_iter().find_map(|name| table.lenient(name));
        let [name] = table.required([if id.is_some() && !table.has("name") { "id" } else { "name" }])?;
        seen.accounts.extend((!is_hifld).then(|| table.account()).into_iter().chain(positions.caution()));
        if trauma.is_none() {
            seen.accounts
                .push("No column gives trauma levels. Name it with --set area.columns.hospitals.level=HEADER.".into());
        }
        let only_state = states.0.iter().exactly_one().map_or("", |state| state.1);
        Ok(move |row: &mut TableRow<'_>| {
            let located = positions.read(row);
            let (point, state) =
                (located.point().ok_or(UNPLACED), Some(row.text(state)).filter(|state| is_hifld || !state.is_empty()));
            let (is_inside, is_by_border) = state.map_or_else(
                || point.as_ref().map_or((true, false), |&point| is_home(point)),
                |state| (states.holding(state).is_some(), false),
            );
            let (code, kind) = (row.text(trauma), row.text(kind).to_uppercase());
            let code = code.strip_suffix(".0").unwrap_or(code);
            let postal = state.map_or(only_state, |state| states::find(state).map_or(state, |state| state.1));
            let own_id = if id.is_some() { row.text(id).to_owned() } else { format!("H{}", row.line) };
            let mapped = args.trauma_codes.iter().rev().find(|(known, _)| known.eq_ignore_ascii_case(code));
            let own_code = codes::find(postal, code).filter(|_| mapped.is_none());
            let level = mapped.map(|&(_, level)| level).or(own_code.map(|code| code.level)).or_else(|| level(code));
            let is_for_children = takes_adults(row.text(age_group)) == Some(false);
            let level = if is_for_children { Some(0) } else { level };
            // Unless a distance is asked for, only centres come from beyond the border.
            let is_wanted = args.border_km.is_some() || level.is_some_and(|level| level > 0);
            if !(is_inside || (is_wanted && point.as_ref().is_ok_and(|&point| is_near(point)))) {
                return Err(ELSEWHERE);
            }
            let status = row.text(status).to_lowercase();
            if if is_hifld { status != "open" } else { CLOSED.iter().any(|word| status.contains(word)) } {
                return Err("closed".into());
            }
            let is_asked = args.hospital_types.iter().any(|asked| asked.eq_ignore_ascii_case(&kind))
                || args.kept_hospitals.contains(&own_id);
            seen.words.extend([code.to_uppercase(), kind.clone(), own_id.to_uppercase()]);
            if is_hifld
                && !(is_asked || GENERAL.contains(&&*kind) || (IF_DESIGNATED.contains(&&*kind) && level != Some(0)))
            {
                let centre = level.filter(|&level| level > 0);
                seen.dropped_centres
                    .extend(centre.map(|_| format!("{own_id} {} ({kind}, {code})", titled(row.text(name)))));
                return Err(format!("of type {kind}").into());
            }
            seen.unplaced.extend(point.is_err().then(|| titled(row.text(name))));
            let (point, id) = (point?, own_id);
            if id.is_empty() || !seen.ids.insert(id.clone()) {
                return Err("with no id of their own".into());
            }
            seen.coarse.extend(matches!(located, Located::Within(..)).then(|| titled(row.text(name))));
            if level.is_none() {
                *seen.unknown_codes.entry(code.to_owned()).or_default() += 1;
            }
            own_code.into_iter().for_each(|code| *seen.state_codes.entry(code).or_default() += 1);

            let known = |column| Some(row.text(column)).filter(|text| !text.eq_ignore_ascii_case("not available"));
            let [city, county] = [city, county].map(|column| titled(known(column).unwrap_or_default()));
            let level = level.unwrap_or(0);
            let profile = Profile {
                level,
                licensed_beds: beds.and_then(|beds| row.try_number(beds, &(1.0..=1e5))),
                eligible: (is_inside
                    && !is_asked
                    && level == 0
                    && (is_for_children || is_specialised(row.text(name)) || is_specialised(&kind)))
                .then_some(Kind::Plain),
                is_outside: !is_inside,
                city,
                ..Profile::default()
            };
            let helipad =
                known(helipad).and_then(|text| ["N", "Y"].iter().position(|flag| flag.eq_ignore_ascii_case(text)));
            let helipad = helipad.map_or_else(String::new, |flag| flag.to_string());
            let published = [code.to_owned(), kind.to_lowercase(), helipad, county, postal.to_owned()];
            let (name, kind) = (titled(row.text(name)), Kind::of_level(level));
            let hospital = Hospital { name, point, kind, capacity: Capacity::default(), profile };
            let address = known(address).unwrap_or_default().to_owned();
            Ok(HospitalRow { id, hospital, published, address, is_by_border })
        })
    })?;
    let is_vouched = |row: &HospitalRow| args.kept_hospitals.contains(&row.id);
    let corrections = centres::correct(&mut hospitals, is_vouched);
    let is_needless =
        |row: &mut HospitalRow| row.hospital.profile.is_outside && corrections.iter().any(|(id, _)| *id == row.id);
    let needless = hospitals.extract_if(.., is_needless).count();
    ledger.of("Hospitals").drop_kept(needless, ELSEWHERE);
    let notes =
        [("Dropped for having no position", &found.unplaced), ("Placed only by ZIP code or county", &found.coarse)];
    let notes = notes.into_iter().filter(|(_, names)| !names.is_empty());
    let notes = notes.map(|(what, names)| format!("{what}: {}.", some_of(names, 12)));
    let notes = notes.chain(centres::notes(&hospitals, &corrections, is_vouched)).collect_vec();
    ledger.remarks.extend(remarks(args, &hospitals, &found).into_iter().chain(notes.clone()));
    Ok((hospitals, found.unknown_codes, notes.iter().map(|note| format!("At import: {note}")).collect()))
}

fn remarks(args: &ImportArgs, hospitals: &[HospitalRow], seen: &Seen) -> Vec<String> {
    let mut remarks = seen.accounts.clone();
    if !seen.dropped_centres.is_empty() {
        let list = some_of(&seen.dropped_centres, 12);
        remarks.push(format!(
            "Dropped by type, though they have a trauma level: {list}. Keep one with --keep-hospital ID."
        ));
    }
    let asked = args.trauma_codes.iter().map(|(code, _)| code).chain(&args.hospital_types).chain(&args.kept_hospitals);
    let unmatched = asked.filter(|word| !seen.words.contains(&word.to_uppercase()));
    remarks.extend(unmatched.map(|word| format!("{} matches no open hospital here.", quoted(word))));
    for ((state, source), codes) in &seen.state_codes.iter().chunk_by(|(code, _)| (code.state, code.source)) {
        let levels = codes.map(|(code, count)| format!("{} as level {} ({count})", code.code, code.level)).join(", ");
        let name = states::find(state).map_or(state, |state| state.2);
        remarks.push(format!(
            "{name}'s own trauma codes are read by {source}: {levels}. --trauma-code CODE=LEVEL changes one."
        ));
    }
    let sites = || hospitals.iter().map(|row| &row.hospital);
    let ineligible = sites().filter(|site| site.profile.eligible.is_some() && is_specialised(&site.name));
    let ineligible = ineligible.sorted_by_key(|site| -(site.profile.licensed_beds.unwrap_or(0.0) as i64));
    let ineligible = ineligible.map(|site| site.name.clone()).collect_vec();
    if !ineligible.is_empty() {
        remarks.push(format!(
            "By name, {} not general, so `eligible` is `none` and no plan opens one: {}. Clear that cell to allow it.",
            counted(ineligible.len(), "hospital") + if ineligible.len() == 1 { " is" } else { " are" },
            some_of(&ineligible, 6)
        ));
    }
    if args.border_km() > 0.0 {
        let outside = sites().filter(|site| site.profile.is_outside).count();
        let km = args.border_km();
        remarks.push(format!("{outside} of the hospitals are outside, within {km} km of the border. They take patients, and stay as they are."));
    }
    remarks
}

/// HIFLD writes names in capitals, and some with their "The" at the end.
fn titled(name: &str) -> String {
    if name.contains(char::is_lowercase) {
        return name.to_owned();
    }
    let fronted = [", THE", " THE", " (THE)"].into_iter().find_map(|end| name.strip_suffix(end));
    let name = fronted.map_or_else(|| name.to_owned(), |rest| format!("THE {rest}"));
    let word = |(place, word): (usize, &str)| {
        let letters = word.trim_matches(|c: char| !c.is_alphabetic());
        let has_no_vowel = !word.contains(['A', 'E', 'I', 'O', 'U', 'Y']) && letters.len() > 2;
        if (has_no_vowel && !["CTR", "HSPTL"].contains(&letters)) || INITIALS.contains(&letters) {
            return word.to_owned();
        }
        if place > 0 && PARTICLES.contains(&letters) {
            return word.to_lowercase();
        }
        let first = word.char_indices().find(|(_, c)| c.is_alphabetic()).map_or(0, |(at, c)| at + c.len_utf8());
        let lowered = format!("{}{}", &word[..first], word[first..].to_lowercase());
        match ["Mc", "O'"].into_iter().find_map(|start| Some((start, lowered.strip_prefix(start)?))) {
            Some((start, rest)) => {
                let initial = rest.chars().take(1).flat_map(char::to_uppercase);
                start.chars().chain(initial).chain(rest.chars().skip(1)).collect()
            }
            None => lowered,
        }
    };
    name.split_inclusive([' ', '-', '/', '(']).enumerate().map(word).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_in_capitals_become_titles() {
        let names =
            ["TOLEDO HOSPITAL THE", "UH ST RITA'S MED CTR OF MCALLEN, LLC", "O'CONNOR-VA (É)", "Left As IS", ""];
        let titles =
            ["The Toledo Hospital", "UH St Rita's Med Ctr of McAllen, LLC", "O'Connor-VA (É)", "Left As IS", ""];
        assert_eq!(names.map(titled), titles);
    }

    #[test]
    fn a_speciality_counts_only_where_it_names_the_whole_hospital() {
        let specialised =
            ["X CHILDREN'S HOSPITAL", "VA MEDICAL CENTER - X", "X STATE HOSPITAL", "X HOSPITAL FOR WOMEN & BABIES"];
        let general = [
            "INOVA X HOSPITAL",
            "X AND WOMEN'S HOSPITAL",
            "X HOSPITAL & REHABILITATION CENTER",
            "X STATE UNIVERSITY HOSPITAL",
        ];
        assert_eq!((specialised.map(is_specialised), general.map(is_specialised)), ([true; 4], [false; 4]));
    }
}
