//! The source's layers, and its files, depend one way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const LAYERS: [&str; 12] =
    ["base", "area", "numerics", "algorithms", "io", "planning", "models", "job", "report", "runner", "api", "cli"];

/// The code of each file by its module's path, such as `io::input`, without comments or tests.
fn read_modules(path: &Path, module: &str, modules: &mut BTreeMap<String, String>) {
    if path.is_file() {
        let text = std::fs::read_to_string(path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        modules
            .insert(module.into(), code.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n"));
        return;
    }
    for path in std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
        match path.file_stem().unwrap().to_str().unwrap() {
            "tests" | "fixtures" => {}
            "mod" => read_modules(&path, module, modules),
            name => read_modules(&path, &format!("{module}::{name}"), modules),
        }
    }
}

/// The paths that a `use` names, with one level of braces expanded.
fn used_paths(code: &str) -> Vec<String> {
    let starts = code.match_indices("use ").filter(|&(at, _)| at == 0 || code[..at].ends_with(['\n', ' ']));
    let trees = starts.filter_map(|(at, _)| code[at + 4..].split(';').next());
    let paths = trees.flat_map(|tree| {
        let (prefix, items) = tree.split_once('{').unwrap_or(("", tree));
        let names = items.split([',', '}']).filter_map(|item| item.split_whitespace().next());
        names.map(move |name| format!("{prefix}{name}"))
    });
    let is_path = |c: char| c.is_alphanumeric() || "_:".contains(c);
    let inline = code.split(|c| !is_path(c)).filter(|word| word.starts_with("crate::") || word.starts_with("super::"));
    paths.chain(inline.filter(|word| !word.ends_with("::")).map(str::to_owned)).collect()
}

/// The file that defines what a module names by a path, following re-exports.
fn resolve(modules: &BTreeMap<String, String>, from: &str, path: &str) -> Option<String> {
    let mut module = if path.starts_with("crate::") { String::new() } else { from.to_owned() };
    for (at, name) in path.trim_start_matches("crate::").split("::").enumerate() {
        if name == "super" {
            module.truncate(module.rfind("::")?);
        } else if modules.contains_key(&format!("{module}::{name}")) {
            module = format!("{module}::{name}");
        } else if at == 0 {
            return None;
        } else if ["struct", "enum"]
            .iter()
            .any(|kind| modules.get(&module).is_some_and(|code| code.contains(&format!("pub {kind} {name} "))))
        {
            break;
        } else {
            let source =
                used_paths(modules.get(&module)?).into_iter().find(|used| used.ends_with(&format!("::{name}")));
            return source
                .filter(|source| module != from || source != path)
                .map_or(Some(module.clone()), |source| resolve(modules, &module, &source));
        }
    }
    Some(module)
}

fn imports() -> BTreeMap<String, BTreeSet<String>> {
    let (source, mut modules) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), BTreeMap::new());
    LAYERS.iter().for_each(|layer| read_modules(&source.join(layer), &format!("::{layer}"), &mut modules));
    let of = |(module, code): (&String, &String)| {
        let files = used_paths(code).into_iter().filter_map(|path| resolve(&modules, module, &path));
        (module.clone(), files.filter(|file| file != module).collect())
    };
    modules.iter().map(of).collect()
}

#[test]
fn each_layer_uses_only_earlier_ones_and_nothing_but_the_registry_uses_a_model() {
    let layer = |module: &str| LAYERS.iter().position(|layer| module.split("::").nth(1) == Some(layer)).unwrap();
    let model = |module: &str| Some(module.strip_prefix("::models::")?.split("::").next()?.to_owned());
    let imports = imports();
    assert!(imports["::runner::execute::worker"].contains("::algorithms::team::tasks"));
    for (module, used) in &imports {
        for other in used {
            assert!(layer(other) <= layer(module), "{module} uses {other}");
            assert!(
                module == "::models" || model(other).is_none() || model(other) == model(module),
                "{module} uses {other}"
            );
        }
    }
}

#[test]
fn no_file_is_in_an_import_cycle_but_what_a_model_is_and_its_own_root() {
    let mut left = imports();
    // `planning` names the rules that a problem has. A model's root lists methods, which take its problem.
    left.retain(|file, _| file != "::planning" && !["::models::mistriage", "::models::congestion"].contains(&&**file));
    loop {
        let used: BTreeSet<String> = left.values().flatten().cloned().collect();
        let files: BTreeSet<String> = left.keys().cloned().collect();
        left.retain(|file, uses| used.contains(file) && !uses.is_disjoint(&files));
        if left.len() == files.len() {
            left.values_mut().for_each(|uses| uses.retain(|file| files.contains(file)));
            return assert!(left.is_empty(), "{left:#?}");
        }
    }
}
