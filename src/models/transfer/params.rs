//! The model's parameters.

use std::sync::Arc;

use super::depots::Depots;
use crate::area::Seconds;
use crate::base::settings::{Keys, Range};
use crate::planning::Request;
use crate::planning::siting::require_column;
use crate::planning::transport::Transport;

pub struct Params {
    pub transport: Transport,
    /// The pick-ups and transfers that one helicopter can fly in a day. Default 3.
    pub flights_per_day: f64,
    /// The least gain in a patient's chance for which the reported pathways use a flight. It changes no score.
    pub flight_margin: f64,
    /// Where ambulances start from, with the time that they take to leave (`chute_min`, 2 minutes by default).
    pub depots: Option<(Arc<Depots>, Seconds)>,
}

impl Params {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        require_column(request.area, keys, "urban");
        let depots = request.tables.get::<Option<Arc<Depots>>>().clone();
        let chute = Seconds::from_minutes(keys.number("params.chute_min", 2.0, Range::new(0.0, 1080.0)));
        let (unused, cause) = match depots {
            Some(_) => ("params.response_min", "`ambulance_file` gives each response, so `response_min` has no effect"),
            None => ("params.chute_min", "`chute_min` is for depots, and there is no `ambulance_file`"),
        };
        if keys.given(unused).is_some() && depots.is_some() == keys.given(super::depots::FILE_KEY).is_some() {
            keys.refuse(unused, cause, "take it out");
        }
        Self {
            transport: Transport::read(request, keys, true),
            flights_per_day: keys.number("params.flights_per_day", 3.0, Range::new(0.0, 1e6)),
            flight_margin: keys.number("params.flight_margin", 0.01, Range::new(1e-6, 1.0)),
            depots: depots.map(|depots| (depots, chute)),
        }
    }
}
