use std::process::Command;

use rand::RngExt;

use super::child::in_child;
use super::*;
use crate::base::deadline::Deadline;
use crate::base::property::{check, seeds};
use crate::numerics::random::stream;

/// Maximise 3a + 2b with a + b ≤ 4.5 and each at most 3.
fn session(column: fn(f64, f64) -> Column, deadline: &Deadline) -> Session {
    let mut session = Session::new(deadline).for_resolving(1.0);
    session.add_columns(&[column(-3.0, 3.0), column(-2.0, 3.0)]);
    session.add_rows(&[Row::at_most(4.5, [(1, 0.5), (0, 1.0), (1, 0.5)])]);
    session
}

#[test]
fn a_linear_program_gives_duals_and_follows_added_rows_and_columns() {
    let mut session = session(Column::real, &Deadline::default());
    assert_eq!((session.solve(), session.objective()), (SolveStatus::Optimal, -12.0));
    let solution = session.solution().unwrap();
    assert_eq!(
        (solution.values, solution.reduced_costs, solution.row_duals),
        (vec![3.0, 1.5], vec![-1.0, 0.0], vec![-2.0])
    );
    assert_eq!((session.solve(), session.iterations()), (SolveStatus::Optimal, 0));

    session.add_columns(&[Column::real(-10.0, 1.0)]);
    session.add_rows(&[Row::at_most(1.0, [(0, 1.0), (2, 1.0)])]);
    assert_eq!((session.solve(), session.objective()), (SolveStatus::Optimal, -16.0));
    session.delete_rows(|row| row == 1);
    assert_eq!((session.solve(), session.objective()), (SolveStatus::Optimal, -22.0));
}

#[test]
fn an_integer_program_gives_its_dual_bound() {
    let mut session = session(Column::integer, &Deadline::default());
    assert_eq!(
        (session.solve(), session.objective(), session.dual_bound()),
        (SolveStatus::Optimal, -11.0, Some(-11.0))
    );
}

#[test]
fn every_other_ending_is_a_value() {
    let after = |change: &dyn Fn(&mut Session)| {
        let mut session = session(Column::real, &Deadline::default());
        change(&mut session);
        session.solve()
    };
    assert_eq!(after(&|session| session.add_rows(&[Row::at_least(7.0, each(0..2, 1.0))])), SolveStatus::Infeasible);
    assert_eq!(after(&|session| session.add_columns(&[Column::real(-1.0, f64::INFINITY)])), SolveStatus::Unbounded);
    assert_eq!(after(&|session| session.set_iteration_limit(Some(0))), SolveStatus::Stopped);
    assert_eq!(after(&|session| session.add_rows(&[Row::at_most(1.0, [(9, 1.0)])])), SolveStatus::Failed);

    let mut late = session(Column::real, &Deadline::after(Some(0.0)));
    assert_eq!(late.solve(), SolveStatus::Stopped);

    let mut late = Session::new(&Deadline::after(Some(0.0)));
    late.add_columns(&[Column::integer(-3.0, 3.0), Column::integer(-2.0, 3.0)]);
    late.add_rows(&[Row::at_most(4.5, each(0..2, 1.0))]);
    let searched = late.search(f64::INFINITY, 0.0, None);
    assert!(!searched.is_complete && searched.bound <= -11.0, "even presolve stops, and nothing is claimed");

    let mut hopeless = session(Column::integer, &Deadline::default());
    hopeless.add_rows(&[Row::between(0.2, 0.8, [(0, 1.0)])]);
    assert!(hopeless.solve() == SolveStatus::Infeasible && hopeless.solution().is_none());
}

/// Overlapping knapsack constraints, each over `width` binary columns.
fn knapsacks(columns: usize, width: usize) -> Program {
    let mut program = Program::default();
    program.columns.extend((0..columns).map(|at| Column::integer(-1.0 - (at * 37 % 101) as f64 / 7.0, 1.0)));
    for first in (0..columns - width).step_by(width / 2) {
        let terms = (first..first + width).map(|at| (at, 10.0 + ((at * 13 + first) % 17) as f64));
        program.row(Row::at_most(7.3 * width as f64, terms));
    }
    program
}

/// The calling thread's child processes, zombies included.
fn children() -> String {
    std::fs::read_to_string("/proc/thread-self/children").unwrap_or_default()
}

#[test]
fn a_cutoff_hides_only_the_points_that_cost_more_and_leaves_the_program_as_it_was() {
    let mut session = Session::of(&knapsacks(40, 10), &Deadline::default()).precise();
    let optimum = session.search(f64::INFINITY, 0.0, None).cost.unwrap();
    let hidden = session.search(optimum - 0.01, 0.0, None);
    assert!(hidden.is_complete && hidden.point.is_none() && hidden.bound == optimum - 0.01);
    for cutoff in [optimum + 0.01, f64::INFINITY] {
        assert!((session.search(cutoff, 0.0, None).cost.unwrap() - optimum).abs() < 1e-9);
    }
}

#[test]
fn a_child_that_ignores_the_deadline_is_killed_and_one_that_dies_is_a_failure() {
    let request = vec![0_u8; 1 << 20];
    assert_eq!(in_child(Command::new("sleep").arg("600"), &request, &Deadline::after(Some(0.2))), MipResult::UNKNOWN);
    let died = in_child(&mut Command::new("false"), &request, &Deadline::after(Some(600.0)));
    assert!(died.failure.is_some_and(|cause| cause.contains("no answer")));
    assert_eq!(children(), "");
}

#[test]
fn the_first_order_bound_never_passes_the_simplex_optimum_and_comes_near_it() {
    let (mut solved, mut near) = (0, 0);
    check(200, (2..30_usize, 1..40_usize, seeds()), |(columns, rows, seed)| {
        let (random, deadline) = (&mut stream(seed, &[]), Deadline::default());
        let columns: Vec<Column> =
            (0..columns).map(|_| Column::real(random.random_range(-1.0..1.0), random.random_range(0.0..3.0))).collect();
        let row = |_| {
            let terms: Vec<_> =
                (0..4).map(|_| (random.random_range(0..columns.len()), random.random_range(-1.0..2.0))).collect();
            Row::between(random.random_range(-2.0..0.3), random.random_range(0.3..4.0), terms)
        };
        let rows: Vec<Row> = (0..rows).map(row).collect();
        let (mut simplex, mut first_order) = (Session::new(&deadline), FirstOrder::new(columns.clone()));
        simplex.add_columns(&columns);
        simplex.add_rows(&rows);
        first_order.add_rows(&rows);
        if simplex.solve() == SolveStatus::Optimal {
            let bounds = [(1, 6.0), (10, 0.4), (5000, 1.0)].map(|(steps, weight)| {
                let trial = first_order.solve(Pace { steps, cutoff: f64::INFINITY, weight }, None, &deadline);
                first_order.adopt(trial).unwrap().0
            });
            assert!(bounds.iter().all(|&bound| bound <= simplex.objective() + 1e-7));
            solved += 1;
            near += usize::from(bounds[2] > simplex.objective() - 0.01);
        }
    });
    assert!(solved > 100 && 10 * near >= 9 * solved, "{near} of {solved}");
}
