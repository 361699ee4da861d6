//! Tells the linker where the libraries will be at run time, and names the commit that is being built.

use std::collections::BTreeSet;
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let version = env!("CARGO_PKG_VERSION");
    let named = commit().map_or_else(|| version.to_owned(), |commit| format!("{version} ({commit})"));
    println!("cargo::rustc-env=GOLDENHOUR_VERSION={named}");
    if env::var_os("CARGO_CFG_UNIX").is_some() {
        let mut seen = BTreeSet::new();
        let dirs = [compiler_dirs(), mpi_dirs(), hdf5_dirs(), package_dirs("highs")]
            .concat()
            .into_iter()
            .flat_map(|dir| dir.canonicalize());
        for dir in dirs.filter(|dir| !is_standard(dir) && seen.insert(dir.clone())) {
            println!("cargo::rustc-link-arg=-Wl,-rpath,{}", dir.display());
        }
    }
    let has = |version: &str| env::var_os(format!("DEP_HDF5_VERSION_{version}")).is_some();
    println!("cargo::rustc-check-cfg=cfg(hdf5_has_locking_option)");
    if has("1_12_1") || (has("1_10_7") && !has("1_12_0")) {
        println!("cargo::rustc-cfg=hdf5_has_locking_option");
    }
}

/// The commit: that which `git archive` wrote in `COMMIT`, or else the checkout's.
fn commit() -> Option<String> {
    println!("cargo::rerun-if-changed=COMMIT");
    let written = std::fs::read_to_string("COMMIT").ok().filter(|text| !text.starts_with('$'));
    let checked_out = || {
        Path::new(".git").exists().then_some(())?;
        let log = output("git", &["rev-parse", "--git-path", "logs/HEAD"]).filter(|log| log.exists());
        log.inspect(|log| println!("cargo::rerun-if-changed={}", log.display()));
        Some(output("git", &["rev-parse", "--short=7", "HEAD"])?.display().to_string())
    };
    written.or_else(checked_out).map(|commit| commit.trim().to_owned())
}

/// Whether the loader looks there unasked. Naming such a folder would put it before a module's.
fn is_standard(dir: &Path) -> bool {
    let is_by_target = dir.file_name().is_some_and(|name| name.to_string_lossy().contains("-linux-"));
    let root = dir.parent().filter(|_| is_by_target).unwrap_or(dir);
    ["/lib", "/lib64", "/usr/lib", "/usr/lib64"].iter().any(|standard| root == Path::new(standard))
}

fn output(program: &str, args: &[&str]) -> Option<PathBuf> {
    let done = Command::new(program).args(args).output().ok().filter(|done| done.status.success())?;
    Some(String::from_utf8(done.stdout).ok()?.trim().into())
}

/// A compiler from a module brings its own C++ library, which HiGHS needs.
fn compiler_dirs() -> Vec<PathBuf> {
    let library = output(&env::var("CXX").unwrap_or_else(|_| "c++".into()), &["-print-file-name=libstdc++.so"]);
    library.and_then(|library| Some(library.canonicalize().ok()?.parent()?.to_owned())).into_iter().collect()
}

fn mpi_dirs() -> Vec<PathBuf> {
    let library = env::var_os("CARGO_FEATURE_MPI").and_then(|_| build_probe_mpi::probe().ok());
    library.map(|library| library.lib_paths).unwrap_or_default()
}

fn hdf5_dirs() -> Vec<PathBuf> {
    match env::var_os("HDF5_DIR") {
        Some(root) => ["lib", "lib64"].map(|dir| Path::new(&root).join(dir)).into(),
        None if env::var_os("CARGO_FEATURE_BUNDLED_HDF5").is_some() => Vec::new(),
        None => package_dirs("hdf5"),
    }
}

fn package_dirs(package: &str) -> Vec<PathBuf> {
    output("pkg-config", &["--variable=libdir", package]).into_iter().collect()
}
