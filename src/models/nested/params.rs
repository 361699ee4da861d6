//! The model's parameters, and the limits that need no patient to be followed.

use crate::algorithms::outcome::Violation;
use crate::area::{Area, Kind, Plan, Seconds};
use crate::base::settings::{Keys, Range};
use crate::base::text::counted;
use crate::models::siting::{Columns, Rules, Scope, Tally, VolumeLimits, above, read_max_flights, require_column};
use crate::numerics::lp::Row;

const DEFAULT_MIX: [f64; 3] = [0.4, 0.4, 0.2];
/// Lets a limit that is met exactly pass, whatever the rounding of its product.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Params {
    /// α and β, for patients who go by protocol.
    pub access: Seconds,
    pub bypass: Seconds,
    pub air_overhead: Seconds,
    /// The shares of protocol, choice and closest, if criteria are drawn.
    pub mix: Option<[f64; 3]>,
    /// β₁, β₂, and A for each kind, plain first.
    pub attraction_weight: f64,
    pub time_weight: f64,
    pub attraction: [f64; 3],
    /// What a severe patient counts when first taken to an intermediate centre, from 0 to 1.
    pub stabilized_weight: f64,
    /// ω₁, from 0 to 1.
    pub equity_weight: f64,
    pub volumes: VolumeLimits,
    pub max_flights: Option<u64>,
    pub max_over_rate: f64,
    /// C, and what an intermediate centre counts towards it.
    pub max_centers: Option<f64>,
    pub intermediate_share: f64,
    pub min_intermediate_ratio: f64,
    pub rules: Rules,
    /// The kinds that each hospital may take, where a method narrows them.
    pub narrowed: Option<Vec<Vec<Kind>>>,
}

impl Params {
    pub fn read(keys: &mut Keys<'_>, area: &Area) -> Self {
        let mut minutes = |key, default, range| Seconds::from_minutes(keys.number(key, default, range));
        let (access, bypass) = (
            minutes("params.access_min", 30.0, Range::MINUTES),
            minutes("params.bypass_min", 0.0, Range::SIGNED_MINUTES),
        );
        let air_overhead = minutes("params.air_overhead_min", 15.0, Range::MINUTES);
        let has_column =
            area.doubts.contains_key("criterion") || area.demand.iter().take(1).any(|row| row.criterion.is_some());
        let mix = keys.triple("params.criterion_mix", (!has_column).then_some(DEFAULT_MIX), Range::SHARE);
        match mix.map(|mix| mix.iter().sum::<f64>()) {
            Some(sum) if (sum - 1.0).abs() > 1e-6 => {
                keys.refuse(
                    "params.criterion_mix",
                    format!("`criterion_mix` sums to {sum:.4}, not to 1"),
                    "give the shares of protocol, choice and closest",
                );
            }
            Some(_) => {}
            None => require_column(area, keys, "criterion"),
        }
        let [major, intermediate, plain] =
            keys.triple("params.attraction", Some([5.0, 3.0, 1.0]), Range::new(-1e6, 1e6)).unwrap_or_default();
        if major < intermediate || intermediate < plain {
            keys.refuse(
                "params.attraction",
                "a lesser kind of hospital has the higher `attraction`",
                "give those of major, intermediate and neither, highest first",
            );
        }
        let params = Self {
            access,
            bypass,
            air_overhead,
            mix,
            attraction_weight: keys.number("params.attraction_weight", 0.1, Range::new(0.0, 1e6)),
            time_weight: keys.number("params.time_weight", 0.05, Range::new(1e-9, 1e6)),
            attraction: [plain, intermediate, major],
            stabilized_weight: keys.number("params.stabilized_weight", 0.5, Range::SHARE),
            equity_weight: keys.number("params.equity_weight", 0.5, Range::SHARE),
            volumes: VolumeLimits::read(keys, area, true),
            max_flights: read_max_flights(keys, area),
            max_over_rate: keys.number("params.max_over_rate", 1.0, Range::SHARE),
            max_centers: keys.limit("params.max_centers", Range::COUNT),
            intermediate_share: keys.number("params.intermediate_share", 0.5, Range::new(0.0, 1e3)),
            min_intermediate_ratio: keys.number("params.min_intermediate_ratio", 0.0, Range::new(0.0, 1e5)),
            rules: Rules::read(keys, area, Scope::Kinds),
            narrowed: None,
        };
        params.rules.require_prices(keys, area, true, false);
        params
    }

    /// How much further a patient who chooses will go for each kind than for a plain hospital.
    pub fn head_starts(&self) -> [Seconds; 3] {
        self.head_starts_at(self.attraction_weight)
    }

    pub fn head_starts_at(&self, attraction_weight: f64) -> [Seconds; 3] {
        // A step longer than any drive decides every choice, so no step need be longer.
        const LONGEST_STEP_MIN: f64 = 2000.0;
        let minutes = |from: usize, to: usize| {
            attraction_weight * (self.attraction[to] - self.attraction[from]) / self.time_weight
        };
        let (first, second) = (minutes(0, 1), minutes(1, 2));
        let both = if first.max(second) > LONGEST_STEP_MIN {
            first.min(LONGEST_STEP_MIN) + second.min(LONGEST_STEP_MIN)
        } else {
            minutes(0, 2)
        };
        [0.0, first.min(LONGEST_STEP_MIN), both].map(Seconds::from_minutes)
    }

    /// What a severe patient counts, by the kind first taken to.
    #[inline]
    pub fn cost(&self, kind: Kind) -> f64 {
        [1.0, self.stabilized_weight, 0.0][kind as usize]
    }

    /// A region's count, from its severe patients by the kind first taken to.
    #[inline]
    pub fn count(&self, taken: &[i64; 3]) -> f64 {
        taken[Kind::Plain as usize] as f64 + self.stabilized_weight * taken[Kind::Intermediate as usize] as f64
    }

    #[inline]
    pub fn objective(&self, counts: impl ExactSizeIterator<Item = f64>) -> f64 {
        let regions = counts.len() as f64;
        let (worst, sum) = counts.fold((0.0_f64, 0.0), |(worst, sum), count| (worst.max(count), sum + count));
        self.equity_weight * worst + (1.0 - self.equity_weight) * sum / regions
    }

    pub fn flights(&self) -> i64 {
        self.max_flights.map_or(i64::MAX, |flights| flights as i64)
    }

    pub fn most_over(&self, others: i64) -> i64 {
        (self.max_over_rate * others as f64 * (1.0 + 1e-14) + ROUNDING) as i64
    }

    /// The kinds that each hospital may take, lowest first.
    pub fn allowed(&self) -> Vec<Vec<Kind>> {
        self.narrowed.clone().unwrap_or_else(|| self.rules.domains())
    }

    /// By how much the weighted count of centres is too high, and the intermediate centres are too few.
    #[inline]
    fn count_excesses(&self, tally: &Tally) -> [f64; 2] {
        let (intermediate, major) = (f64::from(tally.own_intermediates), f64::from(tally.own_majors));
        let excesses = [
            major + self.intermediate_share * intermediate - self.max_centers.unwrap_or(f64::INFINITY),
            self.min_intermediate_ratio * major - intermediate,
        ];
        excesses.map(|excess| if excess > ROUNDING { excess } else { 0.0 })
    }

    /// Centres and changes too many or too few.
    #[inline]
    pub fn shape_excess(&self, tally: &Tally) -> f64 {
        self.count_excesses(tally).iter().sum::<f64>() + self.rules.excess(tally)
    }

    /// The limits on the numbers of centres as linear constraints, each with its statement.
    pub fn count_rows(&self, area: &Area, columns: &Columns) -> Vec<(String, Row)> {
        let own = |weights: [f64; 3]| {
            move |at: usize, kind: Kind| f64::from(!area.hospitals[at].profile.is_outside) * weights[kind as usize]
        };
        let (share, ratio) = (self.intermediate_share, self.min_intermediate_ratio);
        let most = self.max_centers.unwrap_or(f64::INFINITY);
        vec![
            (format!("max_centers is {most}"), columns.between(f64::NEG_INFINITY, most, own([0.0, share, 1.0]))),
            (
                format!("min_intermediate_ratio is {ratio}"),
                columns.between(0.0, f64::INFINITY, own([0.0, 1.0, -ratio])),
            ),
        ]
    }

    /// The limits that a plan breaks whatever its patients do.
    pub fn broken_by_shape(&self, area: &Area, plan: &Plan) -> Vec<Violation> {
        let tally = self.rules.tally(&plan.kinds);
        let (intermediate, major, [too_many, too_few]) =
            (tally.own_intermediates, tally.own_majors, self.count_excesses(&tally));
        let has = format!("the plan has {major} major and {intermediate} intermediate centres");
        let weighted = f64::from(major) + self.intermediate_share * f64::from(intermediate);
        let mut broken: Vec<Violation> = above(
            "max_centers",
            weighted,
            self.max_centers.filter(|_| too_many > 0.0),
            &format!("{has}, which count as {weighted}"),
        )
        .into_iter()
        .collect();
        if too_few > 0.0 {
            let (value, allowed) = (f64::from(intermediate) / f64::from(major), self.min_intermediate_ratio);
            broken.push(Violation {
                limit: "min_intermediate_ratio".into(),
                site: None,
                value,
                allowed,
                message: format!("{has}, below min_intermediate_ratio {allowed}"),
            });
        }
        broken.extend(self.rules.broken(area, plan));
        broken
    }

    /// Why there is no plan, if that shows without following any patient.
    pub fn impossible(&self, area: &Area) -> Option<String> {
        let severe = area.severe_patients() as i64;
        if self.volumes.is_uniform() && !self.rules.is_extended() {
            return self.impossible_by_counting(area, severe);
        }
        let own_limits =
            |columns: &Columns| [self.volumes.rows(columns, severe), self.count_rows(area, columns)].concat();
        self.rules.feasibility(area, &[], own_limits).clash()
    }

    /// Every severe patient counts at one major centre.
    fn impossible_by_counting(&self, area: &Area, severe: i64) -> Option<String> {
        let allowed = self.allowed();
        let count = |holds: &dyn Fn(&[Kind]) -> bool| allowed.iter().filter(|kinds| holds(kinds)).count() as i64;
        let forced =
            allowed.iter().zip(area.hospitals.values()).filter(|(kinds, today)| !kinds.contains(&today.kind)).count();
        if let Some(limit) = self.rules.max_changes.filter(|&limit| forced as u64 > limit) {
            return Some(format!(
                "keep and forbid force {} from today, above max_changes {limit}",
                counted(forced, "change")
            ));
        }
        let (kept, possible) = (count(&|kinds| kinds == [Kind::Major]), count(&|kinds| kinds.contains(&Kind::Major)));
        let mut most = vec![(possible, format!("{} may be major", counted(possible as usize, "hospital")))];
        let each_major = 1.0 + self.intermediate_share * self.min_intermediate_ratio;
        most.extend(
            self.max_centers.map(|limit| ((limit / each_major + 1e-6) as i64, format!("max_centers is {limit}"))),
        );
        self.volumes.nominal[Kind::Major as usize].conflict(severe, vec![(kept, format!("keep holds {kept}"))], most)
    }
}
