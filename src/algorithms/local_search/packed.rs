//! A solution as a message between ranks, with four sites to a byte. Every rank of a wide search receives thousands of
//! plans in a round, so their size limits how many ranks it can use.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_bytes::ByteBuf;

use super::Score;
use super::problem::ScoredPlan;
use crate::area::Kind;

/// The four kinds in each byte, from its lowest bits.
const UNPACKED: [[Kind; 4]; 256] = {
    let (mut table, mut at) = ([[Kind::Plain; 4]; 256], 0);
    while at < 4 * 256 {
        let (byte, place) = (at / 4, at % 4);
        table[byte][place] = Kind::ALL[((byte >> (2 * place)) & 3) % 3];
        at += 1;
    }
    table
};

pub struct Packed(pub ScoredPlan);

impl Serialize for Packed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let ScoredPlan { score, kinds } = &self.0;
        let pack = |four: &[Kind]| four.iter().rfold(0, |byte: u8, &kind| (byte << 2) | kind as u8);
        (score, kinds.len(), ByteBuf::from(kinds.chunks(4).map(pack).collect::<Vec<_>>())).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Packed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (score, sites, bytes) = <(Score, usize, ByteBuf)>::deserialize(deserializer)?;
        let mut kinds = bytes.iter().map(|&byte| UNPACKED[usize::from(byte)]).collect::<Vec<_>>().into_flattened();
        kinds.truncate(sites);
        Ok(Self(ScoredPlan { score, kinds }))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::algorithms::team::{decode, encode};
    use crate::numerics::random::stream;

    #[test]
    fn a_message_keeps_every_kind_in_two_bits() {
        let random = &mut stream(1, &[]);
        for sites in (0..10).chain([5179]) {
            let kinds: Vec<Kind> = (0..sites).map(|_| Kind::ALL[random.random_range(0..3)]).collect();
            let message = encode(&Packed(ScoredPlan { score: Score::WORST, kinds: kinds.clone() }));
            assert!(message.len() <= sites / 4 + 32);
            let Packed(received) = decode(&message);
            assert!(received.kinds == kinds && received.score == Score::WORST);
        }
    }
}
