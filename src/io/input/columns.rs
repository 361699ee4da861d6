//! Each table's columns, and their usual other names.

/// goldenhour's name for a column, and then its other headers, [`normalised`].
type Names = &'static [&'static str];

const LAT: Names = &["lat", "latitude", "latitudedeg", "latdd", "intptlat", "ycoord", "y"];
const LON: Names =
    &["lon", "longitude", "lng", "long", "longitud", "longitudedeg", "londd", "intptlon", "intptlong", "xcoord", "x"];

const TABLES: &[(&str, &[Names])] = &[
    (
        "hospitals",
        &[
            &["id", "hospitalid", "facilityid", "siteid", "identifier"],
            LAT,
            LON,
            &["name", "hospitalname", "facilityname"],
            &["level", "traumalevel", "traumacenterlevel", "traumacentrelevel", "traumadesignation"],
            &["beds"],
            &["capacity_per_day"],
            &["emergency_beds"],
            &["intensive_beds"],
            &["ward_beds"],
            &["licensed_beds"],
            &["eligible"],
            &["outside"],
            &["cost_major"],
            &["cost_intermediate"],
            &["city"],
        ],
    ),
    (
        "demand",
        &[
            &["id", "demandid", "patientid", "recordid", "incidentid", "caseid", "geoid", "identifier"],
            LAT,
            LON,
            &["weight"],
            &["iss", "injuryseverityscore", "issscore", "injuryseverityscoreiss", "isstotal"],
            &["region"],
            &["criterion"],
            &["destination"],
            &["transport_min", "transportminutes"],
            &["population"],
            &["time", "datetime", "timestamp", "calltime", "incidenttime", "injurytime"],
            &["date", "incidentdate", "calldate", "injurydate"],
        ],
    ),
    (
        "bases",
        &[
            &["id", "baseid", "siteid", "ident", "identifier"],
            LAT,
            LON,
            &["name", "basename"],
            &["helicopters"],
            &["hospital"],
            &["cost_helicopter"],
        ],
    ),
    (
        "matrix",
        &[
            &["demand", "demandid", "origin", "originid", "from", "fromid"],
            &["hospital", "hospitalid", "destination", "destinationid", "to", "toid"],
            &["minutes", "driveminutes", "travelminutes", "durationmin", "mins", "min"],
        ],
    ),
    ("scenarios", &[&["scenario"], &["demand", "demandid"], &["minute"], &["probability"]]),
    ("tornadoes", &[&["slat"], &["slon"], &["len"], &["wid"], &["mag"], &["inj"]]),
    ("population", &[&["statefp", "state"], &["countyfp", "county"], &["population", "pop10", "pop20"], LAT, LON]),
    ("accident", &[&["state"], LAT, LON]),
    ("airports", &[&["ident"], &["type"], &["iso_region"], LAT, LON]),
    ("regions", &[&["county_fips", "fips", "geoid"], &["region_name", "region"]]),
    ("helicopters", &[LAT, LON, &["name", "base"], &["helicopters"]]),
];

/// A header in lower case, without spaces or punctuation. A remark in brackets is dropped only from a latitude or a
/// longitude, since elsewhere it may change the meaning, as in `Weight (kg)`.
pub fn normalised(header: &str) -> String {
    let squeezed =
        |text: &str| text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect::<String>();
    let start = squeezed(header.split(['(', '[']).next().unwrap_or_default());
    if [LAT, LON].iter().any(|names| names.contains(&&*start)) { start } else { squeezed(header) }
}

fn names_in(table: &str) -> impl Iterator<Item = Names> {
    TABLES.iter().filter(move |(name, _)| *name == table).flat_map(|(_, columns)| columns.iter().copied())
}

pub fn columns_of(table: &str) -> impl Iterator<Item = &'static str> {
    names_in(table).map(|names| names[0])
}

/// What a column's header may be, the likeliest first.
pub fn spellings(table: &str, column: &str) -> Vec<String> {
    let others = names_in(table).filter(|names| names[0] == column).flat_map(|names| &names[1..]);
    [normalised(column)].into_iter().chain(others.map(|&name| name.to_owned())).collect()
}
