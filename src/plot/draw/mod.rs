//! Drawing that knows nothing of oceans: the canvas, axes, colours and contour lines. Read
//! `canvas.rs` first.

pub(crate) mod axis;
pub(crate) mod canvas;
pub(crate) mod colour;
pub(crate) mod contours;
