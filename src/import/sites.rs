//! Hospitals from HIFLD, and helicopter bases from OurAirports.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::ImportArgs;
use super::ledger::{ELSEWHERE, Ledger, position};
use super::states::States;
use crate::area::{Index, Point};
use crate::error::Result;
use crate::input::{Row, level};

const GENERAL: [&str; 2] = ["GENERAL ACUTE CARE", "CRITICAL ACCESS"];
/// These are kept too where they have a trauma designation for adults.
const IF_DESIGNATED: [&str; 2] = ["MILITARY", "SPECIAL"];
/// A heliport this near a hospital is its own.
const ROOF_KM: f64 = 0.4;
/// A helicopter this near an airfield stands there.
const FIELD_KM: f64 = 2.0;

pub struct Site {
    pub id: String,
    pub name: String,
    pub point: Point,
    /// A hospital's level, or a base's helicopters.
    pub number: u32,
    /// A hospital's trauma code as published, or the hospital whose roof a base is.
    pub note: String,
    /// Whether it is beyond the border.
    pub is_outside: bool,
}

/// The hospitals, and how many of them have each unknown trauma code. `is_near` says what is close to the border.
pub fn hospitals(
    args: &ImportArgs,
    states: &States,
    is_near: impl Fn(Point) -> bool,
    ledger: &mut Ledger,
) -> Result<(Vec<Site>, BTreeMap<String, usize>)> {
    let (mut ids, mut unknown, mut left_out, mut words) = (HashSet::new(), BTreeMap::new(), Vec::new(), HashSet::new());
    let (counts, seen, named, met) = (&mut unknown, &mut ids, &mut left_out, &mut words);
    let sites = ledger.of("Hospitals").read(&args.hospitals, "hospitals", |table| {
        let [id, name, state, kind, status, trauma, lat, lon] =
            table.required(["id", "name", "state", "type", "status", "trauma", "lat", "lon"])?;
        Ok(move |row: &mut Row<'_>| {
            let (is_inside, point) = (states.holding(row.text(state)).is_some(), position(row, lat, lon));
            if !is_inside && !point.as_ref().is_ok_and(|&point| is_near(point)) {
                return Err(ELSEWHERE);
            }
            if !row.text(status).eq_ignore_ascii_case("open") {
                return Err("closed".into());
            }
            let (code, kind) = (row.text(trauma), row.text(kind).to_uppercase());
            let mapped = args.trauma_codes.iter().rev().find(|(known, _)| known.eq_ignore_ascii_case(code));
            let level = mapped.map(|&(_, level)| level).or_else(|| level(code));
            let is_asked = args.hospital_types.iter().any(|asked| asked.eq_ignore_ascii_case(&kind))
                || args.kept_hospitals.iter().any(|kept| kept == row.text(id));
            met.extend([code.to_uppercase(), kind.clone(), row.text(id).to_uppercase()]);
            if !(is_asked || GENERAL.contains(&&*kind) || (IF_DESIGNATED.contains(&&*kind) && level != Some(0))) {
                named.extend(
                    level
                        .filter(|&level| level > 0)
                        .map(|_| format!("{} {} ({kind}, {code})", row.text(id), titled(row.text(name)))),
                );
                return Err(format!("of type {kind}").into());
            }
            let (point, id) = (point?, row.text(id).to_owned());
            if id.is_empty() || !seen.insert(id.clone()) {
                return Err("with no id of their own".into());
            }
            if level.is_none() {
                *counts.entry(code.to_owned()).or_default() += 1;
            }

            Ok(Site {
                id,
                name: titled(row.text(name)),
                point,
                number: level.unwrap_or(0).into(),
                note: code.into(),
                is_outside: !is_inside,
            })
        })
    })?;
    if !left_out.is_empty() {
        let list = crate::text::some_of(&left_out, 12);
        ledger.remarks.push(format!(
            "Dropped by type, though they have a trauma level: {list}. Keep one with --keep-hospital ID."
        ));
    }
    let asked = args.trauma_codes.iter().map(|(code, _)| code).chain(&args.hospital_types).chain(&args.kept_hospitals);
    let unmet = asked.filter(|word| !words.contains(&word.to_uppercase()));
    ledger.remarks.extend(unmet.map(|word| format!("{} matches no open hospital here.", crate::text::quoted(word))));
    if args.border_km > 0.0 {
        let outside = sites.iter().filter(|site| site.is_outside).count();
        ledger
            .remarks
            .push(format!("{outside} of the hospitals are outside, within {} km of the border.", args.border_km));
    }
    Ok((sites, unknown))
}

/// HIFLD writes names in capitals.
fn titled(name: &str) -> String {
    let word = |word: &str| {
        let is_initials =
            !word.contains(['A', 'E', 'I', 'O', 'U', 'Y']) && word.chars().filter(|c| c.is_alphabetic()).count() > 2;
        let cut = word.char_indices().find(|(_, c)| c.is_alphabetic()).map_or(0, |(at, c)| at + c.len_utf8());
        if is_initials || name.contains(char::is_lowercase) {
            word.to_owned()
        } else {
            format!("{}{}", &word[..cut], word[cut..].to_lowercase())
        }
    };
    name.split_inclusive([' ', '-', '/', '(']).map(word).collect()
}

/// Public airports and hospitals' heliports, or with `--all-airfields` every open one.
pub fn airfields(
    path: &Path,
    keeps_all: bool,
    states: &States,
    hospitals: &[Site],
    ledger: &mut Ledger,
) -> Result<Vec<Site>> {
    let (roofs, mut ids) = (Index::new(hospitals.iter().map(|site| site.point).enumerate()), HashSet::new());
    let mut roofed = HashSet::new();
    ledger.of("Airfields").read(path, "airports", |table| {
        let [ident, name, kind, region, lat, lon] =
            table.required(["ident", "name", "type", "iso_region", "lat", "lon"])?;
        Ok(move |row: &mut Row<'_>| {
            let (country, state) = row.text(region).split_once('-').unwrap_or_default();
            states
                .holding(if country == "PR" { country } else { state })
                .filter(|_| ["US", "PR"].contains(&country))
                .ok_or(ELSEWHERE)?;
            let (id, point) = (row.text(ident), position(row, lat, lon)?);
            // Airports for public use have an identifier of three characters, or an ICAO code made from one.
            let is_public = id.len() == 3
                || (id.len() == 4
                    && id.starts_with(['K', 'P', 'T'])
                    && (id.starts_with('K') || id.bytes().all(|byte| byte.is_ascii_alphabetic())));
            let roof = roofs.nearest_within(point, ROOF_KM).filter(|_| row.text(kind) == "heliport");
            match row.text(kind) {
                "heliport" if !keeps_all && roof.is_none() => Err("heliports that are not at a hospital"),
                "heliport" if !keeps_all && !roofed.insert(roof) => Err("further heliports of a hospital"),
                "small_airport" if !keeps_all && !is_public => Err("private airstrips"),
                "heliport" | "small_airport" | "medium_airport" | "large_airport" => Ok(()),
                "closed" => Err("closed"),
                _ => Err("for seaplanes or balloons"),
            }?;
            if id.is_empty() || !ids.insert(id.to_owned()) {
                return Err("with no id of their own".into());
            }
            let note = roof.map_or_else(String::new, |roof| hospitals[roof].id.clone());
            Ok(Site { id: id.into(), name: row.text(name).into(), point, number: 0, note, is_outside: false })
        })
    })
}

/// Puts today's helicopters at the bases where they stand, or at new ones.
pub fn add_helicopters(
    path: &Path,
    is_near: impl Fn(Point) -> bool,
    bases: &mut Vec<Site>,
    ledger: &mut Ledger,
) -> Result<()> {
    let fields = Index::new(bases.iter().map(|site| site.point).enumerate());
    let found = ledger.of("Helicopter bases").read(path, "helicopters", |table| {
        let ([lat, lon], name, count) =
            (table.required(["lat", "lon"])?, table.optional("name"), table.optional("helicopters"));
        Ok(move |row: &mut Row<'_>| {
            let point = Some(position(row, lat, lon)?)
                .filter(|&point| is_near(point))
                .ok_or("far from everyone in the area; check `lat` and `lon` if that is wrong")?;
            let number = row.optional_whole(count, 100, "give the number of helicopters there").unwrap_or(1);
            Ok(Site {
                id: format!("helicopter-{}", row.line),
                name: row.text(name).into(),
                point,
                number,
                note: String::new(),
                is_outside: false,
            })
        })
    })?;
    for site in found {
        match fields.nearest_within(site.point, FIELD_KM) {
            Some(field) => bases[field].number += site.number,
            None => bases.push(site),
        }
    }
    Ok(())
}
