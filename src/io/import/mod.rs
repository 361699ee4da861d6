//! `import`: an area from public files, as their publishers ship them.

mod bases;
mod borders;
mod codes;
mod demand;
mod events;
mod first_job;
mod hospitals;
mod ledger;
mod people;
mod states;

use std::path::PathBuf;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use itertools::Itertools;

use crate::area::{About, Kind, Point};
use crate::base::error::{Error, Result};
use crate::base::text::quoted;
use crate::io::input::{ABOUT_FILE, TornadoColumns, level, limits};
use crate::io::store::write_files;
use ledger::Ledger;
use people::People;
use states::States;

/// A helicopter this near to someone in the area serves it.
const SERVES_KM: f64 = 40.0;
/// Other states' centres this near the border take the area's patients.
const BORDER_KM: f64 = 80.0;

#[derive(Args)]
pub struct ImportArgs {
    /// Postal codes or names, such as OH or OH,PA; or `contiguous` for the 48 states and DC
    #[arg(long, required = true, value_delimiter = ',')]
    state: Vec<String>,
    /// HIFLD's hospitals
    #[arg(long, value_name = "FILE")]
    hospitals: PathBuf,
    /// The Census Bureau's centres of population by block group; may be repeated
    #[arg(long, value_name = "FILE", required = true)]
    population: Vec<PathBuf>,
    /// OurAirports' airports.csv, for the places where a helicopter could stand
    #[arg(long, value_name = "FILE")]
    airports: Option<PathBuf>,
    /// A year's accident table from FARS; may be repeated
    #[arg(long, value_name = "FILE")]
    crashes: Vec<PathBuf>,
    /// The Storm Prediction Center's tornado tracks
    #[arg(long, value_name = "FILE")]
    tornadoes: Option<PathBuf>,
    /// Outlines of counties or states, as GeoJSON or TopoJSON
    #[arg(long, value_name = "FILE")]
    boundaries: Option<PathBuf>,
    /// Today's helicopters: a table with lat, lon and, if you like, name and helicopters
    #[arg(long, value_name = "FILE")]
    helicopters: Option<PathBuf>,
    /// A table with county_fips and region [default: eight compact regions, or the states]
    #[arg(long, value_name = "FILE")]
    regions: Option<PathBuf>,
    /// The folder to write
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Add all of other states' hospitals within this distance of the border, or none for 0 [default: their trauma centres within 80]
    #[arg(long, value_name = "KM", value_parser = between(0.0, 1000.0))]
    border_km: Option<f64>,
    /// Give a trauma code a level from 0 to 5, such as PARC=1; may be repeated
    #[arg(long = "trauma-code", value_name = "CODE=LEVEL", value_parser = trauma_code)]
    trauma_codes: Vec<(String, u8)>,
    /// Keep hospitals of this HIFLD type too, such as CHILDREN; may be repeated
    #[arg(long = "hospital-type", value_name = "TYPE")]
    hospital_types: Vec<String>,
    /// Keep this hospital whatever its type; may be repeated
    #[arg(long = "keep-hospital", value_name = "ID")]
    kept_hospitals: Vec<String>,
    /// Keep private airstrips and every heliport too
    #[arg(long)]
    all_airfields: bool,
    /// Patients to model [default: a year's, at 6.1 for each 1,000 people]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=limits::DEMAND_ROWS as u64))]
    patients: Option<usize>,
    /// The share of patients who are severe
    #[arg(long, value_name = "SHARE", default_value_t = 0.156, value_parser = between(0.0, 1.0))]
    severe_share: f64,
    /// The share of patients who are placed at crash sites
    #[arg(long, value_name = "SHARE", default_value_t = 0.25, value_parser = between(0.0, 1.0))]
    crash_share: f64,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Replace files that differ
    #[arg(long)]
    overwrite: bool,
}

fn between(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.parse().ok().filter(|x| (least..=most).contains(x)).ok_or(format!("give a number from {least} to {most}"))
    }
}

fn trauma_code(text: &str) -> Result<(String, u8), &'static str> {
    let pair = text.rsplit_once('=').and_then(|(code, number)| Some((code.trim().to_owned(), level(number)?)));
    pair.ok_or("write CODE=LEVEL, with a level from 0 to 5")
}

impl ImportArgs {
    fn border_km(&self) -> f64 {
        self.border_km.unwrap_or(BORDER_KM)
    }
}

/// Nothing is written until every file has been read.
pub fn import(args: &ImportArgs) -> Result<String> {
    let (states, ledger) = (&States::named(&args.state)?, &mut Ledger::default());
    let people = &People::read(&args.population, args.regions.as_deref(), states, ledger)?;
    let outlines = args
        .boundaries
        .as_ref()
        .map(|path| borders::read(path, states, people, ledger))
        .transpose()?
        .unwrap_or_default();
    let border = (args.border_km() > 0.0).then(|| borders::index(&outlines));
    let is_near = |point: Point| {
        border.as_ref().is_some_and(|border| {
            [border, &people.index].iter().any(|index| index.nearest_within(point, args.border_km()).is_some())
        })
    };
    if border.is_some() && outlines.is_empty() {
        ledger
            .remarks
            .push("With no outlines, the distance to the border is that to the nearest centre of population.".into());
    }
    let (hospitals, unknown) = hospitals::read(args, states, is_near, ledger)?;
    let own = || hospitals.iter().map(|listed| &listed.hospital).filter(|site| !site.profile.is_outside);
    if own().next().is_none() {
        let cause = format!("it has no open general hospital in {}", states.describe());
        return Err(Error::input(
            args.hospitals.display(),
            cause,
            "give HIFLD's national file, or add --hospital-type",
        ));
    }
    let airfields =
        args.airports.as_ref().map(|path| bases::airfields(path, args.all_airfields, states, &hospitals, ledger));
    let mut bases = airfields.transpose()?.unwrap_or_default();
    if let Some(path) = &args.helicopters {
        bases::add_helicopters(
            path,
            |point| people.index.nearest_within(point, SERVES_KM).is_some(),
            &mut bases,
            ledger,
        )?;
    }
    let crashes = events::crashes(&args.crashes, states, people, ledger)?;
    let tornadoes = args.tornadoes.as_ref().map(|path| events::tornadoes(path, states, people, ledger)).transpose()?;

    let yearly = (people.total() * demand::YEARLY_RATE).ceil();
    let patients = args.patients.unwrap_or((yearly as usize).min(limits::DEMAND_ROWS));
    let days = (365e3 * patients as f64 / yearly).ceil().min(1e9) / 1e3;
    let from = if crashes.is_empty() { "population" } else { "population and fatal crashes" };
    let description = format!(
        "{}. Demand is modelled: {patients} patients over {days} days, from {from}, with seed {}.",
        states.describe(),
        args.seed
    );
    let unknown_trauma_codes = unknown.keys().cloned().collect();
    let about = About {
        format: About::FORMAT,
        synthetic: false,
        modelled_demand: true,
        modelled_ids: demand::ID_START.into(),
        description,
        unknown_trauma_codes,
    };
    let failed = |cause: csv::Error| Error::unwritable(&args.out, cause);
    let majors = own().filter(|site| site.kind == Kind::Major).count();
    let files = [
        (ABOUT_FILE, Some(format!("{:#}\n", serde_json::json!(about)).into_bytes())),
        ("hospitals.csv", Some(hospitals::table(&hospitals).map_err(failed)?)),
        ("demand.csv", Some(demand::table(args, patients, people, &crashes).map_err(failed)?)),
        ("bases.csv", (!bases.is_empty()).then(|| bases::table(&bases)).transpose().map_err(failed)?),
        ("tornadoes.csv", tornadoes.map(|tornadoes| TornadoColumns::write(&tornadoes).into_bytes())),
        ("boundaries.geojson", (!outlines.is_empty()).then(|| borders::geojson(&outlines).into_bytes())),
        ("job.toml", Some(first_job::text(states, &hospitals, days).into_bytes())),
    ];
    let older = files.iter().filter(|(name, bytes)| bytes.is_none() && args.out.join(name).exists());
    ledger.remarks.extend(older.map(|(name, _)| format!("The folder's {name} is from before, and stays.")));
    write_files(
        files.into_iter().filter_map(|(name, bytes)| Some((args.out.join(name), bytes?))).collect(),
        args.overwrite,
    )?;

    if !unknown.is_empty() {
        let codes = unknown.iter().map(|(code, count)| format!("{} ({count})", quoted(code))).join(", ");
        ledger.remarks.push(format!(
            "Unknown trauma codes, left with no level: {codes}. Map each with --trauma-code CODE=LEVEL."
        ));
    }
    if !bases.is_empty() && bases.iter().all(|base| base.helicopters == 0) {
        ledger
            .remarks
            .push("No base has a helicopter today. Give --helicopters, or fill in that column of bases.csv.".into());
    }
    ledger.remarks.extend(first_job::no_candidate(&hospitals));
    let [job, out] =
        ["job.toml", "out"].map(|name| shell_words::quote(&args.out.join(name).to_string_lossy()).into_owned());
    Ok(format!(
        "{ledger}\n{}\nMajor centres there today: {majors}. For a first map:\n  goldenhour run {job} --out {out}\n",
        about.description
    ))
}
