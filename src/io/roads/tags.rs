//! An OpenStreetMap element's tags, and the values that they hold.

const KM_A_MILE: f64 = 1.609_344;
/// The kinds of traffic that an ambulance is, the most specific first.
pub const MODES: [&str; 5] = ["ambulance", "emergency", "motorcar", "motor_vehicle", "vehicle"];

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

    /// A key's value for one direction, or else for both.
    pub fn directed(&self, key: &str, direction: &str) -> Option<&'a str> {
        self.joined(key, direction).or_else(|| self.get(key))
    }

    /// The value of `key:motorcar` or the like, or else of `key`.
    pub fn for_ambulances(&self, key: &str) -> Option<&'a str> {
        MODES.iter().find_map(|mode| self.joined(key, mode)).or_else(|| self.get(key))
    }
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

/// Seconds, from `mm`, `hh:mm`, `hh:mm:ss` or ISO 8601's `PT1H30M`.
pub fn duration_s(value: &str) -> Option<f32> {
    if value.starts_with('P') {
        return Some(value.parse::<jiff::SignedDuration>().ok()?.as_secs_f32()).filter(|&seconds| seconds > 0.0);
    }
    let parts: Vec<f32> = value.split(':').map(|part| part.trim().parse().ok()).collect::<Option<_>>()?;
    let units = if parts.len() == 1 { &[60.0][..] } else { &[3600.0, 60.0, 1.0] };
    Some(parts.iter().zip(units).map(|(part, unit)| part * unit).sum()).filter(|seconds| (1.0..1e6).contains(seconds))
}

/// Metres, from `2.1`, `2.1 m` or `6'10"`.
pub fn length_m(value: &str) -> Option<f64> {
    let number = |text: &str| text.trim_matches([' ', 'm', '"']).parse::<f64>().ok();
    match value.split_once('\'') {
        Some((feet, inches)) => Some(0.3048 * number(feet)? + 0.0254 * number(inches).unwrap_or(0.0)),
        None => number(value),
    }
}
