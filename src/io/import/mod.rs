//! `import`: an area from public files, as their publishers ship them.

mod args;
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

use itertools::Itertools;

use crate::area::{About, Kind, Point};
use crate::base::error::{Error, Result};
use crate::base::text::quoted;
use crate::io::input::{ABOUT_FILE, TornadoColumns, limits};
use crate::io::store::write_files;
pub use args::ImportArgs;
use ledger::Ledger;
use people::People;
use states::States;

/// A helicopter this near to someone in the area serves it.
const SERVES_KM: f64 = 40.0;

/// Writes the area, and gives an account of it. Nothing is written until every file has been read.
pub fn import(args: &ImportArgs) -> Result<String> {
    let (states, ledger) = (&States::named(&args.state)?, &mut Ledger::default());
    let people = &People::read(&args.population, args.regions.as_deref(), states, ledger)?;
    let outlines = args.boundaries.as_ref().map(|path| borders::read(path, states, people, ledger));
    let outlines = outlines.transpose()?.unwrap_or_default();
    let border = (args.border_km() > 0.0).then(|| borders::index(&outlines));
    let is_near = |point: Point| {
        border.as_ref().is_some_and(|border| {
            [border, &people.index].iter().any(|index| index.nearest_within(point, args.border_km()).is_some())
        })
    };
    if border.is_some() && outlines.is_empty() {
        ledger.remark("With no outlines, the distance to the border is that to the nearest centre of population.");
    }
    let (hospitals, unknown) = hospitals::read(args, states, is_near, ledger)?;
    let own = || hospitals.iter().map(|row| &row.hospital).filter(|site| !site.profile.is_outside);
    if own().next().is_none() {
        let cause = format!("it has no open general hospital in {}", states.describe());
        let remedy = "give HIFLD's national file, or add --hospital-type";
        return Err(Error::input(args.hospitals.display(), cause, remedy));
    }
    let airfields =
        args.airports.as_ref().map(|path| bases::airfields(path, args.all_airfields, states, &hospitals, ledger));
    let mut bases = airfields.transpose()?.unwrap_or_default();
    if let Some(path) = &args.helicopters {
        let serves_area = |point| people.index.nearest_within(point, SERVES_KM).is_some();
        bases::add_helicopters(path, serves_area, &mut bases, ledger)?;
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
        (
            "job.toml",
            Some(first_job::text(states, &hospitals, days, &first_job::travel(&args.osm, &args.out)?).into_bytes()),
        ),
    ];
    let older = files.iter().filter(|(name, bytes)| bytes.is_none() && args.out.join(name).exists());
    ledger.remarks.extend(older.map(|(name, _)| format!("The folder's {name} is from before, and stays.")));
    let files = files.into_iter().filter_map(|(name, bytes)| Some((args.out.join(name), bytes?)));
    write_files(files.collect(), args.overwrite)?;

    if !unknown.is_empty() {
        let codes = unknown.iter().map(|(code, count)| format!("{} ({count})", quoted(code))).join(", ");
        ledger.remark(format!(
            "Unknown trauma codes, left with no level: {codes}. Map each with --trauma-code CODE=LEVEL."
        ));
    }
    if !bases.is_empty() && bases.iter().all(|base| base.helicopters == 0) {
        ledger.remark("No base has a helicopter today. Give --helicopters, or fill in that column of bases.csv.");
    }
    ledger.remarks.extend(first_job::no_candidate(&hospitals));
    let [job, out] =
        ["job.toml", "out"].map(|name| shell_words::quote(&args.out.join(name).to_string_lossy()).into_owned());
    Ok(format!(
        "{ledger}\n{}\nMajor centres there today: {majors}. For a first map:\n  goldenhour run {job} --out {out}\n",
        about.description
    ))
}
