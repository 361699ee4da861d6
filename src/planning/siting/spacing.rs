//! The conflict graph of `min_spacing_km`: the pairs of hospitals that may not both be major.

use crate::area::{Index, Point};
use crate::numerics::simd::ones;

/// For each hospital, those nearer than `km`. Two of today's major centres never conflict.
pub fn conflicts(points: &[Point], is_major_today: impl Fn(usize) -> bool, km: f64) -> Vec<Vec<u16>> {
    let index = Index::new(points.iter().copied().enumerate());
    let of = |hospital: usize| {
        // The index measures chords, which are never longer than the way over the ground.
        let near = index.around(points[hospital]).take_while(|&(_, chord)| chord < km + 1e-6).map(|(other, _)| other);
        near.filter(|&other| other != hospital && !(is_major_today(hospital) && is_major_today(other)))
            .filter(|&other| points[hospital].km_to(points[other]) < km)
            .map(|other| other as u16)
            .collect()
    };
    (0..points.len()).map(of).collect()
}

/// Maximal cliques that between them hold every edge, found greedily. One constraint for each clique is both shorter
/// and tighter than one for each edge.
pub fn cliques(conflicts: &[Vec<u16>]) -> Vec<Vec<usize>> {
    let bitset = |members: &[u16]| {
        let mut bits = vec![0_u64; conflicts.len().div_ceil(64)];
        members.iter().for_each(|&member| bits[usize::from(member) / 64] |= 1 << (member % 64));
        bits
    };
    let first = |bits: &[u64]| bits.iter().enumerate().find_map(|(word, &bits)| Some(64 * word + ones(bits).next()?));
    let adjacent: Vec<Vec<u64>> = conflicts.iter().map(|members| bitset(members)).collect();
    let (mut uncovered, mut cliques) = (adjacent.clone(), Vec::new());
    for hospital in 0..conflicts.len() {
        while first(&uncovered[hospital]).is_some() {
            let (mut clique, mut common, mut wanted) =
                (vec![hospital as u16], adjacent[hospital].clone(), uncovered[hospital].clone());
            while let Some(next) = first(&wanted).or_else(|| first(&common)) {
                clique.push(next as u16);
                for bits in [&mut common, &mut wanted] {
                    bits.iter_mut().zip(&adjacent[next]).for_each(|(bits, adjacent)| *bits &= adjacent);
                }
            }
            let members = bitset(&clique);
            for &member in &clique {
                uncovered[usize::from(member)].iter_mut().zip(&members).for_each(|(bits, members)| *bits &= !members);
            }
            cliques.push(clique.into_iter().map(usize::from).collect());
        }
    }
    cliques
}
