//! The manual: its keys, its links, and the commands that it shows.

use std::path::{Path, PathBuf};

use crate::importing::with_public_files;
use crate::support::{BINARY, Layout, Scratch};

#[test]
fn the_manual_lists_every_key_of_every_model() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let scratch = Scratch::with_rural_area();
    for model in
        ["mistriage", "nested", "coverage", "transfer", "surge", "congestion", "simulation", "median", "mortality"]
    {
        let pages =
            ["jobs.md", "models.md", "changes.md", "uncertainty.md", "models/exact.md", &format!("models/{model}.md")]
                .map(|page| docs.join(page));
        let manual = pages.map(|page| std::fs::read_to_string(page).unwrap()).concat();
        scratch.job(model, "");
        scratch.run(Layout(0, 1), model).set(&["method=evaluate"]).exits(0);
        for key in scratch.json(&format!("{model}/record.json"))["common_settings"].as_object().unwrap().keys() {
            assert!(manual.contains(&format!("`{}`", key.trim_start_matches("params."))), "{key}");
        }
    }
}

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = ["docs", "docs/models"]
        .into_iter()
        .flat_map(|dir| std::fs::read_dir(root.join(dir)).unwrap())
        .map(|entry| entry.unwrap().path());
    let pages = files
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .chain(["README.md", "CONTRIBUTING.md"].map(|page| root.join(page)));
    pages.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    for (path, text) in pages() {
        for link in
            text.split("](").skip(1).filter_map(|rest| rest.split(')').next()).filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = std::fs::read(if file.is_empty() { path.clone() } else { path.with_file_name(file) });
            let target = String::from_utf8_lossy(&target.unwrap_or_else(|_| panic!("{}: {link}", path.display())))
                .to_lowercase();
            let slug = |heading: &str| {
                heading.trim_start_matches(['#', ' ']).replace(' ', "-").replace(['`', '\'', ',', '.'], "")
            };
            assert!(
                anchor.is_empty() || target.lines().any(|line| line.starts_with('#') && slug(line) == anchor),
                "{}: {link}",
                path.display()
            );
        }
    }
}

/// Runs each block of shell that starts with `goldenhour` or `cat`, and each of Python, on made-up public files. The blocks
/// of a page share a folder. Searches are cut short.
fn run_blocks(with_h5py: bool) -> [usize; 2] {
    let brief = "goldenhour() { case $1 in run) \"$BINARY\" \"$@\" --set solve.max_rounds=1;; *) \"$BINARY\" \"$@\";; esac; }\n\
                 mpirun() { command mpirun --oversubscribe $1 $2 \"$BINARY\" \"${@:4}\" --set solve.max_rounds=1; }\n";
    let mut counts = [0; 2];
    for (_, text) in pages().into_iter().filter(|(_, text)| !with_h5py || text.contains("h5py.File")) {
        let scratch = with_public_files();
        let sized = scratch.read("Hospitals.csv").replace("TOP", "LEVEL I").replace('\n', ",200\n") + ",200";
        // A file's format goes by its bytes, and not by its name.
        scratch.write("hospitals.gpkg", sized.replace("TRAUMA,200", "TRAUMA,BEDS"));
        for (language, block) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
            let call = match language {
                "sh" if block.starts_with("goldenhour") || block.starts_with("cat") => {
                    scratch.command("bash").args(["-ec", &format!("{brief}{block}")])
                }
                // The Python package's tests run the blocks that use it.
                "python" if with_h5py && block.contains("h5py") => {
                    scratch.command("/usr/bin/python3").args(["-c", block])
                }
                _ => continue,
            };
            call.env("BINARY", BINARY).env("HOME", scratch.path("").to_str().unwrap()).exits(0);
            counts[usize::from(language == "python")] += 1;
        }
    }
    counts
}

#[test]
fn the_commands_that_it_shows_work() {
    assert!(run_blocks(false)[0] >= 6);
}

#[test]
#[ignore = "needs h5py, which `scripts/setup --ci` installs"]
fn its_recipe_for_h5py_works() {
    assert!(run_blocks(true)[1] >= 1);
}
