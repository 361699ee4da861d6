//! Times the evaluators against each other, for the `kernels` benchmark.

use std::hint::black_box;
use std::time::{Duration, Instant};

use rand::RngExt;

use super::fast::Fast;
use super::params::Params;
use super::reference;
use crate::algorithms::local_search::{AcceptanceThreshold, DeltaEvaluator, Move, SearchProblem};
use crate::area::Kind;
use crate::base::error::Result;
use crate::base::settings::Keys;
use crate::models::Study;
use crate::numerics::simd::Isa;

/// Enough different plans that the processor cannot learn their branches.
const PLANS: usize = 1024;

/// An evaluator's name, and one evaluation of a numbered plan.
type Timer<'a> = (String, Box<dyn FnMut(usize) + 'a>);

/// Seconds for one evaluation by each evaluator, on random plans with as many centres as today. The evaluators take
/// turns, and each keeps its best turn, so that a noisy machine treats them alike.
pub fn time_evaluators(keys: &mut Keys<'_>, study: Study<'_>) -> Result<Vec<(String, f64)>> {
    let params = Params::read(keys, study.area);
    keys.check()?;
    let params = reference::with_todays_volumes(&params, study);
    let mut random = crate::numerics::random::stream(study.seed, &[]);
    let hospitals = study.area.hospitals.len();
    let centres = study.area.today().of_kind(Kind::Major).count().clamp(1, hospitals);
    let mut plan = || {
        let mut kinds = vec![Kind::Plain; hospitals];
        while kinds.iter().filter(|&&kind| kind == Kind::Major).count() < centres {
            kinds[random.random_range(0..hospitals)] = Kind::Major;
        }
        kinds
    };
    let plans: Vec<Vec<Kind>> = (0..PLANS).map(|_| plan()).collect();
    let fast: Vec<Fast<'_>> =
        Isa::available().into_iter().map(|isa| Fast::new(&params, Study { isa, ..study })).collect();

    let (params, plans) = (&params, &plans);
    let mut timers: Vec<Timer<'_>> = Vec::new();
    timers.push(("plain".into(), Box::new(move |turn| _ = black_box(reference::score(params, study, &plans[turn])))));
    for (fast, isa) in fast.iter().zip(Isa::available()) {
        timers.push((format!("tuned, {}", isa.name()), Box::new(move |turn| _ = black_box(fast.score(&plans[turn])))));
    }
    for (fast, isa) in fast.iter().zip(Isa::available()) {
        let mut delta = fast.delta_evaluator(&plans[0]);
        let open: Vec<usize> = (0..hospitals).filter(|&hospital| plans[0][hospital] == Kind::Major).collect();
        let swap = |turn: usize| {
            let from = open[turn % centres];
            let neighbours = fast.space().neighbours(from).iter().map(|&to| usize::from(to));
            let closed = neighbours.filter(|&to| plans[0][to] == Kind::Plain);
            Some(Move::exchange(&plans[0], from, closed.take(8).cycle().nth(turn / centres)?))
        };
        let moves: Vec<Move> = (0..PLANS).filter_map(swap).collect();
        // This threshold passes every objective and no violation, so each swap is scored in full and then rejected.
        let mut attempt = move |swap: Move| delta.attempt(swap, &AcceptanceThreshold::SCORE_ONLY);
        let score = move |turn: usize| _ = black_box(moves.get(turn).map(|&swap| attempt(swap)));
        timers.push((format!("one swap, {}", isa.name()), Box::new(score)));
    }
    let mut best = vec![f64::INFINITY; timers.len()];
    for _ in 0..10 {
        for ((_, evaluate), best) in timers.iter_mut().zip(&mut best) {
            let (start, mut count) = (Instant::now(), 0);
            while start.elapsed() < Duration::from_millis(50) {
                (count..count + 32).for_each(|turn| evaluate(turn % PLANS));
                count += 32;
            }
            *best = best.min(start.elapsed().as_secs_f64() / count as f64);
        }
    }
    Ok(timers.into_iter().map(|(name, _)| name).zip(best).collect())
}
