//! How much work a search does.

use crate::base::settings::{Keys, Range};

/// The population size (`solve.particles`) and the number of rounds. Each method has its own defaults.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub particles: Option<usize>,
    pub rounds: Option<u64>,
}

impl Effort {
    pub fn read(keys: &mut Keys<'_>, rounds: Option<u64>) -> Self {
        let particles = keys.whole_limit("solve.particles", Range::new(1.0, 100_000.0));
        Self { particles: particles.map(|particles| particles as usize), rounds }
    }

    pub fn particles(self) -> usize {
        self.particles.unwrap_or(32)
    }

    pub fn published_particles(self) -> usize {
        self.particles.unwrap_or(40)
    }
}
