//! How much work a search does.

use crate::base::settings::{Keys, Range};

#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    /// The population size. Default 32, or 40 for the published particle swarm.
    pub population: Option<usize>,
    /// Default 40, or 1,000 for the published particle swarm.
    pub rounds: Option<u64>,
    /// It may stop after this many rounds with no gain. It makes all its rounds if the job gives their number.
    pub patience: Option<u64>,
}

impl Effort {
    pub fn read(keys: &mut Keys<'_>, rounds: Option<u64>) -> Self {
        let particles = keys.whole_limit("solve.particles", Range::new(1.0, 100_000.0));
        Self {
            population: particles.map(|particles| particles as usize),
            rounds,
            patience: rounds.is_none().then_some(7),
        }
    }

    pub fn population(self) -> usize {
        self.population.unwrap_or(32)
    }

    pub fn rounds(self) -> u64 {
        self.rounds.unwrap_or(40)
    }

    /// About a twelfth of the work, for one of many resamples.
    pub fn brief(self) -> Self {
        Self {
            population: Some(self.population().div_ceil(6).max(2)),
            rounds: Some((2 * self.rounds()).div_ceil(5)),
            patience: None,
        }
    }

    pub fn published_particles(self) -> usize {
        self.population.unwrap_or(40)
    }
}
