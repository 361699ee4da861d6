use super::*;
use crate::base::deadline::Deadline;

/// Maximise 3a + 2b with a + b ≤ 4.5 and each at most 3.
fn session(column: fn(f64, f64) -> Column, deadline: Deadline) -> Session {
    let mut session = Session::new(deadline).for_resolving(1.0);
    session.add_columns(&[column(-3.0, 3.0), column(-2.0, 3.0)]);
    session.add_rows(&[Row::at_most(4.5, [(1, 0.5), (0, 1.0), (1, 0.5)])]);
    session
}

#[test]
fn a_linear_program_gives_duals_and_follows_added_rows_and_columns() {
    let mut session = session(Column::real, Deadline::default());
    assert_eq!((session.solve(), session.objective()), (Solved::Optimal, -12.0));
    let solution = session.solution().unwrap();
    assert_eq!(
        (solution.values, solution.reduced_costs, solution.row_duals),
        (vec![3.0, 1.5], vec![-1.0, 0.0], vec![-2.0])
    );
    assert_eq!((session.solve(), session.iterations()), (Solved::Optimal, 0));

    session.add_columns(&[Column::real(-10.0, 1.0)]);
    session.add_rows(&[Row::at_most(1.0, [(0, 1.0), (2, 1.0)])]);
    assert_eq!((session.solve(), session.objective()), (Solved::Optimal, -16.0));
    session.delete_rows(|row| row == 1);
    assert_eq!((session.solve(), session.objective()), (Solved::Optimal, -22.0));
}

#[test]
fn an_integer_program_gives_its_dual_bound() {
    let mut session = session(Column::integer, Deadline::default());
    assert_eq!((session.solve(), session.objective(), session.dual_bound()), (Solved::Optimal, -11.0, Some(-11.0)));
}

#[test]
fn every_other_ending_is_a_value() {
    let after = |change: &dyn Fn(&mut Session)| {
        let mut session = session(Column::real, Deadline::default());
        change(&mut session);
        session.solve()
    };
    assert_eq!(after(&|session| session.add_rows(&[Row::at_least(7.0, each(0..2, 1.0))])), Solved::Infeasible);
    assert_eq!(after(&|session| session.add_columns(&[Column::real(-1.0, f64::INFINITY)])), Solved::Unbounded);
    assert_eq!(after(&|session| session.set_iteration_limit(Some(0))), Solved::Stopped);
    assert_eq!(after(&|session| session.add_rows(&[Row::at_most(1.0, [(9, 1.0)])])), Solved::Failed);

    let mut late = session(Column::real, Deadline::after(Some(0.0)));
    assert_eq!(late.solve(), Solved::Stopped);

    let mut late = Session::new(Deadline::after(Some(0.0)));
    late.add_columns(&[Column::integer(-3.0, 3.0), Column::integer(-2.0, 3.0)]);
    late.add_rows(&[Row::at_most(4.5, each(0..2, 1.0))]);
    let searched = late.search(f64::INFINITY, 0.0, None);
    assert!(!searched.is_complete && searched.bound <= -11.0, "even presolve stops, and nothing is claimed");

    let mut hopeless = session(Column::integer, Deadline::default());
    hopeless.add_rows(&[Row::between(0.2, 0.8, [(0, 1.0)])]);
    assert!(hopeless.solve() == Solved::Infeasible && hopeless.solution().is_none());
}
