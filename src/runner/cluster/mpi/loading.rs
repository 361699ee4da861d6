//! Finds an MPI library at run time, for a build that links none.
//!
//! The machine's library is loaded first, for all to see. Then comes our own small one for its family, whose calls it
//! answers. Ours lie in the folder that `GOLDENHOUR_MPI_DIR` names, which the wheel's command sets.

use std::ffi::{CStr, c_char};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, fmt};

use itertools::Itertools;

use super::interface::{BUILD, Library};
use crate::base::error::{Error, Fault, Result};
use crate::base::platform::load_library;
use crate::runner::cluster::launch::{Family, launcher};

/// The files of each family's library. Intel MPI, MVAPICH and Cray MPICH have MPICH's binary interface.
const FILES: [(Family, &str); 4] = [
    (Family::OpenMpi, "libmpi.so.40"),
    (Family::Mpich, "libmpi.so.12"),
    (Family::Mpich, "libmpich.so.12"),
    (Family::Mpich, "libmpi_cray.so.12"),
];
const OWN: &str = "GOLDENHOUR_LIBMPI";

/// A file to try, and why.
struct LibraryFile {
    path: PathBuf,
    why: &'static str,
}

impl fmt::Display for LibraryFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}", self.path.display(), self.why)
    }
}

/// The installation of the launcher that started this process.
fn launchers_prefix() -> Option<PathBuf> {
    let parent_of = |id: String| {
        let status = std::fs::read_to_string(format!("/proc/{id}/status")).ok()?;
        Some(status.split_once("PPid:")?.1.split_whitespace().next()?.to_owned())
    };
    let ancestors = std::iter::successors(parent_of("self".into()), |id| parent_of(id.clone()));
    let is_launcher = |program: &PathBuf| {
        let name = program.file_name().unwrap_or_default().to_string_lossy();
        ["orte", "prte", "mpirun", "mpiexec", "hydra"].iter().any(|start| name.starts_with(start))
    };
    let program = ancestors.filter_map(|id| std::fs::read_link(format!("/proc/{id}/exe")).ok()).find(is_launcher)?;
    Some(program.parent()?.parent()?.into())
}

/// The files that could suit the launcher, the likeliest first.
fn candidates(family: Family) -> Vec<LibraryFile> {
    if let Some(path) = env::var_os(OWN) {
        return vec![LibraryFile { path: path.into(), why: "which GOLDENHOUR_LIBMPI names" }];
    }
    let on_path = env::split_paths(&env::var_os("PATH").unwrap_or_default()).find(|dir| dir.join("mpiexec").exists());
    let prefixes = [
        (launchers_prefix(), "beside the launcher"),
        (env::var_os("GOLDENHOUR_PYTHON_PREFIX").map(PathBuf::from), "in this Python environment"),
        (on_path.and_then(|dir| Some(dir.parent()?.into())), "beside the `mpiexec` on PATH"),
    ];
    let files = || FILES.iter().filter(move |file| file.0 == family).map(|file| file.1);
    let by_target = format!("lib/{}-linux-gnu", env::consts::ARCH);
    let mut found = Vec::new();
    for (prefix, why) in prefixes {
        let dirs =
            prefix.iter().flat_map(|prefix| ["lib", "lib64", "lib/release", &by_target].map(|dir| prefix.join(dir)));
        let paths = dirs.flat_map(|dir| files().map(move |file| dir.join(file))).filter(|path| path.exists());
        found.extend(paths.map(|path| LibraryFile { path, why }));
    }
    found.extend(files().map(|file| LibraryFile { path: file.into(), why: "on the loader's path" }));
    found
}

fn load(dir: &Path, candidate: &LibraryFile, families: &[Family]) -> Result<&'static dyn Library, String> {
    let theirs = load_library(&candidate.path)?;
    // SAFETY: the symbol is only looked for.
    let is_open_mpi = unsafe { theirs.get::<*const u8>(b"ompi_mpi_comm_world") }.is_ok();
    let family = if is_open_mpi { Family::OpenMpi } else { Family::Mpich };
    if !families.contains(&family) {
        return Err(format!("it is {family}'s, and the launcher is not"));
    }
    let ours = load_library(&dir.join(if is_open_mpi { "openmpi.so" } else { "mpich.so" }))?;
    // SAFETY: `crates/mpi-library` defines both symbols with these types, and the second is read only if the builds agree.
    unsafe {
        let build =
            ours.get::<extern "C" fn() -> *const c_char>(b"goldenhour_mpi_build").map_err(|cause| cause.to_string())?;
        if CStr::from_ptr(build()).to_bytes_with_nul() != BUILD.as_bytes() {
            return Err(format!("{} is from another release", dir.display()));
        }
        Ok(**ours.get::<*const &'static dyn Library>(b"GOLDENHOUR_MPI").map_err(|cause| cause.to_string())?)
    }
}

fn search() -> Result<(&'static dyn Library, String), Fault> {
    let Some(dir) = env::var_os("GOLDENHOUR_MPI_DIR").map(PathBuf::from).filter(|dir| dir.is_dir()) else {
        let remedy =
            "start one process, which uses every core; or install the wheel, or a build with the default features";
        return Err(Fault::new("MPI", "this build has no MPI", remedy));
    };
    let (families, why) = launcher();
    let mut tried = Vec::new();
    for candidate in
        families.iter().flat_map(|&family| candidates(family)).unique_by(|candidate| candidate.path.clone())
    {
        match load(&dir, &candidate, families) {
            Ok(library) => return Ok((library, format!("{why}, and {candidate}, was the first that loaded"))),
            Err(cause) => tried.push(format!("\n    {candidate}: {cause}")),
        }
    }
    let extras = families.iter().map(|family| format!("`pip install 'goldenhour[{}]'`", family.extra())).join(" or ");
    let remedy = format!("load the launcher's MPI module, or name its library in {OWN}; or get an MPI with {extras}");
    Err(Fault::new(
        "MPI",
        format!("{why}, and no library to suit could be loaded. These were tried:{}", tried.concat()),
        remedy,
    ))
}

/// The library, and why it is that one.
pub fn find() -> Result<(&'static dyn Library, String)> {
    static FOUND: OnceLock<Result<(&'static dyn Library, String), Fault>> = OnceLock::new();
    FOUND.get_or_init(search).clone().map_err(Error::from)
}
