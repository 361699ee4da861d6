//! Panics in other projects' parsers, which mean a damaged file and not a bug in goldenhour.

thread_local!(static IS_CONTAINED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });

/// Runs a parser that may panic on a damaged file. A panic gives `None`.
pub fn contained<T>(parse: impl FnOnce() -> T) -> Option<T> {
    IS_CONTAINED.set(true);
    let parsed = std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse));
    IS_CONTAINED.set(false);
    parsed.ok()
}

/// Whether this thread is inside [`contained`], so that a panic hook must not end the process.
pub fn is_contained() -> bool {
    IS_CONTAINED.get()
}
