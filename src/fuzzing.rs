//! The entry points of the targets in `fuzz/`, one for each parser that the project wrote. Each says whether its parser
//! accepted the bytes, and panics if the parser broke an invariant or failed with anything but bad input.

use std::path::Path;
use std::sync::Once;

use crate::area::Area;
use crate::base::error::{Error, Result};
use crate::base::panics::is_contained;
use crate::io::input::{GroundFile, Reading, Scrutiny, read_ground_times, read_outlines, read_table, read_tornadoes};
use crate::io::roads;
use crate::io::routing::osrm;
use crate::job::{JobSource, ParsedJob};
use crate::models::read_scenarios;

pub fn hospitals(bytes: &[u8]) -> bool {
    accepts(|path, reading| table(path, bytes, "hospitals", reading))
}

pub fn demand(bytes: &[u8]) -> bool {
    accepts(|path, reading| table(path, bytes, "demand", reading))
}

pub fn bases(bytes: &[u8]) -> bool {
    accepts(|path, reading| table(path, bytes, "bases", reading))
}

/// A matrix must give the same times whether it is held dense or sparse.
pub fn matrix(bytes: &[u8]) -> bool {
    accepts(|path, reading| {
        let area = small_area(path, reading);
        let [dense, sparse] = [true, false].map(|is_dense| {
            read_ground_times(
                &GroundFile {
                    path,
                    reading,
                    unit: ("minutes", 60.0),
                    is_dense,
                    others: Vec::new(),
                    must_cover: false,
                    scrutiny: Scrutiny::AllPatients,
                },
                bytes,
                &area,
            )
        });
        let (dense, sparse) = (dense?, sparse?);
        assert!((0..area.demand.len()).all(|row| dense.row(row) == sparse.row(row)));
        Ok(())
    })
}

pub fn scenarios(bytes: &[u8]) -> bool {
    accepts(|path, reading| read_scenarios(path, bytes, &small_area(path, reading), reading))
}

pub fn tornadoes(bytes: &[u8]) -> bool {
    accepts(|path, reading| read_tornadoes(path, bytes, reading))
}

/// A map, as far as its turns.
pub fn map(bytes: &[u8]) -> bool {
    accepts(|_, _| roads::read_bytes(bytes).map(roads::RoadNetwork::new))
}

pub fn outlines(bytes: &[u8]) -> bool {
    accepts(|path, _| read_outlines(path, bytes))
}

/// The reply to a request for one source and two destinations.
pub fn osrm(bytes: &[u8]) -> bool {
    osrm::parse(bytes, [1, 2]).is_ok()
}

/// A job file, whose first line is also given as a `--set`.
pub fn job(bytes: &[u8]) -> bool {
    accepts(|path, _| {
        let text = String::from_utf8_lossy(bytes).into_owned();
        let overrides = text.lines().take(1).map(str::to_owned).collect();
        ParsedJob::parse(&JobSource { path: path.into(), text, overrides, ..JobSource::default() })
            .map(|job| job.run(job.run_count() - 1))
    })
}

fn accepts<T>(parse: impl FnOnce(&Path, &Reading) -> Result<T>) -> bool {
    // libFuzzer's hook aborts on any panic, even one that the workbook reader catches and reports as a damaged file.
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !is_contained() {
                hook(panic);
            }
        }));
    });
    match parse(Path::new("fuzzed"), &Reading::default()) {
        Ok(_) => true,
        Err(Error::Input(faults)) if !faults.is_empty() => false,
        Err(error) => panic!("a refusal must name a fault in the input: {error:?}"),
    }
}

fn table(path: &Path, bytes: &[u8], role: &'static str, reading: &Reading) -> Result<()> {
    let mut area = Area::default();
    read_table(path, bytes, role, reading, &mut area)?;
    let mut points = area.hospital_points().into_iter().chain(area.demand_points());
    assert!(points.all(|point| point.lat.abs() <= 90.0 && point.lon.abs() <= 180.0));
    assert!(area.demand.len() == area.demand_ids.len() && area.demand.iter().all(|row| row.weight >= 0.0));
    Ok(())
}

/// The area whose ids the seeds of `matrix` and `scenarios` use.
fn small_area(path: &Path, reading: &Reading) -> Area {
    let mut area = Area::default();
    for (role, text) in [
        ("hospitals", "id,lat,lon,level\nH1,40.5,-83,2\nH2,41,-83.25,\n"),
        ("demand", "id,lat,lon\na,40.5,-83\nb,41,-83\nc,4,8\n"),
    ] {
        read_table(path, text.as_bytes(), role, reading, &mut area).expect("the table is valid");
    }
    area
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::{Just, Strategy, any, prop_oneof};
    use proptest::sample::{Index, select};

    use super::*;
    use crate::base::property::check;
    use crate::io::input::tests::variants;

    type Target = fn(&[u8]) -> bool;

    const TARGETS: [(&str, Target); 10] = [
        ("bases", bases),
        ("demand", demand),
        ("hospitals", hospitals),
        ("job", job),
        ("map", map),
        ("matrix", matrix),
        ("osrm", osrm),
        ("outlines", outlines),
        ("scenarios", scenarios),
        ("tornadoes", tornadoes),
    ];

    /// Pieces of text that mean something to a parser, separated by `|`.
    const TOKENS: &str = ",|;|\t|\n|\r|\"|'|-|+|.|:|/|0|-1|1e999|NaN|inf|99999999999999999999|1,234|\u{feff}|\0|é|−|𝟗|\
                          [|]|{|}|[[[]]]|null|=| PM|Level |id|-9223372036854775808|sep=;\n";

    /// What replaces a span of a file.
    #[derive(Clone, Debug)]
    enum Replacement {
        Bytes(Vec<u8>),
        Repeats(usize),
    }

    /// A span's start and greatest length, and its replacement.
    type Mutation = (Index, usize, Replacement);

    fn files_in(folder: &str) -> Vec<std::path::PathBuf> {
        let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz").join(folder)).unwrap();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
    }

    fn seeds(target: &str) -> Vec<Vec<u8>> {
        files_in(&format!("seeds/{target}")).iter().map(|path| std::fs::read(path).unwrap()).collect()
    }

    fn mutations() -> impl Strategy<Value = Mutation> {
        let all = TARGETS.iter().flat_map(|(name, _)| seeds(name));
        let text: Vec<u8> = all.filter(|seed| seed.is_ascii()).flatten().collect();
        let excerpt = move |start: Index| text[start.index(text.len())..].iter().take(30).copied().collect::<Vec<u8>>();
        let tokens: Vec<Vec<u8>> = TOKENS.split('|').map(Vec::from).collect();
        let replacement = prop_oneof![
            1 => Just(Replacement::Bytes(Vec::new())),
            1 => any::<u8>().prop_map(|byte| Replacement::Bytes(vec![byte])),
            1 => (b'0'..=b'9').prop_map(|digit| Replacement::Bytes(vec![digit])),
            1 => (2..40_usize).prop_map(Replacement::Repeats),
            1 => any::<Index>().prop_map(excerpt).prop_map(Replacement::Bytes),
            3 => select(tokens).prop_map(Replacement::Bytes),
        ];
        (any::<Index>(), select(vec![0, 0, 1, 1, 3, 20, 1000]), replacement)
    }

    fn mutate(bytes: &mut Vec<u8>, (start, length, replacement): Mutation) {
        let start = start.index(bytes.len() + 1);
        let span = start..bytes.len().min(start + length);
        let piece = match replacement {
            Replacement::Bytes(piece) => piece,
            Replacement::Repeats(times) => bytes[span.clone()].repeat(times),
        };
        bytes.splice(span, piece);
        bytes.truncate(20_000);
    }

    /// Mutates each file in steps. An accepted step is kept, so that later steps reach deep into the parser.
    fn check_mutations(name: &str, target: Target, files: impl Strategy<Value = Vec<u8>>) {
        let mut accepted = 0;
        check(160, (files, vec(vec(mutations(), 1..4), 1..40)), |(mut bytes, steps)| {
            for step in steps {
                let mut mutated = bytes.clone();
                step.into_iter().for_each(|mutation| mutate(&mut mutated, mutation));
                if target(&mutated) {
                    (bytes, accepted) = (mutated, accepted + 1);
                }
            }
        });
        assert!(accepted > 20, "{name} accepted only {accepted} mutated files");
    }

    #[test]
    fn every_target_has_seeds_and_accepts_those_not_named_bad() {
        let stem = |path: &Path| path.file_stem().unwrap().to_string_lossy().into_owned();
        for folder in ["fuzz_targets", "seeds"] {
            let names: Vec<String> = files_in(folder).iter().map(|path| stem(path)).collect();
            assert_eq!(names, TARGETS.map(|(name, _)| name), "{folder}");
        }
        for (name, target) in TARGETS {
            for path in files_in(&format!("seeds/{name}")) {
                let is_valid = !stem(&path).starts_with("bad-");
                assert_eq!(target(&std::fs::read(&path).unwrap()), is_valid, "{}", path.display());
            }
        }
    }

    #[test]
    fn no_mutated_file_panics_and_every_refusal_is_bad_input() {
        for (name, target) in TARGETS {
            check_mutations(name, target, select(seeds(name)));
        }
        check_mutations("hospitals", hospitals, variants().prop_map(|variant| variant.bytes()));
    }
}
