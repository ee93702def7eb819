//! What a formula knows of the configuration that it stands in: the named constants, and the
//! basin's size.
//!
//! Formulas are parsed while serde reads the settings, and serde passes no context down. So the
//! scope is held by the thread for the length of [`Scope::around`].

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

/// The names that a configuration adds to those of every formula.
#[derive(Default)]
pub(crate) struct Scope {
    /// Each constant's value, under its name in lower case.
    pub constants: BTreeMap<String, f64>,
    /// The constants that formulas have named so far.
    pub used: BTreeSet<String>,
    /// The basin, or `None` for a formula outside a configuration, as in `qgyre solve`.
    pub basin: Option<Extent>,
}

/// A basin's sides (m), and whether it is a channel.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub lx: f64,
    pub ly: f64,
    pub is_periodic: bool,
}

thread_local! {
    static CURRENT: RefCell<Scope> = RefCell::default();
}

impl Scope {
    /// Runs `read`, and lets every formula that it parses on this thread use this scope.
    pub fn around<T>(&mut self, read: impl FnOnce() -> T) -> T {
        CURRENT.with_borrow_mut(|current| std::mem::swap(current, self));
        let result = read();
        CURRENT.with_borrow_mut(|current| std::mem::swap(current, self));
        result
    }

    /// Gives `parse` the scope that is in force, which is empty outside [`around`](Self::around).
    pub(super) fn with_current<T>(parse: impl FnOnce(&mut Self) -> T) -> T {
        CURRENT.with_borrow_mut(parse)
    }

    /// The value of a constant, which counts as used from now on.
    pub(super) fn look_up(&mut self, name: &str) -> Option<f64> {
        let value = *self.constants.get(name)?;
        self.used.insert(name.to_owned());
        Some(value)
    }
}
