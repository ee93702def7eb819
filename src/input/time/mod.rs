//! A file's times, and where they fall on the model's clock.

mod axis;
mod calendar;
mod date;
mod encoding;
mod timeline;

pub(super) use axis::TimeAxis;
pub(super) use date::Date;
pub(super) use timeline::Timeline;
