//! What OpenStreetMap's tags mean for an ambulance. The speeds and delays are those of OSRM's car profile (BSD-2-Clause).

use super::tags::{MODES, Tags, duration_s, length_m, limit_kmh};

/// Raise this when a change alters any drive, so that cached matrices are made again, and results on them are stale.
pub const PROFILE: u32 = 2;

/// Each class of road, and its speed in km/h where no limit is tagged. The last two are routes.
pub const CLASSES: [(&str, f64); 19] = [
    ("motorway", 90.0),
    ("trunk", 85.0),
    ("primary", 65.0),
    ("secondary", 55.0),
    ("tertiary", 40.0),
    ("motorway_link", 45.0),
    ("trunk_link", 40.0),
    ("primary_link", 30.0),
    ("secondary_link", 25.0),
    ("tertiary_link", 20.0),
    ("unclassified", 25.0),
    ("residential", 25.0),
    ("living_street", 10.0),
    ("service", 15.0),
    ("winter_road", 20.0),
    ("ice_road", 15.0),
    ("other", 10.0),
    ("ferry", 20.0),
    ("shuttle_train", 10.0),
];
const OTHER: usize = 16;
const FERRY: usize = 17;
/// Traffic moves at this share of a tagged limit.
const SHARE_OF_LIMIT: f64 = 0.8;
/// No ambulance is lower or narrower than this, in metres.
const SIZE: [(&str, f64); 2] = [("maxheight", 2.2), ("maxwidth", 1.9)];
/// The time to open a gate, or to lower a bollard.
const GATE_SECONDS: f32 = 60.0;

/// A job's own speed for each of [`CLASSES`], which also overrides that class's tagged limits.
pub type ClassSpeeds = [Option<f64>; CLASSES.len()];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum RoadAccess {
    Open,
    /// Open to an ambulance, and not to other cars.
    Emergency,
    /// For those who have business there, and not for through traffic.
    Private,
    Closed,
}

impl RoadAccess {
    /// The most open of a list of values.
    fn named(value: &str) -> Self {
        let one = |value: &str| match value.trim() {
            "emergency" => Self::Emergency,
            "private" | "destination" | "delivery" | "customers" | "permit" | "residents" | "unknown" | "official" => {
                Self::Private
            }
            "no" | "agricultural" | "forestry" | "psv" | "bus" | "taxi" | "foot" | "restricted" | "military" => {
                Self::Closed
            }
            _ => Self::Open,
        };
        value.split(';').map(one).min().unwrap_or(Self::Open)
    }

    /// What the tags say, if anything. On what is not made for cars, `access` can close but not open, since it then
    /// speaks of walkers.
    fn of(tags: &Tags<'_>, direction: &str, is_for_cars: bool) -> Option<Self> {
        // `emergency` also names things, such as a telephone, and `no` only marks an entrance that is not the casualties'.
        let own = ["ambulance", "emergency", "emergency_vehicle"].iter().find_map(|key| match tags.get(key)? {
            "yes" | "designated" | "permissive" | "official" => Some(Self::Emergency),
            "private" | "destination" => Some(Self::Private),
            _ => None,
        });
        let own = own.or((tags.get("service") == Some("emergency_access")).then_some(Self::Emergency));
        let general = tags.directed("access", direction).map(Self::named);
        let general = general.filter(|access| is_for_cars || matches!(access, Self::Emergency | Self::Closed));
        let cars = MODES[2..].iter().find_map(|mode| tags.directed(mode, direction)).map(Self::named).or(general);
        own.into_iter().chain(cars).min()
    }
}

fn is_too_small(tags: &Tags<'_>) -> bool {
    SIZE.iter().any(|&(key, needed)| tags.get(key).and_then(length_m).is_some_and(|room| room < needed))
}

/// The speed that a road's surface allows.
fn surface_kmh(tags: &Tags<'_>) -> f64 {
    let one = |&(key, value): &(&str, &str)| match (key, value) {
        ("surface", "cement" | "compacted" | "fine_gravel") | ("smoothness", "intermediate") => 80.0,
        ("surface", "paving_stones" | "metal" | "bricks") | ("tracktype", "grade1") => 60.0,
        (
            "surface",
            "grass" | "wood" | "sett" | "grass_paver" | "gravel" | "unpaved" | "ground" | "dirt" | "pebblestone",
        ) => 40.0,
        ("tracktype", "grade2") | ("smoothness", "bad") => 40.0,
        ("surface", "cobblestone" | "clay" | "snow") | ("tracktype", "grade3") => 30.0,
        ("tracktype", "grade4") => 25.0,
        ("surface", "earth" | "stone" | "rocky" | "sand" | "ice")
        | ("tracktype", "grade5")
        | ("smoothness", "very_bad") => 20.0,
        ("surface", "laterite") => 15.0,
        ("surface", "mud") | ("smoothness", "horrible") => 10.0,
        ("smoothness", "very_horrible") => 5.0,
        ("smoothness", "impassable") => 0.0,
        _ => f64::INFINITY,
    };
    tags.0.iter().map(one).fold(f64::INFINITY, f64::min)
}

/// Whether a patient or a hospital may be put on a road.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stops {
    #[default]
    Anywhere,
    /// A point beside a bridge is taken to be under it, unless no other road is near.
    OnBridge,
    Nowhere,
}

/// A way that an ambulance may use.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Road {
    /// Its place in [`CLASSES`].
    pub class: u8,
    /// Its speed in km/h, along its nodes and against them; 0 where it may not be driven that way.
    pub kmh: [f32; 2],
    /// The seconds for the whole of it, where they are known; otherwise 0.
    pub seconds: f32,
    /// Whether neither a limit nor the job gives its speed.
    pub has_class_speed: bool,
    pub is_private: bool,
    pub is_roundabout: bool,
    pub stops: Stops,
}

impl Road {
    pub fn of(tags: &Tags<'_>, speeds: &ClassSpeeds) -> Option<Self> {
        let (highway, named) = (tags.get("highway"), |name: &str| CLASSES.iter().position(|class| class.0 == name));
        let route = tags.get("route").and_then(named).filter(|&class| class > OTHER);
        let class = route.or_else(|| named(highway?).filter(|&class| class < OTHER)).or(highway.map(|_| OTHER))?;
        let is_blocked = |&(key, value): &(&str, &str)| match key {
            "highway" => matches!(
                value,
                "steps" | "construction" | "proposed" | "abandoned" | "razed" | "platform" | "elevator" | "corridor"
            ),
            "area" | "impassable" | "disused" | "abandoned" => value == "yes",
            "construction" => !["no", "minor", "widening"].contains(&value),
            "oneway" => value == "reversible",
            _ => false,
        };
        let is_roundabout = matches!(tags.get("junction"), Some("roundabout" | "circular"));
        let is_open = match tags.for_ambulances("oneway") {
            Some("yes" | "1" | "true") => [true, false],
            Some("-1" | "reverse") => [false, true],
            Some("no" | "0" | "false" | "alternating") => [true, true],
            _ => [true, !is_roundabout && highway != Some("motorway")],
        };
        // A ferry whose tags speak only of walkers or cyclists takes no cars.
        let is_foot_ferry = || {
            ["foot", "bicycle"].iter().any(|mode| tags.get(mode).is_some_and(|value| value != "no"))
                || matches!(tags.get("ferry"), Some("footway" | "path" | "pedestrian" | "cycleway"))
        };
        let is_road = class < OTHER || highway == Some("road") || (route.is_some() && !is_foot_ferry());
        let (is_movable, mut is_private, mut has_class_speed) = (tags.get("bridge") == Some("movable"), false, true);
        let kmh = [("forward", is_open[0]), ("backward", is_open[1])].map(|(direction, is_open)| {
            let access = match RoadAccess::of(tags, direction, is_road || highway == Some("track")) {
                None if is_road => RoadAccess::Open,
                Some(RoadAccess::Private) if !is_road || route.is_some() => RoadAccess::Closed,
                access => access.unwrap_or(RoadAccess::Closed),
            };
            is_private |= access == RoadAccess::Private;
            let limits = ["maxspeed:advisory", "maxspeed", "source:maxspeed", "maxspeed:type"];
            let limit = limits.iter().find_map(|key| tags.directed(key, direction).and_then(limit_kmh));
            let own = speeds[class].or(limit.map(|limit| SHARE_OF_LIMIT * limit));
            has_class_speed &= own.is_none();
            let kmh = own.unwrap_or(if is_movable { 5.0 } else { CLASSES[class].1 }).min(surface_kmh(tags));
            if is_open && access != RoadAccess::Closed { kmh as f32 } else { 0.0 }
        });
        let seconds =
            tags.get("duration").filter(|_| route.is_some() || is_movable).and_then(duration_s).unwrap_or(0.0);
        let is = |key: &str, but: &[&str]| tags.get(key).is_some_and(|value| value != "no" && !but.contains(&value));
        let stops = if route.is_some() || is("tunnel", &["building_passage", "culvert"]) {
            Stops::Nowhere
        } else if is("bridge", &["low_water_crossing"]) {
            Stops::OnBridge
        } else {
            Stops::Anywhere
        };
        let is_usable = kmh != [0.0; 2] && !tags.0.iter().any(is_blocked) && !is_too_small(tags);
        is_usable.then_some(Self {
            class: class as u8,
            kmh,
            seconds,
            has_class_speed,
            is_private,
            is_roundabout,
            stops,
        })
    }

    pub fn is_ferry(&self) -> bool {
        usize::from(self.class) == FERRY
    }

    /// Whether it leads from one place to another, so that it seldom just ends.
    pub fn is_through_road(&self) -> bool {
        self.class <= 9
    }

    /// Whether it is a road of a settlement, and not a drive, a car park or a track.
    pub fn is_street(&self) -> bool {
        self.class <= 12
    }

    /// Whether a map of a state shows it.
    pub fn is_main(&self) -> bool {
        self.class <= 2
    }
}

/// A way that is never driven, and that shows where land is joined to land.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LandLine {
    /// A track, or a road that is closed.
    Track,
    /// The land is on its left.
    Coast,
    /// A ring round an island, in either direction.
    Island,
}

impl LandLine {
    pub fn of(tags: &Tags<'_>) -> Option<Self> {
        let is_track = |highway: &str| highway == "track" || CLASSES[..OTHER].iter().any(|class| class.0 == highway);
        match (tags.get("highway"), tags.get("natural"), tags.get("place")) {
            (Some(highway), ..) => is_track(highway).then_some(Self::Track),
            (_, Some("coastline"), _) => Some(Self::Coast),
            (.., place) => matches!(place?, "island" | "islet").then_some(Self::Island),
        }
    }
}

/// What a node does to traffic that passes it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    Barrier,
    /// Seconds lost, along the way's nodes and against them.
    Delay([f32; 2]),
}

impl Obstacle {
    pub fn of(tags: &Tags<'_>) -> Option<Self> {
        let (barrier, highway) = (tags.get("barrier"), tags.get("highway"));
        let is_gate =
            barrier.is_some_and(|kind| kind.ends_with("gate") && !["kissing_gate", "wicket_gate"].contains(&kind));
        let is_movable = is_gate
            || matches!(barrier, Some("chain" | "bar"))
            || matches!(tags.get("bollard"), Some("rising" | "removable" | "foldable"));
        let is_passage = match barrier.unwrap_or("no") {
            "no" | "cattle_grid" | "border_control" | "toll_booth" | "sally_port" | "entrance" | "arch"
            | "height_restrictor" | "sump_buster" | "checkpoint" => true,
            "kerb" => highway == Some("crossing") || matches!(tags.get("kerb"), Some("lowered" | "flush")),
            _ => false,
        };
        match RoadAccess::of(tags, "both_ways", is_movable || is_passage) {
            _ if is_too_small(tags) => return Some(Self::Barrier),
            Some(RoadAccess::Closed) => return Some(Self::Barrier),
            Some(RoadAccess::Open) => {}
            _ if is_passage => {}
            Some(RoadAccess::Emergency | RoadAccess::Private) => return Some(Self::Delay([GATE_SECONDS; 2])),
            None if is_movable && tags.get("locked") != Some("yes") => return Some(Self::Delay([GATE_SECONDS; 2])),
            None => return Some(Self::Barrier),
        }
        let seconds = match highway? {
            "traffic_signals" | "stop" => 2.0,
            "give_way" => 1.0,
            _ => return None,
        };
        Some(Self::Delay(match tags.get("traffic_signals:direction").or_else(|| tags.get("direction")) {
            Some("forward") => [seconds, 0.0],
            Some("backward") => [0.0, seconds],
            _ => [seconds; 2],
        }))
    }
}

/// Whether a relation is a turn restriction that always binds an ambulance, and if so whether it names the only turn allowed.
pub fn restriction(tags: &Tags<'_>) -> Option<bool> {
    let mode = tags.get("type")?.strip_prefix("restriction")?.trim_start_matches(':');
    let is_exempt =
        tags.get("except").is_some_and(|modes| modes.split([';', ',']).any(|mode| MODES.contains(&mode.trim())));
    let is_timed = tags.0.iter().any(|&(key, _)| {
        matches!(key, "restriction:conditional" | "hour_on" | "day_on" | "date_on" | "time" | "opening_hours")
    });
    let binds = (mode.is_empty() || MODES.contains(&mode)) && !is_exempt && !is_timed;
    let value = tags.for_ambulances("restriction").filter(|_| binds)?;
    (value.starts_with("only_") || value.starts_with("no_") && !value.ends_with("_on_red"))
        .then(|| value.starts_with("only_"))
}
