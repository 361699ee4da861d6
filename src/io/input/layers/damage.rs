//! Turns a parser's failure into a fault of the file.

use crate::base::error::{Error, Result};
use crate::base::panics::contained;
use crate::base::text::printable;

/// Why a file cannot be read, in its parser's words.
pub type Parsed<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Runs a parser, whose failure or panic means a damaged file.
pub fn parsed<T>(path: impl std::fmt::Display, parse: impl FnOnce() -> Parsed<T>) -> Result<T> {
    contained(parse).unwrap_or_else(|| Err("it is damaged".into())).map_err(|cause| match cause.downcast::<Error>() {
        Ok(error) => *error,
        Err(cause) => {
            let cause: String = printable(&cause.to_string()).chars().take(200).collect();
            Error::input(
                path,
                format!("the file cannot be read: {cause}"),
                "download or export it again, or save it as CSV",
            )
        }
    })
}
