//! What decides a run's answer, by which a stored result is found again or known to be stale.

use serde_json::{Value, json};

use super::keys::{ALTERNATIVES, TIME_LIMIT};
use super::{ResolvedRun, SPANNED, key};
use crate::area::Journey;
use crate::base::text::digest;
use crate::io::roads::PROFILE;
use crate::io::store::journal::{Identity, RunBasis};
use crate::runner::prepare::given::PlanOrigin;
use crate::runner::prepare::inputs::Sources;

impl ResolvedRun<'_> {
    /// Whether a key's value can change the answer. A path cannot, since the hash of its file stands for it.
    fn decides(&self, key: &str) -> bool {
        let is_path = Sources::KEYS.contains(&key) || self.model.file_keys.iter().any(|own| own.name == key);
        match key.split('.').next() {
            _ if is_path => false,
            // One limit for the whole job decides only the runs that it cuts off, so it is in their basis.
            _ if key == TIME_LIMIT.name => self.job.varies(key),
            _ if key == ALTERNATIVES.name => self.alternatives > 0,
            Some("plan") => self.given.is_some() && key != "plan.run",
            Some("validation") => self.uncertainty.is_validated(),
            Some("stages") => self.is_staged(),
            Some("robust") => self.uncertainty.criterion.is_some(),
            _ => true,
        }
    }

    pub fn basis(&self) -> RunBasis {
        let defaults =
            self.resolved.defaults().filter(|(key, _)| self.decides(key) && !["model", "method"].contains(key));
        RunBasis {
            revision: self.model.revision,
            roads: self.journeys().find_map(|journey| self.map_of(journey)).map_or(0, |_| PROFILE),
            time_limit_s: self.budget.time_limit_s.filter(|_| !self.decides(TIME_LIMIT)),
            reading: self
                .sources
                .held_out
                .iter()
                .map(|files| self.inputs.held_out[files].area.reading)
                .fold(self.area().reading, u32::max),
            defaults: defaults.map(|(key, value)| (key.into(), value.clone())).collect(),
        }
    }

    /// All that decides the answer, and nothing that does not: no path, case name or place in the sweep.
    /// `earlier_keys` are those of the runs that [`Self::earlier`] names.
    pub fn identity(&self, earlier_keys: &[&str]) -> Identity {
        let chosen = self.resolved.chosen().filter(|(key, value)| self.decides(key) && !is_void(key, value));
        let mut identity: Identity = chosen.map(|(key, value)| (key.to_owned(), value.clone())).collect();
        let method = (self.method.stored_as)(&*self.problem).unwrap_or(self.method.name);
        identity.extend([("model".into(), self.model.name.into()), ("method".into(), method.into())]);
        identity
            .extend(self.loaded.digests.iter().map(|(role, digest)| (format!("input.{role}"), digest.as_str().into())));
        identity.extend(self.ground_file().map(|(_, digest)| ("input.ground_minutes".into(), digest.into())));
        identity.extend(self.map_key().map(|key| ("input.osm".into(), key.into())));
        identity.extend(
            self.table_of(Journey::Between).map(|(_, digest)| ("input.hospital_minutes".into(), digest.into())),
        );
        // This decides the answer only for a map, whose far drives it leaves out.
        identity.extend(
            self.map_of(Journey::Drive)
                .filter(|_| !self.is_dense(Journey::Drive))
                .map(|_| ("travel.matrices".into(), "near".into())),
        );
        let held_out = self.sources.held_out.iter().filter(|_| self.uncertainty.is_validated());
        identity.extend(
            held_out.map(|files| {
                ("input.validation".into(), self.inputs.held_out[files].digests["demand"].as_str().into())
            }),
        );
        let own = self.sources.own.iter().filter_map(|files| self.inputs.own.get(files));
        for (role, (_, digest)) in own.flat_map(|tables| &tables.digests) {
            identity.insert(format!("input.{role}"), digest.as_str().into());
        }
        match self.given.as_ref().map(|given| &given.origin) {
            Some(PlanOrigin::Stored(plan)) => {
                identity.insert("input.plan".into(), digest(json!(plan).to_string().as_bytes()).into())
            }
            Some(PlanOrigin::Run(_)) => identity.insert("input.plan".into(), earlier_keys.first().copied().into()),
            None if self.is_staged() => identity.insert(SPANNED.into(), key(&("stages", earlier_keys)).into()),
            None if let Some(start) = &self.start => {
                identity.insert("input.start".into(), key(&start.identity(earlier_keys)).into())
            }
            None if !earlier_keys.is_empty() => identity.insert(SPANNED.into(), key(&earlier_keys).into()),
            _ => None,
        };
        identity
    }
}

/// An empty `keep` or `forbid` is the same as none. An empty list in `[plan]` is not.
fn is_void(key: &str, value: &Value) -> bool {
    key.starts_with("params.") && value.as_array().is_some_and(Vec::is_empty)
}
