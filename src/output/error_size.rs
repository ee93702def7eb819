//! The measure of an error in a level's mass, which the writer and the checker share.

/// Returns the size of an error relative to that of ψ. It is zero for an ocean at rest, and infinite
/// if either is not a number.
pub(crate) fn relative(error: f64, size: f64) -> f64 {
    let relative = if error == 0.0 { 0.0 } else { error.abs() / size };
    if relative.is_nan() { f64::INFINITY } else { relative }
}

/// Returns the largest absolute value.
pub(crate) fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| value.abs().max(largest))
}
