//! Reads tables of text, whatever their separator, title and header.
//!
//! `rows` splits the text into cells, and `cell` and `numbers` read those. `profile` and `releases` find
//! a profile or the places of particles. Read `profile.rs` first.

mod cell;
mod columns;
mod flags;
mod labels;
mod numbers;
mod omissions;
mod profile;
mod releases;
mod rows;
mod seabird;

pub(super) use profile::read;
pub(crate) use releases::{Release, read_releases};
