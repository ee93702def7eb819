//! Cutting data in two at a row, so that two threads can each change a part.

/// Mutable data that can be cut in two between rows.
pub(crate) trait Split: Sized + Send {
    /// Returns the part to the south of `row`, and the part from `row` northward.
    fn split(self, row: usize) -> (Self, Self);
}

impl<A: Split, B: Split> Split for (A, B) {
    fn split(self, row: usize) -> (Self, Self) {
        let (a, b) = (self.0.split(row), self.1.split(row));
        ((a.0, b.0), (a.1, b.1))
    }
}

impl Split for () {
    fn split(self, _: usize) -> (Self, Self) {
        ((), ())
    }
}

impl<A: Split> Split for Option<A> {
    fn split(self, row: usize) -> (Self, Self) {
        self.map(|inner| inner.split(row)).unzip()
    }
}
