//! Property tests on `proptest`, with a fixed seed so that a failure repeats.

use std::cell::RefCell;

use proptest::prelude::{Strategy, any};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// A seed for the details of a case. It is held while the sizes beside it shrink.
pub fn seeds() -> impl Strategy<Value = u64> {
    any::<u64>().no_shrink()
}

/// Checks a property, which panics if it fails, on some cases. A failure is shrunk, and the smallest case is reported.
#[track_caller]
pub fn check<S: Strategy>(cases: u32, strategy: S, property: impl FnMut(S::Value)) {
    let config = Config { cases, failure_persistence: None, max_shrink_iters: 200, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let property = RefCell::new(property);
    let outcome = runner.run(&strategy, |case| {
        property.borrow_mut()(case);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
