//! Fields, coasts, the vertical operator and bands of rows.

mod basin;
mod coasts;
mod ranks;
mod vertical;

pub use basin::{Grid, GridError};
pub use coasts::Island;
pub use ranks::Ranks;
pub(crate) use vertical::Vertical;
