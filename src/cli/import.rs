//! `import`, joined to the keys that say how tables are read.

use crate::base::error::{Error, Result};
use crate::base::settings::Keys;
use crate::base::text::quoted;
use crate::io::import::{self, ImportArgs};
use crate::io::input::Reading;
use crate::job::{JobSource, ParsedJob};

pub fn import(args: &ImportArgs) -> Result<String> {
    let job =
        ParsedJob::parse(&JobSource { path: "--set".into(), overrides: args.set.clone(), ..JobSource::default() })?;
    let settings = job.run(0).settings;
    let keys = &mut Keys::new(&job.name, &settings);
    let reading = Reading::read(keys);
    keys.check()?;
    if let Some((key, setting)) = settings.iter().find(|(key, _)| !keys.was_read(key)) {
        let remedy = "give one of the keys of [area] that say how a table is read, such as `area.crs`, `area.places` or `area.columns`";
        return Err(Error::input(&setting.origin, format!("`import` has no use for {}", quoted(key)), remedy));
    }
    import::import(args, &reading)
}
