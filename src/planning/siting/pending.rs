//! The changes in volume that a move would make, before the move is accepted.

#[derive(Clone, Default)]
pub struct PendingVolumes {
    pub changes: Vec<i64>,
    /// The hospitals whose change was added to, with repeats.
    pub touched: Vec<u16>,
    /// The new volume of each hospital whose volume changes, without repeats.
    pub netted: Vec<(u16, i64)>,
}

impl PendingVolumes {
    pub fn none(hospitals: usize) -> Self {
        Self { changes: vec![0; hospitals], ..Self::default() }
    }
    #[inline(always)]
    pub fn add(&mut self, hospital: u16, patients: i64) {
        self.changes[usize::from(hospital)] += patients;
        self.touched.push(hospital);
    }
}
