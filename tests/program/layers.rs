//! The source's layers depend one way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The names that follow `prefix` in a file, or in every file of a folder.
fn named_after(prefix: &str, path: &Path) -> BTreeSet<String> {
    if path.is_dir() {
        return std::fs::read_dir(path)
            .unwrap()
            .flat_map(|entry| named_after(prefix, &entry.unwrap().path()))
            .collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let names = |rest: &str| {
        let listed = rest
            .strip_prefix('{')
            .and_then(|list| list.split('}').next())
            .map_or(vec![rest], |list| list.split(", ").collect());
        listed
            .into_iter()
            .map(|name| name.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect())
            .collect::<Vec<String>>()
    };
    text.split(prefix).skip(1).flat_map(names).collect()
}

#[test]
fn no_module_is_in_a_cycle_and_no_model_imports_another() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let paths = std::fs::read_dir(&source).unwrap().map(|entry| entry.unwrap().path());
    let mut left: BTreeMap<String, _> =
        paths.map(|path| (path.file_stem().unwrap().display().to_string(), named_after("crate::", &path))).collect();
    let is_leaf = |left: &BTreeMap<String, BTreeSet<String>>, name: &String| {
        left[name].iter().all(|other| other == name || !left.contains_key(other))
    };
    while let Some(leaf) = left.keys().find(|name| is_leaf(&left, name)).cloned() {
        left.remove(&leaf);
    }
    assert!(left.is_empty(), "{left:#?}");

    let models = ["mistriage", "nested", "coverage", "transfer", "surge", "congestion", "simulation"];
    for model in models {
        let used = ["models::", "super::"].map(|prefix| named_after(prefix, &source.join("models").join(model)));
        assert!(
            models.iter().all(|other| *other == model || used.iter().all(|used| !used.contains(*other))),
            "{model}"
        );
    }
}
