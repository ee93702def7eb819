//! Whether x ends at walls or wraps round, and what follows for counting and finding neighbours.

/// How the western and eastern ends of a grid meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topology {
    /// Each is a wall.
    Closed,
    /// They are joined, at the *seam*.
    Periodic,
}

impl Topology {
    /// Returns the number of columns of nodes for `nx` cells. A channel stores the column on its
    /// seam only once.
    pub fn columns(self, nx: usize) -> usize {
        match self {
            Self::Closed => nx + 1,
            Self::Periodic => nx,
        }
    }

    /// Returns the column at position `i` in a row of `count` cells or nodes. Positions beyond the
    /// ends wrap round in a channel, and give `None` in a closed basin.
    pub fn column_at(self, i: isize, count: usize) -> Option<usize> {
        match usize::try_from(i) {
            Ok(i) if i < count => Some(i),
            _ => (self == Self::Periodic).then(|| i.rem_euclid(count as isize) as usize),
        }
    }
}
