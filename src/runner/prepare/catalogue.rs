//! Every key that a model takes. They are found by reading a job that sets none, on an area of one hospital.

use std::sync::Arc;

use indexmap::IndexMap;

use super::inputs::{Inputs, LoadedArea, Sources};
use super::periods::Periods;
use super::spec::ResolvedRun;
use super::uncertainty::CRITERION;
use crate::area::{Area, Demand, Hospital, Kind, Point};
use crate::base::settings::{Keys, Read, Setting, Settings};
use crate::job::ParsedJob;
use crate::planning::{Model, Role};

fn least_area() -> Area {
    let (name, point, kind) = (String::new(), Point::default(), Kind::Major);
    let hospital = Hospital { name, point, kind, capacity: Default::default(), profile: Default::default() };
    Area {
        hospitals: [(String::new(), hospital)].into(),
        demand: vec![Demand { weight: 1.0, severe: true, ..Demand::default() }],
        regions: vec![String::new()],
        ..Area::default()
    }
}

/// Each key, with its default as its value.
pub fn keys_of(model: &Model) -> Vec<Read> {
    let name = "describe";
    let settings: Settings = [("model".to_owned(), Setting::new(model.name.into(), name.into()))].into();
    let (job, mut keys) = (ParsedJob::single(name, settings.clone()), Keys::new(name, &settings));
    let loaded = Arc::new(LoadedArea { area: least_area(), digests: Default::default() });
    let inputs =
        Inputs::of(IndexMap::from([(Sources::read(&job, &mut keys).area, loaded.clone())]), Default::default());
    let mut found = Vec::new();
    // Such a job lacks much that it needs, so it is refused once its keys are read.
    let _ = ResolvedRun::resolve_showing(&job, &inputs, 0, |keys| found.extend(keys.read_so_far().cloned()));

    // These are read only in a job that has their sections.
    let mut keys = Keys::new(name, &settings);
    Periods::read(&mut keys, model, Role::Design, &loaded.area, if model.has_stages { 2 } else { 0 });
    keys.choice(CRITERION);
    crate::job::sample::read_keys(&mut keys);
    found.extend(keys.read_so_far().cloned());
    found
}
