//! Travel times from each demand row to each site.

use std::ops::Deref;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Area, Leg, Point};

/// A kind of matrix. Each has a row for every demand row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Journey {
    /// By ground, to each hospital.
    Drive,
    /// By air, to each hospital.
    Flight,
    /// By air, from each base.
    Approach,
}

impl Journey {
    pub const ALL: [Self; 3] = [Self::Drive, Self::Flight, Self::Approach];

    pub fn name(self) -> &'static str {
        match self {
            Self::Drive => "ground",
            Self::Flight => "air",
            Self::Approach => "base_air",
        }
    }

    /// The ids and places of the matrix's columns.
    pub fn sites(self, area: &Area) -> (Vec<&str>, Vec<Point>) {
        match self {
            Self::Drive | Self::Flight => area.hospitals.iter().map(|(id, site)| (id.as_str(), site.point)).unzip(),
            Self::Approach => area.bases.iter().map(|(id, site)| (id.as_str(), site.point)).unzip(),
        }
    }
}

/// What turns a distance into a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speeds {
    /// Road distance over straight distance.
    pub detour: f64,
    pub ground_kmh: f64,
    pub air_kmh: f64,
}

impl Speeds {
    pub const DEFAULT: Self = Self { detour: 1.3, ground_kmh: 70.0, air_kmh: 193.12 };

    /// The detour and speed that a journey uses.
    pub fn of(self, journey: Journey) -> (f64, f64) {
        if journey == Journey::Drive { (self.detour, self.ground_kmh) } else { (1.0, self.air_kmh) }
    }
}

/// Legs in row order. The cells may be owned, or mapped from a file that every rank of a node shares.
#[derive(Clone)]
pub struct Matrix {
    cells: Arc<dyn Deref<Target = [Leg]> + Send + Sync>,
    columns: usize,
}

impl Matrix {
    pub fn new(cells: impl Deref<Target = [Leg]> + Send + Sync + 'static, columns: usize) -> Self {
        Self { cells: Arc::new(cells), columns }
    }

    /// Estimates a journey's times from great-circle distances.
    pub fn estimate(area: &Area, journey: Journey, speeds: Speeds) -> Self {
        let sites: Vec<_> = journey.sites(area).1.into_iter().map(Point::direction).collect();
        let (detour, kmh) = speeds.of(journey);
        let mut cells = vec![Leg(0); area.demand.len() * sites.len()];
        cells.par_chunks_mut(sites.len().max(1)).zip(&area.demand).for_each(|(legs, row)| {
            let scene = row.point.direction();
            for (leg, &site) in legs.iter_mut().zip(&sites) {
                *leg = Leg::from_seconds(scene.km_to(site) * detour / kmh * 3600.0);
            }
        });
        Self::new(cells, sites.len())
    }

    pub fn row(&self, row: usize) -> &[Leg] {
        &self.cells()[row * self.columns..][..self.columns]
    }

    #[inline]
    pub fn leg(&self, row: usize, column: usize) -> Leg {
        self.cells()[row * self.columns + column]
    }

    pub fn cells(&self) -> &[Leg] {
        &self.cells
    }
}

impl Default for Matrix {
    fn default() -> Self {
        Self::new(Vec::new(), 0)
    }
}

/// The matrices of one run. Those that its model did not ask for are empty.
#[derive(Clone, Default)]
pub struct Travel {
    pub drive: Matrix,
    pub flight: Matrix,
    pub approach: Matrix,
}

impl Travel {
    pub fn set(&mut self, journey: Journey, matrix: Matrix) {
        match journey {
            Journey::Drive => self.drive = matrix,
            Journey::Flight => self.flight = matrix,
            Journey::Approach => self.approach = matrix,
        }
    }
}
