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
    /// The columns of nodes of `nx` cells. A channel does not repeat the seam's.
    pub fn columns(self, nx: usize) -> usize {
        match self {
            Self::Closed => nx + 1,
            Self::Periodic => nx,
        }
    }

    /// Which of `count` columns, of cells or of nodes, is found at position `i`, if any is.
    pub fn column_at(self, i: isize, count: usize) -> Option<usize> {
        match usize::try_from(i) {
            Ok(i) if i < count => Some(i),
            _ => (self == Self::Periodic).then(|| i.rem_euclid(count as isize) as usize),
        }
    }
}
