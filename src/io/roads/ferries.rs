//! The time of each ferry that has none of its own: from its route's relation, or else from the map's other ferries.

use itertools::Itertools;

use super::elements::{Roads, Way};
use super::profile::Road;

/// The speed of a crossing that is shorter than each length, where no ferry of the map has a time. These are Valhalla's.
const USUAL_KMH: [(f32, f32); 3] = [(2000.0, 10.0), (8000.0, 20.0), (f32::INFINITY, 30.0)];
/// A time that gives any other speed includes a long wait, or is a slip.
const CREDIBLE_KMH: std::ops::RangeInclusive<f32> = 2.0..=80.0;
/// A ferry takes the middle speed of this many that are nearest to it in length.
const PEERS: usize = 3;

/// A relation of the ways that a ferry follows.
pub struct FerryRoute {
    pub ways: Vec<i64>,
    /// What the relation's own tags say, with the time of the whole route.
    pub road: Road,
}

pub fn time(roads: &mut Roads, routes: &[FerryRoute]) {
    let ferries = roads.ways.iter().enumerate().filter(|(_, way)| way.road.is_ferry());
    let ferries = ferries.map(|(at, way)| (way.id, (at, roads.metres_of(way)))).into_group_map();
    for route in routes.iter().filter(|route| route.road.seconds > 0.0) {
        // A route of which the map lacks a part has no known length.
        let parts: Option<Vec<_>> = route.ways.iter().map(|id| Some(ferries.get(id)?[0])).collect();
        let Some(whole) = parts.and_then(|parts| parts.iter().map(|part| part.1).sum::<Option<f32>>()) else {
            continue;
        };
        for &(at, metres) in route.ways.iter().flat_map(|id| &ferries[id]).filter(|_| whole > 0.0) {
            let road = &mut roads.ways[at].road;
            if road.seconds == 0.0 {
                road.seconds = route.road.seconds * metres.unwrap_or(0.0) / whole;
            }
        }
    }
    let ferries = ferries.into_values().flatten().sorted_by_key(|ferry| ferry.0).collect_vec();
    let speed = |&(at, metres): &(usize, Option<f32>)| Some((metres?, 3.6 * metres? / roads.ways[at].road.seconds));
    let timed = ferries.iter().filter_map(speed).filter(|(_, kmh)| CREDIBLE_KMH.contains(kmh)).collect_vec();
    for (at, metres) in ferries {
        let (Way { road, .. }, Some(metres)) = (&mut roads.ways[at], metres) else { continue };
        let unlikeness = |peer: &&(f32, f32)| (peer.0 / metres).ln().abs();
        let peers = timed.iter().k_smallest_by(PEERS, |a, b| unlikeness(a).total_cmp(&unlikeness(b)));
        let speeds = peers.map(|peer| peer.1).sorted_by(f32::total_cmp).collect_vec();
        let usual = || USUAL_KMH.iter().find(|usual| metres < usual.0).map(|usual| usual.1);
        let kmh = speeds.get(speeds.len().saturating_sub(1) / 2).copied().or_else(usual);
        if let Some(kmh) = kmh.filter(|_| road.has_class_speed) {
            road.kmh = road.kmh.map(|own| if own > 0.0 { kmh } else { 0.0 });
        }
    }
}
