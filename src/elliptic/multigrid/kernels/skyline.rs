//! LU factors of a small sparse matrix whose entries cluster near the diagonal.

/// A row, a column and the value there.
pub type Entry = (usize, usize, f64);

/// Row `n` of L and column `n` of U, from the first entry that is not zero up to the diagonal.
struct Profile {
    first: usize,
    lower: Vec<f64>,
    upper: Vec<f64>,
    diagonal: f64,
}

/// The factors, found without pivoting. That is safe because the grid's equations are definite, and
/// the constraint on the mean comes last.
pub struct Skyline(Vec<Profile>);

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Skyline {
    /// Factorises a square matrix of this size. Entries with the same row and column are added
    /// together.
    pub fn factorise(size: usize, entries: &[Entry]) -> Self {
        let mut firsts: Vec<usize> = (0..size).collect();
        for &(row, column, _) in entries {
            firsts[row.max(column)] = firsts[row.max(column)].min(row.min(column));
        }
        let empty = |(n, first): (usize, usize)| Profile {
            first,
            lower: vec![0.0; n - first],
            upper: vec![0.0; n - first],
            diagonal: 0.0,
        };
        let mut profiles: Vec<Profile> = firsts.into_iter().enumerate().map(empty).collect();
        for &(row, column, value) in entries {
            let profile = &mut profiles[row.max(column)];
            match row.cmp(&column) {
                std::cmp::Ordering::Greater => profile.lower[column - profile.first] += value,
                std::cmp::Ordering::Less => profile.upper[row - profile.first] += value,
                std::cmp::Ordering::Equal => profile.diagonal += value,
            }
        }
        for n in 0..size {
            let (done, rest) = profiles.split_at_mut(n);
            let this = &mut rest[0];
            for (m, other) in done.iter().enumerate().skip(this.first) {
                let start = this.first.max(other.first);
                let (mine, theirs) = (start - this.first..m - this.first, start - other.first..);
                this.upper[mine.end] -=
                    dot(&other.lower[theirs.clone()], &this.upper[mine.clone()]);
                this.lower[mine.end] -= dot(&this.lower[mine.clone()], &other.upper[theirs]);
                this.lower[mine.end] /= other.diagonal;
            }
            this.diagonal -= dot(&this.lower, &this.upper);
        }
        Self(profiles)
    }

    pub fn solve(&self, values: &mut [f64]) {
        for (n, profile) in self.0.iter().enumerate() {
            values[n] -= dot(&profile.lower, &values[profile.first..n]);
        }
        for (n, profile) in self.0.iter().enumerate().rev() {
            values[n] /= profile.diagonal;
            let solved = values[n];
            values[profile.first..n]
                .iter_mut()
                .zip(&profile.upper)
                .for_each(|(value, u)| *value -= u * solved);
        }
    }
}
