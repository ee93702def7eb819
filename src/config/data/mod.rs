//! FIELDs from files: NetCDF as reanalyses and atlases come, and tables as people save them.

mod axis;
mod calendar;
mod dataset;
mod elliptic;
mod layout;
mod map;
mod numbers;
mod packing;
mod profile;
mod series;
mod source;
mod table;
mod timeline;
mod units;

pub(super) use dataset::Dataset;
pub(crate) use elliptic::EllipticInput;
pub(super) use map::{Level, Map};
pub(super) use profile::profile;
pub(super) use series::Series;
pub(super) use source::Source;
pub(super) use units::Measure;
