//! Links the machine's HiGHS if pkg-config finds one that is new enough, and else compiles the archive beside this file.
//! `HIGHS_NO_PKG_CONFIG=1` always compiles it.
//!
//! The archive is the source distribution that HiGHS's makers publish as `highspy`, unchanged. Its SHA-256 is
//! 09d0f85d61ca8b1caa0b7bcaa02e75a51d11aaa5ff789b9d19637a99db6c56d4. Each group of its files is compiled as one unit, so
//! that the headers are parsed once, and only the groups in which a solve spends its time are fully optimised.

use std::error::Error;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::{env, io, thread};

const VERSION: &str = "1.16.1";

/// Each unit's name, its level of optimisation, and its folders and files. Where several have a copy of one inline function
/// the linker keeps the first, so the most optimised come first.
const UNITS: [(&str, u32, &[&str]); 7] = [
    ("simplex", 3, &["simplex", "util", "parallel"]),
    ("mip", 2, &["mip"]),
    ("presolve", 2, &["presolve"]),
    ("lp", 1, &["lp_data"]),
    ("ipm", 1, &["ipm/ipx", "ipm/IpxWrapper.cpp"]),
    ("hipo", 0, &["ipm/hipo/auxiliary", "ipm/hipo/factorhighs", "ipm/hipo/ipm"]),
    ("rest", 0, &["io", "model", "interfaces/highs_c_api.cpp", "."]),
];
/// The idiot crash, for which `absent.cpp` stands in, and an example program.
const LEFT_OUT: [&str; 3] = ["ICrash.cpp", "ICrashUtil.cpp", "FactorHighs_c_api_example.c"];

/// HiGHS has no option for its feasibility pump, so it is put under that of the feasibility jump. On a program whose
/// cutoff is a row, the pump seeks a point that seldom exists, and took a fifth of the time of `congestion`.
const PUMP: &str = "heuristics.feasibilityPump(worker);";
const PUMP_OPTION: &str = "mipsolver.options_mip_->mip_heuristic_run_feasibility_jump";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-changed=absent.cpp");
    if pkg_config::Config::new().atleast_version(VERSION).probe("highs").is_ok() {
        return Ok(());
    }
    let out = PathBuf::from(env::var("OUT_DIR")?);
    tar::Archive::new(flate2::read::GzDecoder::new(File::open(format!("highspy-{VERSION}.tar.gz"))?)).unpack(&out)?;
    let source = out.join(format!("highspy-{VERSION}/highs"));
    fs::write(out.join("HConfig.h"), configuration()?)?;
    let root_node = source.join("mip/HighsMipSolverData.cpp");
    fs::write(&root_node, fs::read_to_string(&root_node)?.replace(PUMP, &format!("if ({PUMP_OPTION}) {PUMP}")))?;

    let mut common = cc::Build::new();
    common.includes([&out, &source, &source.join("../extern")]).define("NDEBUG", None).warnings(false).debug(false);
    if env::var("CARGO_CFG_TARGET_ENV")? == "msvc" {
        common.flags(["/EHsc", "/bigobj"]);
    } else {
        // Fused multiply-adds would round differently from one processor to another.
        common.flags(["-ffp-contract=off", "-w"]);
        common.flags((env::var("CARGO_CFG_TARGET_ARCH")? == "x86_64").then_some("-mpopcnt"));
    }
    let mut builds = Vec::new();
    for (name, level, parts) in UNITS {
        let mut files = parts.iter().map(|part| sources(&source.join(part))).collect::<io::Result<Vec<_>>>()?.concat();
        files.extend((name == "rest").then(|| std::path::absolute("absent.cpp")).transpose()?);
        let unit = out.join(format!("{name}.cpp"));
        fs::write(&unit, files.iter().map(|file| format!("#include \"{}\"\n", file.display())).collect::<String>())?;
        builds.push(common.clone().cpp(true).std("c++14").opt_level(level).file(unit).to_owned());
    }
    builds.push(common.clone().opt_level(1).files(sources(&source.join("ipm/basiclu"))?).to_owned());
    let objects: Vec<PathBuf> = thread::scope(|scope| {
        let jobs: Vec<_> = builds.iter().map(|build| scope.spawn(|| build.compile_intermediates())).collect();
        jobs.into_iter().flat_map(|job| job.join().expect("the compiler's error is above")).collect()
    });
    cc::Build::new().cpp(true).objects(objects).link_lib_modifier("+whole-archive").compile("highs");
    Ok(())
}

/// What HiGHS's own CMake would write.
fn configuration() -> Result<String, env::VarError> {
    let bit_scan = if env::var("CARGO_CFG_TARGET_ENV")? == "msvc" { "BITSCAN_REVERSE" } else { "BUILTIN_CLZ" };
    let parts = ["MAJOR", "MINOR", "PATCH"].iter().zip(VERSION.split('.'));
    let mut lines: Vec<String> = parts.map(|(name, number)| format!("HIGHS_VERSION_{name} {number}")).collect();
    lines.push(format!("HIGHS_HAVE_{bit_scan}"));
    let flags = ["FAST_BUILD", "CUPDLP_CPU", "HIGHS_NO_DEFAULT_THREADS", "HIGHS_SHARED_EXTRAS_LIBRARY"];
    lines.extend(flags.into_iter().chain(["CMAKE_BUILD_TYPE \"Release\"", "HIGHS_GITHASH \"n/a\""]).map(str::to_owned));
    Ok(lines.iter().map(|line| format!("#define {line}\n")).collect())
}

/// A file, or the source files of a folder in order.
fn sources(part: &Path) -> io::Result<Vec<PathBuf>> {
    if part.is_file() {
        return Ok(vec![part.into()]);
    }
    let mut files = fs::read_dir(part)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    files.retain(|file| file.extension().is_some_and(|ending| ["c", "cc", "cpp"].iter().any(|known| ending == *known)));
    files.retain(|file| !LEFT_OUT.iter().any(|name| file.ends_with(name)));
    files.sort();
    Ok(files)
}
