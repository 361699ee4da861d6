//! The states, by FIPS number, postal code and name.

use crate::base::error::{Error, Result};
use crate::base::text::{nearest, quoted};

pub type State = (u32, &'static str, &'static str);

#[rustfmt::skip]
const STATES: [State; 52] = [
    (1, "AL", "Alabama"), (2, "AK", "Alaska"), (4, "AZ", "Arizona"), (5, "AR", "Arkansas"),
    (6, "CA", "California"), (8, "CO", "Colorado"), (9, "CT", "Connecticut"), (10, "DE", "Delaware"),
    (11, "DC", "District of Columbia"), (12, "FL", "Florida"), (13, "GA", "Georgia"), (15, "HI", "Hawaii"),
    (16, "ID", "Idaho"), (17, "IL", "Illinois"), (18, "IN", "Indiana"), (19, "IA", "Iowa"),
    (20, "KS", "Kansas"), (21, "KY", "Kentucky"), (22, "LA", "Louisiana"), (23, "ME", "Maine"),
    (24, "MD", "Maryland"), (25, "MA", "Massachusetts"), (26, "MI", "Michigan"), (27, "MN", "Minnesota"),
    (28, "MS", "Mississippi"), (29, "MO", "Missouri"), (30, "MT", "Montana"), (31, "NE", "Nebraska"),
    (32, "NV", "Nevada"), (33, "NH", "New Hampshire"), (34, "NJ", "New Jersey"), (35, "NM", "New Mexico"),
    (36, "NY", "New York"), (37, "NC", "North Carolina"), (38, "ND", "North Dakota"), (39, "OH", "Ohio"),
    (40, "OK", "Oklahoma"), (41, "OR", "Oregon"), (42, "PA", "Pennsylvania"), (44, "RI", "Rhode Island"),
    (45, "SC", "South Carolina"), (46, "SD", "South Dakota"), (47, "TN", "Tennessee"), (48, "TX", "Texas"),
    (49, "UT", "Utah"), (50, "VT", "Vermont"), (51, "VA", "Virginia"), (53, "WA", "Washington"),
    (54, "WV", "West Virginia"), (55, "WI", "Wisconsin"), (56, "WY", "Wyoming"), (72, "PR", "Puerto Rico"),
];

/// The state that some text names in any of the three ways.
pub fn find(text: &str) -> Option<State> {
    let number = text.parse::<u32>().ok();
    let is_named = |&(fips, code, name): &State| {
        number
            .map_or_else(|| code.eq_ignore_ascii_case(text) || name.eq_ignore_ascii_case(text), |number| number == fips)
    };
    STATES.iter().copied().find(is_named)
}

/// The states to import, in order.
pub struct States(pub Vec<State>);

impl States {
    pub fn named(names: &[String]) -> Result<Self> {
        let mut states = Vec::new();
        for name in names.iter().map(|name| name.trim()) {
            if ["contiguous", "conus"].iter().any(|word| word.eq_ignore_ascii_case(name)) {
                states.extend(STATES.into_iter().filter(|state| !["AK", "HI", "PR"].contains(&state.1)));
                continue;
            }
            states.push(find(name).ok_or_else(|| {
                let near = nearest(name, STATES.into_iter().flat_map(|state| [state.1, state.2])).unwrap_or_default();
                let remedy = format!("give postal codes such as OH,PA, or `contiguous`; did you mean `{near}`?");
                Error::input("--state", format!("{} is not a state", quoted(name)), remedy)
            })?);
        }
        states.sort_unstable();
        states.dedup();
        Ok(Self(states))
    }

    /// The state that some text names, if it is one of these.
    pub fn holding(&self, text: &str) -> Option<State> {
        find(text).filter(|state| self.0.contains(state))
    }

    pub fn describe(&self) -> String {
        crate::base::text::some_of(&self.0.iter().map(|state| state.2.to_owned()).collect::<Vec<_>>(), 4)
    }
}
