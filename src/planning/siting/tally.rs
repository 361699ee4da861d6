//! The left-hand sides of the rules' constraints, which are sums over a plan's sites.

/// What the rules count in a plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Major centres, those beyond the border too.
    pub majors: i32,
    /// The area's own major centres. Constraints on the number of centres count only these.
    pub own_majors: i32,
    pub own_intermediates: i32,
    pub changes: i32,
    pub openings: i32,
    pub closings: i32,
    /// Pairs of major centres that are too close.
    pub crowded: i32,
    /// In the ticks of [`super::costs::Costs`].
    pub cost: i64,
}

impl Tally {
    #[inline(always)]
    pub(super) fn add(&mut self, other: &Self, sign: i32) {
        self.majors += sign * other.majors;
        self.own_majors += sign * other.own_majors;
        self.own_intermediates += sign * other.own_intermediates;
        self.changes += sign * other.changes;
        self.openings += sign * other.openings;
        self.closings += sign * other.closings;
        self.cost += i64::from(sign) * other.cost;
    }
}

/// What each hospital's kind adds to a tally, and the tally's upper bounds.
#[derive(Clone, Debug, Default)]
pub(super) struct Contributions {
    /// By hospital, then by the kind decided.
    pub entries: Vec<[Tally; 3]>,
    pub most: Tally,
    pub todays_fleet_cost: i64,
    /// The highest cost of one site, which scales an overspend to a number of sites.
    pub dearest: f64,
}
