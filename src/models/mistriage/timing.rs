//! The evaluators, set up to be timed by the `kernels` benchmark.

use std::hint::black_box;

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

/// An evaluator's name, and a function that evaluates the next plan, or the next swap, each time that it is called.
pub type Benchmark<'a> = (String, Box<dyn FnMut() + 'a>);

fn benchmark<'a>(name: String, mut evaluate: impl FnMut(usize) + 'a) -> Benchmark<'a> {
    let mut turns = (0..PLANS).cycle();
    (name, Box::new(move || evaluate(turns.next().unwrap_or(0))))
}

/// Lends `visit` each evaluator, on random plans with as many centres as today. The reference evaluator is first.
pub fn with_evaluators<T>(
    keys: &mut Keys<'_>,
    study: Study<'_>,
    visit: impl FnOnce(Vec<Benchmark<'_>>) -> T,
) -> Result<T> {
    let params = Params::read(keys, study.area, crate::models::Sample::ROWS);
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
    let mut benchmarks =
        vec![benchmark("reference".into(), move |turn| _ = black_box(reference::score(params, study, &plans[turn])))];
    for (fast, isa) in fast.iter().zip(Isa::available()) {
        benchmarks
            .push(benchmark(format!("fast, {}", isa.name()), move |turn| _ = black_box(fast.score(&plans[turn]))));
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
        benchmarks.push(benchmark(format!("one swap, {}", isa.name()), score));
    }
    Ok(visit(benchmarks))
}
