//! The warnings on a plan and the notes on a run that every model shares, and their sentences.

use std::fmt;

use itertools::Itertools;
use serde::{Serialize, Serializer};

use crate::algorithms::outcome::{Evaluation, Warning};
use crate::area::{Area, Kind};
use crate::base::text::{counted, some_of};

/// Hospitals that one sentence names.
pub const MOST_NAMED: usize = 3;
/// The beds under which a major centre is small, where none of today's has a size. It excludes 1.4% of HIFLD's.
pub const SMALL_MAJOR_BEDS: f64 = 100.0;

/// Some hospitals. A sentence describes them, and results list their ids.
pub struct Hospitals<'a>(pub &'a Area, pub Vec<usize>);

impl Hospitals<'_> {
    fn described(&self) -> Vec<String> {
        self.1.iter().map(|&at| self.0.hospitals[at].describe()).collect()
    }
}

impl Serialize for Hospitals<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.1.iter().map(|&at| self.0.hospital_id(at)))
    }
}

impl fmt::Display for Hospitals<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&some_of(&self.described(), MOST_NAMED))
    }
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum PlanWarning<'a> {
    /// `median_beds` is that of today's centres of the highest kind that is opened.
    SmallOpenings {
        hospitals: Hospitals<'a>,
        opened_as: Kind,
        median_beds: Option<f64>,
    },
    UnsizedOpenings {
        hospitals: Hospitals<'a>,
    },
    /// The plan opens hospitals, and the table has no sizes at all.
    NoSizes,
    ClosedLevelOne {
        hospitals: Hospitals<'a>,
    },
    /// Today's network beats the plan only by being infeasible.
    TodayBreaksLimits {
        limits: usize,
        first: &'a str,
    },
    /// The plan was held to volume limits with no allowance for chance.
    LikelyMisses {
        misses: usize,
        centers: usize,
    },
    Unscored,
    /// Some severe rows can drive to none of the hospitals that `to` describes.
    RowsLeftOut {
        rows: usize,
        #[serde(skip)]
        to: &'static str,
    },
}

impl PlanWarning<'_> {
    /// The warning for an evaluation whose metric `left_out` counts some rows.
    pub fn left_out(evaluation: &Evaluation, to: &'static str) -> Option<Warning> {
        let rows = evaluation.metrics.get("left_out")?.as_u64().filter(|&rows| rows > 0)? as usize;
        Some(PlanWarning::RowsLeftOut { rows, to }.into())
    }
}

impl fmt::Display for PlanWarning<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let add_sizes = "Add `licensed_beds` to the hospitals' table, and set `min_beds`.";
        match self {
            Self::SmallOpenings { hospitals, opened_as, median_beds } => {
                let benchmark = match median_beds {
                    Some(median) => format!("today's {} centres, whose median is {median} beds", opened_as.name()),
                    None => format!("nearly all major centres, which have {SMALL_MAJOR_BEDS} beds or more"),
                };
                let count = counted(hospitals.1.len(), "hospital");
                write!(f, "The plan opens {count} far smaller than {benchmark}: {hospitals}.")
            }
            Self::UnsizedOpenings { hospitals } => {
                let count = counted(hospitals.1.len(), "hospital");
                write!(f, "The plan opens {count} whose size is not known: {hospitals}. {add_sizes}")
            }
            Self::NoSizes => {
                write!(f, "No hospital's size is known, so the plan may open one that is far too small. {add_sizes}")
            }
            Self::ClosedLevelOne { hospitals } => {
                write!(f, "The plan closes {}: {hospitals}.", counted(hospitals.1.len(), "Level I centre"))
            }
            Self::TodayBreaksLimits { limits, first } => write!(
                f,
                "Today's network scores better only because it breaks {} that the plan must meet: {first}{}.",
                counted(*limits, "limit"),
                if *limits > 1 { "; and so on" } else { "" }
            ),
            Self::LikelyMisses { misses, centers } => write!(
                f,
                "Volumes vary by chance: about {misses} of {} {} likely to miss a volume limit next period. Set \
                 `volume_confidence = 0.95` to allow for that.",
                counted(*centers, "centre"),
                if *misses > 1 { "are" } else { "is" }
            ),
            Self::RowsLeftOut { rows, to } => {
                write!(f, "The score leaves out {}, with no drive to {to}.", counted(*rows, "demand row"))
            }
            Self::Unscored => f.write_str(
                "The time limit passed before this plan was scored. Evaluate it, or raise `solve.time_limit_s`.",
            ),
        }
    }
}

/// What a reader of a run's results must know about its inputs and rules.
pub enum Note<'a> {
    Synthetic,
    ModelledDemand,
    NoPositions,
    EstimatedDrives,
    UnknownSizes {
        hospitals: usize,
        kind: Kind,
    },
    /// No hospital is large enough to be raised to a kind, so a plan can open none.
    NoneQualifies {
        kind: Kind,
        least_beds: f64,
        largest: Hospitals<'a>,
    },
    /// Some of today's network lacks the cost under this key.
    NoCost(&'static str),
    /// A sentence of one model, method or input file.
    Other(String),
}

impl fmt::Display for Note<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Synthetic => f.write_str("The area is synthetic: it describes no real place, hospital or patient."),
            Self::ModelledDemand => f.write_str("Demand is modelled from public figures: these are not real patients."),
            Self::NoPositions => {
                f.write_str("Positions are not given, so every time is the ground matrix's, and no one is flown.")
            }
            Self::EstimatedDrives => f.write_str("Drive times are estimated from straight-line distances."),
            Self::UnknownSizes { hospitals, kind } => {
                write!(f, "{} of unknown size cannot become {}.", counted(*hospitals, "hospital"), kind.name())
            }
            Self::NoneQualifies { kind, least_beds, largest } => {
                let cause = format!("a hospital needs {least_beds} beds, and no candidate has that many");
                write!(f, "No hospital qualifies to become {}: {cause}.", kind.name())?;
                if !largest.1.is_empty() {
                    write!(f, " The largest that do not qualify: {}.", largest.described().iter().format("; "))?;
                }
                Ok(())
            }
            Self::NoCost(key) => write!(f, "Some of today's network has no `{key}`, and counts as free."),
            Self::Other(sentence) => f.write_str(sentence),
        }
    }
}
