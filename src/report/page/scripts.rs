//! The page's markup, style and scripts, from `web/`.

macro_rules! web {
    ($($file:literal),*) => { concat!($(include_str!(concat!("../../../web/", $file)), "\n"),*) };
}

const TEMPLATE: &str = web!("page.html");
const STYLE: &str = web!("page.css");
const LICENCES: &str = web!("vendor/LICENSES.txt");
const LIBRARIES: &str = web!("vendor/d3.min.js", "vendor/plot.umd.min.js");
/// In the order that they run. A module's constants may use only those of earlier ones.
const MODULES: &str = web!(
    "src/keys.js",
    "src/common.js",
    "src/words.js",
    "src/answer.js",
    "src/map.js",
    "src/layers.js",
    "src/plots.js",
    "src/charts.js",
    "src/gains.js",
    "src/impact.js",
    "src/validation.js",
    "src/bets.js",
    "src/volumes.js",
    "src/regret.js",
    "src/sweeps.js",
    "src/cases.js",
    "src/fronts.js",
    "src/methods.js",
    "src/simulation.js",
    "src/stages.js",
    "src/flows.js",
    "src/fits.js",
    "src/outcomes.js",
    "src/sample.js",
    "src/overview.js",
    "src/page.js"
);

/// The modules as one. A page that is a single file cannot import, so their imports are left out.
fn joined_modules() -> String {
    let mut is_import = false;
    let lines = MODULES.split_inclusive('\n').filter(|line| {
        let is_left_out = is_import || line.starts_with("import ");
        is_import = is_left_out && !line.trim_end().ends_with(';');
        !is_left_out
    });
    lines.collect()
}

/// The page's text before its data, and after it.
pub fn around_the_data() -> (String, String) {
    let (start, end) = TEMPLATE.split_once("/*DATA*/").unwrap_or_default();
    let end = end.replace("/*MODULES*/", &joined_modules());
    (start.replace("/*STYLE*/", STYLE), end.replacen("/*LIBRARIES*/", &format!("/*\n{LICENCES}*/\n{LIBRARIES}"), 1))
}
