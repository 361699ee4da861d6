//! What OpenStreetMap's tags mean for a car. The speeds and delays are those of OSRM's car profile (BSD-2-Clause).

/// Raise this when a change alters any drive, so that cached matrices are made again.
pub const PROFILE: u32 = 1;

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
    ("ferry", 5.0),
    ("shuttle_train", 10.0),
];
const OTHER: usize = 16;
/// Traffic moves at this share of a tagged limit.
const SHARE_OF_LIMIT: f64 = 0.8;
const KM_A_MILE: f64 = 1.609_344;
/// The keys that say who may use a road, the most specific first.
const ACCESS: [&str; 4] = ["motorcar", "motor_vehicle", "vehicle", "access"];

/// A job's own speed for each of [`CLASSES`], which also overrides that class's tagged limits.
pub type ClassSpeeds = [Option<f64>; CLASSES.len()];

/// An element's keys and values.
pub struct Tags<'a>(pub Vec<(&'a str, &'a str)>);

impl<'a> Tags<'a> {
    pub fn get(&self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|tag| tag.0 == key).map(|tag| tag.1)
    }

    /// The value of `start:end`.
    fn joined(&self, start: &str, end: &str) -> Option<&'a str> {
        self.0
            .iter()
            .find(|tag| tag.0.strip_prefix(start).and_then(|rest| rest.strip_prefix(':')) == Some(end))
            .map(|tag| tag.1)
    }

    /// The first of some keys, each of which may have a value of its own for one direction.
    fn directed(&self, keys: &[&str], direction: &str) -> Option<&'a str> {
        keys.iter().find_map(|key| self.joined(key, direction).or_else(|| self.get(key)))
    }

    /// The value of `key:motorcar` or the like, or else of `key`.
    fn for_cars(&self, key: &str) -> Option<&'a str> {
        ACCESS[..3].iter().find_map(|mode| self.joined(key, mode)).or_else(|| self.get(key))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Access {
    Open,
    /// For those who have business there, and not for through traffic.
    Private,
    Closed,
}

/// The most open of a list of values. Roads for emergency vehicles are private, so that a hospital's own approach counts.
fn access(value: &str) -> Access {
    let one = |value: &str| match value.trim() {
        "private" | "destination" | "delivery" | "customers" | "permit" | "residents" | "unknown" | "emergency" => {
            Access::Private
        }
        "no" | "agricultural" | "forestry" | "psv" | "bus" | "taxi" | "foot" | "restricted" | "military"
        | "official" => Access::Closed,
        _ => Access::Open,
    };
    value.split(';').map(one).min().unwrap_or(Access::Open)
}

/// A speed limit in km/h, from a number with or without its unit, or from a zone such as `DE:urban`.
pub fn limit_kmh(value: &str) -> Option<f64> {
    let value = value.split([';', '|']).next()?.trim().to_ascii_lowercase();
    let (number, unit) = value.split_at(value.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(value.len()));
    let zone = value.rsplit_once(':').map_or(&*value, |(_, zone)| zone);
    let kmh = match (number.parse::<f64>(), unit.trim()) {
        (Ok(number), "mph" | "mp/h") => number * KM_A_MILE,
        (Ok(number), "knots") => number * 1.852,
        (Ok(number), _) => number,
        _ => match (&*value, zone) {
            ("gb:motorway" | "uk:motorway", _) | (_, "nsl_dual") => 70.0 * KM_A_MILE,
            (_, "nsl_single") => 60.0 * KM_A_MILE,
            ("de:rural" | "at:rural" | "pl:rural" | "za:rural", _) => 100.0,
            ("fr:rural" | "nl:rural" | "ch:rural" | "dk:rural" | "no:rural" | "ca-on:rural", _) => 80.0,
            (_, "urban") => 50.0,
            (_, "rural") => 90.0,
            (_, "trunk") => 110.0,
            (_, "motorway") => 130.0,
            (_, "none") => 140.0,
            (_, "walk" | "living_street") => 7.0,
            _ => zone.trim_start_matches("zone").parse().ok()?,
        },
    };
    (1.0..=200.0).contains(&kmh).then_some(kmh)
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

/// Seconds, from `mm`, `hh:mm`, `hh:mm:ss` or ISO 8601's `PT1H30M`.
pub fn duration_s(value: &str) -> Option<f32> {
    if value.starts_with('P') {
        return Some(value.parse::<jiff::SignedDuration>().ok()?.as_secs_f32()).filter(|&seconds| seconds > 0.0);
    }
    let parts: Vec<f32> = value.split(':').map(|part| part.trim().parse().ok()).collect::<Option<_>>()?;
    let units = if parts.len() == 1 { &[60.0][..] } else { &[3600.0, 60.0, 1.0] };
    Some(parts.iter().zip(units).map(|(part, unit)| part * unit).sum()).filter(|seconds| (1.0..1e6).contains(seconds))
}

/// A way that a car may use.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Road {
    /// Its place in [`CLASSES`].
    pub class: u8,
    /// Its speed in km/h, along its nodes and against them; 0 where it may not be driven that way.
    pub kmh: [f32; 2],
    /// The seconds for the whole of it, where they are tagged; otherwise 0.
    pub seconds: f32,
    pub is_private: bool,
    pub is_roundabout: bool,
    /// Whether a patient or a hospital may be put on it.
    pub takes_stops: bool,
}

impl Road {
    pub fn of(tags: &Tags<'_>, speeds: &ClassSpeeds) -> Option<Self> {
        let (highway, named) = (tags.get("highway"), |name: &str| CLASSES.iter().position(|class| class.0 == name));
        let route = tags.get("route").and_then(named).filter(|&class| class > OTHER);
        let class = route.or_else(|| named(highway?).filter(|&class| class < OTHER)).or(highway.map(|_| OTHER))?;
        let is_blocked = |&(key, value): &(&str, &str)| match key {
            "highway" => ["steps", "construction", "proposed", "abandoned", "platform", "elevator"].contains(&value),
            "area" | "impassable" => value == "yes",
            "construction" => !["no", "minor", "widening"].contains(&value),
            "oneway" => value == "reversible",
            _ => false,
        };
        let is_roundabout = matches!(tags.get("junction"), Some("roundabout" | "circular"));
        let is_open = match tags.for_cars("oneway") {
            Some("yes" | "1" | "true") => [true, false],
            Some("-1" | "reverse") => [false, true],
            Some("no" | "0" | "false") => [true, true],
            _ => [true, !is_roundabout && highway != Some("motorway")],
        };
        let is_for_emergencies = tags.get("service") == Some("emergency_access")
            || matches!(tags.get("emergency"), Some("yes" | "designated"));
        let (is_movable, mut is_private) = (tags.get("bridge") == Some("movable"), false);
        let kmh = [("forward", is_open[0]), ("backward", is_open[1])].map(|(direction, is_open)| {
            // A path, a track or the like is a road only where a tag lets cars use it.
            let access = match tags.directed(&ACCESS, direction).map(access) {
                None | Some(Access::Private) if class == OTHER => Access::Closed,
                None | Some(Access::Closed) if class < OTHER && is_for_emergencies && highway == Some("service") => {
                    Access::Private
                }
                Some(Access::Private) if route.is_some() => Access::Closed,
                access => access.unwrap_or(Access::Open),
            };
            is_private |= access == Access::Private;
            let limit = tags
                .directed(&["maxspeed:advisory", "maxspeed", "source:maxspeed", "maxspeed:type"], direction)
                .and_then(limit_kmh);
            let usual = if is_movable { 5.0 } else { CLASSES[class].1 };
            let kmh =
                speeds[class].or(limit.map(|limit| SHARE_OF_LIMIT * limit)).unwrap_or(usual).min(surface_kmh(tags));
            if is_open && access != Access::Closed { kmh as f32 } else { 0.0 }
        });
        let seconds =
            tags.get("duration").filter(|_| route.is_some() || is_movable).and_then(duration_s).unwrap_or(0.0);
        let is_usable = kmh != [0.0; 2] && !tags.0.iter().any(is_blocked);
        is_usable.then_some(Self {
            class: class as u8,
            kmh,
            seconds,
            is_private,
            is_roundabout,
            takes_stops: route.is_none(),
        })
    }

    /// Whether a map of a state shows it.
    pub fn is_main(&self) -> bool {
        self.class <= 2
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
        match (ACCESS.iter().find_map(|key| tags.get(key)).map(access), barrier) {
            (Some(Access::Closed), _) => return Some(Self::Barrier),
            (Some(_), _)
            | (
                None,
                None
                | Some(
                    "no" | "cattle_grid" | "border_control" | "toll_booth" | "sally_port" | "entrance" | "arch"
                    | "height_restrictor",
                ),
            ) => {}
            (None, Some("gate" | "lift_gate" | "swing_gate" | "sliding_gate")) => return Some(Self::Delay([60.0; 2])),
            (None, Some("bollard")) if tags.get("bollard") == Some("rising") => {}
            (None, Some("kerb"))
                if highway == Some("crossing") || matches!(tags.get("kerb"), Some("lowered" | "flush")) => {}
            (None, Some(_)) => return Some(Self::Barrier),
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

/// Whether a relation is a turn restriction that binds cars, and if so whether it names the only turn allowed.
pub fn restriction(tags: &Tags<'_>) -> Option<bool> {
    let is_exempt =
        tags.get("except").is_some_and(|modes| modes.split(';').any(|mode| ACCESS[..3].contains(&mode.trim())));
    let value = tags
        .for_cars("restriction")
        .filter(|_| !is_exempt && tags.get("type").is_some_and(|kind| kind.starts_with("restriction")))?;
    (value.starts_with("only_") || value.starts_with("no_") && !value.ends_with("_on_red"))
        .then(|| value.starts_with("only_"))
}
