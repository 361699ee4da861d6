//! How bytes travel between ranks. The runner supplies MPI.

/// A set of ranks. All of them must call the collectives (`broadcast`, `all_gather`) together, in the same order.
pub trait Transport: Send + Sync {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    /// Some of these ranks, in the order given. Only they call this.
    fn subset(&self, members: &[usize]) -> Box<dyn Transport>;
    /// Rank 0's bytes, on every rank.
    fn broadcast(&self, bytes: Vec<u8>) -> Vec<u8>;
    /// Every rank's bytes, joined in rank order, and the offset at which each rank's start.
    fn all_gather(&self, bytes: Vec<u8>) -> (Vec<u8>, Vec<usize>);
    fn send(&self, to: usize, tag: u8, bytes: Vec<u8>);
    /// The next message with a tag and its sender, if one has arrived.
    fn try_receive(&self, tag: u8) -> Option<(usize, Vec<u8>)>;
}
