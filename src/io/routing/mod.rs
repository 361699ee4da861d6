//! `matrix`: drive times from a map, or from a routing server that the user names.

pub mod osrm;
mod progress;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, value_parser};
use itertools::Itertools;

use crate::algorithms::team::Team;
use crate::area::{Area, FASTEST_KMH, Index, Leg, Matrix, Point, Speeds, curve_order};
use crate::base::error::{Error, Result};
use crate::base::progress::Meter;
use crate::base::text::{counted, digest, digest_of_file, spreadsheet_text};
use crate::io::input::{AreaFiles, read_area};
use crate::io::roads::{Map, PROFILE, Router, SearchedColumns, describe, search};
use crate::io::store::{Readers, Target, TempFile, user_matrix};
use osrm::{DriveBlock, Server};
use progress::ProgressFile;

const FLAGS_HEADER: [&str; 4] = ["demand", "hospital", "flag", "value"];
const DRIVING: &str = "driving";
/// Demand rows that are fetched and saved together.
const ROWS_A_BLOCK: usize = 50;
/// A drive shorter than this is never flagged for its speed.
const SHORT_KM: f64 = 0.5;

#[derive(Args)]
pub struct MatrixArgs {
    /// An area's folder, or a job whose `[area]` says how to read it
    area: PathBuf,
    /// The server, such as http://localhost:5000. It is sent every patient's position, so there is no default
    #[arg(long, value_name = "URL", required_unless_present = "osm", conflicts_with = "osm")]
    osrm: Option<String>,
    /// Let --osrm send patients' positions unencrypted, by http://, to another machine
    #[arg(long, requires = "osrm")]
    allow_http: bool,
    /// OpenStreetMap extracts (.osm.pbf), which join into one network. No position leaves this machine
    #[arg(long, value_name = "FILE", num_args = 1..)]
    osm: Vec<PathBuf>,
    /// Write the drives between hospitals, for `travel.hospital_minutes`
    #[arg(long)]
    between_hospitals: bool,
    /// The file to write: a long table, or HDF5 if its name ends in .h5
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The word in the address of each request. OSRM itself ignores it, and uses the profile that its map was built with
    #[arg(long, default_value = DRIVING)]
    profile: String,
    /// Fetch only each row's nearest hospitals, by straight line. The rest count as unreachable
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    nearest: Option<u32>,
    /// Coordinates in one request. This falls by itself if the server allows fewer
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u32).range(2..=2000))]
    max_table: u32,
    /// Flag a point that is further than this from a road
    #[arg(long, value_name = "METRES", default_value_t = 5000)]
    max_snap: u32,
    /// Write the times of flagged points and pairs, and do not leave them empty
    #[arg(long)]
    keep_flagged: bool,
    /// Further tries of a request, each after twice the pause
    #[arg(long, value_name = "N", default_value_t = 6)]
    retries: u32,
    /// Seconds to wait for a reply
    #[arg(long, value_name = "SECONDS", default_value_t = 120, value_parser = value_parser!(u64).range(1..=86_400))]
    timeout: u64,
    /// Replace the file, once the new one is whole
    #[arg(long)]
    overwrite: bool,
}

/// Some demand rows that lie together, and the hospitals to fetch for each.
struct FetchBatch {
    rows: Vec<usize>,
    hospitals: Vec<usize>,
    /// With `--nearest`, the hospitals that each row keeps.
    own: Option<Vec<Vec<usize>>>,
}

fn batches(area: &Area, nearest: Option<u32>) -> Vec<FetchBatch> {
    let index = Index::new(area.hospital_points().into_iter().enumerate());
    let batch = |rows: &[usize]| {
        let near = |row: &usize, count: u32| {
            index.around(area.demand[*row].point).take(count as usize).map(|(at, _)| at).collect_vec()
        };
        let own = nearest.map(|count| rows.iter().map(|row| near(row, count)).collect_vec());
        let hospitals = own.as_ref().map_or_else(
            || (0..area.hospitals.len()).collect(),
            |own| own.concat().into_iter().sorted().dedup().collect(),
        );
        FetchBatch { rows: rows.to_vec(), hospitals, own }
    };
    curve_order(&area.demand_points(), ROWS_A_BLOCK).chunks(ROWS_A_BLOCK).map(batch).collect()
}

/// Fetches and writes the matrix, and gives a summary, or `None` if `should_stop` cut the fetch short. `files_at` finds
/// the area's files from its folder or job. `on_start` is called once there is progress to keep, before any request.
pub fn matrix(
    args: &MatrixArgs,
    files_at: impl FnOnce(&Path) -> Result<AreaFiles>,
    on_start: impl FnOnce() -> Result<()>,
    should_stop: &dyn Fn() -> bool,
) -> Result<Option<String>> {
    let timeout = Duration::from_secs(args.timeout);
    let server = args
        .osrm
        .as_ref()
        .map(|url| Server::new(url, &args.profile, args.max_table as usize, args.retries, timeout))
        .transpose()?;
    if args.osrm.as_deref().is_some_and(osrm::is_exposed) && !args.allow_http && !args.between_hospitals {
        let cause = "this would send every patient's position to another machine, unencrypted";
        let remedy = "use https:// or an SSH tunnel to localhost; or, on a network that you trust, add --allow-http";
        return Err(Error::input("--osrm", cause, remedy));
    }
    if args.profile != DRIVING {
        tracing::warn!(
            "--profile changes no time: OSRM uses the profile that its map was built with, and --osm a car's"
        );
    }
    if args.out.exists() && !args.overwrite {
        let remedy = "choose another --out, or add --overwrite";
        return Err(Error::input(args.out.display(), "a file is there already", remedy));
    }
    check_flags_file(&args.out.with_added_extension("flags.csv"))?;
    let files = files_at(&args.area)?;
    let (area, _) = read_area(&files, &Default::default(), false)?;
    let tables = AreaFiles::ROLES[..if args.between_hospitals { 1 } else { 2 }].iter().map(|role| files.path(role));
    if tables
        .clone()
        .any(|table| args.out.canonicalize().is_ok_and(|out| table.canonicalize().is_ok_and(|own| own == out)))
    {
        return Err(Error::input(args.out.display(), "the matrix is made from this file", "choose another --out"));
    }
    let out = &Target::new(&args.out, Readers::of_tables(tables, &args.out));
    let area = if args.between_hospitals { area.with_hospitals_as_demand() } else { area };
    let (places, batches) = ([area.demand_points(), area.hospital_points()], batches(&area, args.nearest));
    let key = digest(&serde_json::to_vec(&(&places, &args.profile, args.nearest)).unwrap_or_default());
    let _ = args.out.parent().map(|dir| out.readers.create_dir(dir));
    let Some(mut server) = server else { return from_map(args, out, &area, &batches, on_start, should_stop) };
    let mut progress = ProgressFile::open(out, key)?;
    on_start()?;
    let (mut meter, first) = (Meter::start(), progress.blocks);
    tracing::info!(
        "sending the positions of {} to the server; {first} of {} blocks are stored",
        counted(area.demand.len(), "demand row"),
        batches.len()
    );
    for FetchBatch { rows, hospitals, .. } in batches.iter().skip(first) {
        let [sources, destinations] = [(0, rows), (1, hospitals)]
            .map(|(side, ids)| ids.iter().map(|&at| places[side][at]).collect::<Vec<Point>>());
        match server.table(&sources, &destinations, should_stop) {
            Ok(Some(block)) => progress.add(&block)?,
            Ok(None) => return Ok(None),
            Err(error) if progress.blocks == 0 => return (progress.discard(), Err(error)).1,
            Err(error) => return Err(error),
        }
        let share = (progress.blocks - first) as f64 / (batches.len() - first) as f64;
        meter.show(|| (share, format!("{} of {} blocks fetched", progress.blocks, batches.len())));
    }
    let summary = write(args, out, &area, &batches, progress.read()?)?;
    progress.discard();
    Ok(Some(summary))
}

/// Refuses to replace a file of flags unless an earlier `matrix` wrote it.
fn check_flags_file(path: &Path) -> Result<()> {
    let header = csv::Reader::from_path(path).and_then(|mut table| table.headers().cloned());
    if !path.exists() || header.is_ok_and(|header| header == FLAGS_HEADER[..]) {
        return Ok(());
    }
    let cause = "the matrix's flags need this name, and the file is not one of ours";
    Err(Error::input(path.display(), cause, "move it away, or choose another --out"))
}

fn from_map(
    args: &MatrixArgs,
    out: &Target,
    area: &Area,
    batches: &[FetchBatch],
    on_start: impl FnOnce() -> Result<()>,
    should_stop: &dyn Fn() -> bool,
) -> Result<Option<String>> {
    let (map, credit) =
        (Map { files: args.osm.clone(), max_snap_m: args.max_snap.into(), ..Map::default() }, describe(&args.osm)?);
    let network = map.read()?;
    let placed = map.place(&network, area, Speeds::DEFAULT, args.keep_flagged)?;
    let hashes = args.osm.iter().map(|path| digest_of_file(path).map_err(|cause| Error::unreadable(path, cause)));
    let key = (
        hashes.collect::<Result<Vec<_>>>()?,
        &map,
        PROFILE,
        args.keep_flagged,
        area.demand_points(),
        area.hospitals.values().map(|site| (site.point, site.profile.is_outside)).collect::<Vec<_>>(),
    );
    let partial = args
        .out
        .with_added_extension(format!("{}.partial", &digest(&serde_json::to_vec(&key).unwrap_or_default())[..12]));
    let mut columns = SearchedColumns::open(Some(&Target::new(&partial, out.readers)))?;
    on_start()?;
    let (router, first) = (Router::new(&network, placed.origins, placed.targets, Leg::LONGEST), columns.len());
    match search(&router, first, &Team::default(), should_stop, Some(&mut columns)) {
        Err(Error::Stopped) => return Ok(None),
        searched => searched?,
    }
    let matrix = columns.matrix(area.demand.len(), area.demand.len() * area.hospitals.len() <= Matrix::MOST_DENSE);
    let block = |FetchBatch { rows, hospitals, .. }: &FetchBatch| {
        let time = |leg: Leg| (leg != Leg::UNREACHABLE).then_some(f32::from(leg.0));
        let seconds = rows.iter().map(|&row| hospitals.iter().map(|&at| time(matrix.leg(row, at))).collect());
        let snaps =
            [(0, rows), (1, hospitals)].map(|(side, ids)| ids.iter().map(|&at| placed.metres[side][at]).collect());
        Ok(DriveBlock { seconds: seconds.collect(), snaps })
    };
    let summary = write(args, out, area, batches, batches.iter().map(block))?;
    let _ = std::fs::remove_file(partial);
    let remark = placed.remark.map_or_else(String::new, |remark| remark + "\n");
    Ok(Some(format!("{summary}{remark}{credit}\n")))
}

/// Each flag's name and value, by demand row and hospital. A flag on a single point has `None` for the other.
type Flags = BTreeMap<[Option<usize>; 2], (&'static str, f64)>;

/// Visits each pair of a block with its minutes, and notes its flags.
fn flag_pairs(
    args: &MatrixArgs,
    area: &Area,
    batch: &FetchBatch,
    block: &DriveBlock,
    flags: &mut Flags,
    mut visit: impl FnMut(usize, usize, Option<f64>),
) {
    for (at, (&row, times)) in batch.rows.iter().zip(&block.seconds).enumerate() {
        let pairs = batch.hospitals.iter().zip(times).zip(&block.snaps[1]);
        for ((&hospital, time), &snap) in
            pairs.filter(|((hospital, _), _)| batch.own.as_ref().is_none_or(|own| own[at].contains(hospital)))
        {
            let snaps = [block.snaps[0].get(at).copied().flatten(), snap].map(|snap| f64::from(snap.unwrap_or(0.0)));
            let km = area.demand[row].point.km_to(area.hospitals[hospital].point) - (snaps[0] + snaps[1]) / 1000.0;
            let (hours, most) = (time.map(|seconds| f64::from(seconds) / 3600.0), f64::from(args.max_snap));
            let is_too_fast = hours.is_some_and(|hours| hours < 0.0 || (km > SHORT_KM && km > FASTEST_KMH * hours));
            let found = [
                (snaps[0] > most, [Some(row), None], ("far snap (metres)", snaps[0])),
                (snaps[1] > most, [None, Some(hospital)], ("far snap (metres)", snaps[1])),
                (is_too_fast, [Some(row), Some(hospital)], ("impossible speed (minutes)", 60.0 * hours.unwrap_or(0.0))),
            ];
            let is_kept = args.keep_flagged || found.iter().all(|(is_flagged, ..)| !is_flagged);
            flags.extend(found.into_iter().filter(|(is_flagged, ..)| *is_flagged).map(|(_, ids, flag)| (ids, flag)));
            visit(row, hospital, hours.filter(|&hours| is_kept && hours >= 0.0).map(|hours| 60.0 * hours));
        }
    }
}

fn write(
    args: &MatrixArgs,
    out: &Target,
    area: &Area,
    batches: &[FetchBatch],
    blocks: impl Iterator<Item = Result<DriveBlock>>,
) -> Result<String> {
    let is_hdf5 = args.out.extension().is_some_and(|ending| ending == "h5" || ending == "hdf5");
    let (mut file, mut flags, mut counts) = (TempFile::new(out)?, Flags::new(), [0_usize; 2]);
    let mut dense = vec![f32::NAN; if is_hdf5 { area.demand.len() * area.hospitals.len() } else { 0 }];
    let ids = |[row, hospital]: [Option<usize>; 2]| {
        [row.map(|row| &*area.demand_ids[row]), hospital.map(|at| area.hospital_id(at))]
            .map(|id| spreadsheet_text(id.unwrap_or_default().into()))
    };
    if !is_hdf5 {
        file.write_rows([["demand", "hospital", "minutes"]])?;
    }
    for (batch, block) in batches.iter().zip(blocks) {
        let mut rows = Vec::new();
        flag_pairs(args, area, batch, &block?, &mut flags, |row, hospital, minutes| {
            counts[usize::from(minutes.is_none())] += 1;
            if is_hdf5 {
                return dense[row * area.hospitals.len() + hospital] = minutes.unwrap_or(f64::NAN) as f32;
            }
            let [from, to] = ids([Some(row), Some(hospital)]);
            rows.push([from, to, minutes.map_or_else(String::new, |minutes| format!("{minutes:.4}"))]);
        });
        file.write_rows(rows)?;
    }
    if is_hdf5 {
        user_matrix::write(file.path(), area, &dense).map_err(|cause| file.failed(cause))?;
    }
    let flags_path = args.out.with_added_extension("flags.csv");
    let mut summary =
        format!("{}: {} with a time, and {} left empty.\n", args.out.display(), counted(counts[0], "pair"), counts[1]);
    file.sync()?;
    if !flags.is_empty() || flags_path.exists() {
        let mut table = TempFile::new(&Target::new(&flags_path, out.readers))?;
        table.write_rows([FLAGS_HEADER])?;
        table.write_rows(
            flags
                .iter()
                .map(|(&pair, (flag, value))| ids(pair).into_iter().chain([(*flag).into(), format!("{value:.1}")])),
        )?;
        table.commit()?;
        let fast = flags.keys().filter(|pair| pair.iter().all(Option::is_some)).count();
        let fate =
            if args.keep_flagged { "Their times are kept" } else { "Their times are left empty, which is unreachable" };
        let (far, fast) = (counted(flags.len() - fast, "far snap"), counted(fast, "impossible speed"));
        summary += &format!("Flagged: {far} and {fast}, in {}. {fate}.\n", flags_path.display());
    }
    file.commit()?;
    let key = if args.between_hospitals { "hospital_minutes" } else { "ground_minutes" };
    Ok(format!("{summary}To use it, set `travel.{key}` to its path from the area's folder.\n"))
}
