//! The model's parameters.

use crate::base::settings::{Keys, Range};
use crate::models::Request;
use crate::models::transport::Transport;

pub struct Params {
    pub transport: Transport,
    /// The pick-ups and transfers that one helicopter can fly in a day. Default 3.
    pub flights_per_day: f64,
}

impl Params {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        Self {
            transport: Transport::read(request, keys, true),
            flights_per_day: keys.number("params.flights_per_day", 3.0, Range::new(0.0, 1e6)),
        }
    }
}
