//! The rows of `hospitals.csv`, as `import` writes them.

use crate::area::Hospital;
use crate::base::text::spreadsheet_text;

/// A hospital, with HIFLD's columns that `hospitals.csv` passes on and no model reads.
pub struct HospitalRow {
    pub id: String,
    pub hospital: Hospital,
    /// Its trauma code as published, its type, helipad, county and state.
    pub published: [String; 5],
    pub address: String,
    /// Whether the list gives it no state, and its position leaves that in doubt.
    pub is_by_border: bool,
}

impl HospitalRow {
    /// Its published type, in lower case.
    pub fn kind(&self) -> &str {
        &self.published[1]
    }
}

/// `hospitals.csv`.
pub fn table(hospitals: &[HospitalRow]) -> csv::Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let header = "id,name,lat,lon,level,published_code,licensed_beds,eligible,outside,type,helipad,city,county,state";
    table.write_record(header.split(','))?;
    for HospitalRow { id, hospital: Hospital { name, point, profile, .. }, published, .. } in hospitals {
        let [id, name, city] = [id, name, &profile.city].map(|text| spreadsheet_text(text.clone()));
        let [code, kind, helipad, county, state] = published.clone().map(spreadsheet_text);
        let [lat, lon] = [point.lat, point.lon].map(|degrees| format!("{degrees:.5}"));
        let beds = profile.licensed_beds.map_or_else(String::new, |beds| beds.to_string());
        let eligible = profile.eligible.map_or("", |_| "none").to_owned();
        let [level, outside] = [profile.level, profile.is_outside.into()].map(|number| number.to_string());
        table.write_record([
            id, name, lat, lon, level, code, beds, eligible, outside, kind, helipad, city, county, state,
        ])?;
    }
    table.into_inner().map_err(|cause| cause.into_error().into())
}
