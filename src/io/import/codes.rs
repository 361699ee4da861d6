//! The trauma designations of states that do not number them, with the level that each stands for.

/// A state, where its tiers are defined, and each code with its level.
type Tiers = (&'static str, &'static str, &'static [(&'static str, u8)]);

const TIERS: [Tiers; 4] = [
    ("MD", "COMAR 30.08.05, which puts it above Level I", &[("PARC", 1)]),
    (
        "MT",
        "ARM 37.104.3022, which equates the first four tiers with Levels I to IV; the tier below is taken as V",
        &[("CTC", 1), ("RTC", 2), ("ATH", 3), ("CTF", 4), ("CTH", 4), ("TRF", 5)],
    ),
    ("SD", "ARSD 44:68:02:01, which numbers them", &[("TTH", 1), ("RTH", 2), ("ATH", 3), ("CTH", 4), ("TRH", 5)]),
    (
        "WY",
        "048-4 Wyo. Code R., which ranks four tiers without numbers; they are taken as Montana's of the same names",
        &[("RTC", 2), ("ATH", 3), ("CTH", 4), ("TRF", 5)],
    ),
];

/// A state's own trauma code, with its level and the regulation that defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Code {
    pub state: &'static str,
    pub source: &'static str,
    pub level: u8,
    pub code: &'static str,
}

/// Looks a code up in its own state, since the same letters mean different tiers elsewhere.
pub fn find(state: &str, code: &str) -> Option<Code> {
    let (state, source, codes) = TIERS.into_iter().find(|(known, ..)| *known == state)?;
    let &(code, level) = codes.iter().find(|(known, _)| known.eq_ignore_ascii_case(code))?;
    Some(Code { state, source, level, code })
}
