//! Linear interpolation along one of a file's axes.

/// How many of a file's cells a gap is filled across.
pub(super) const REACH: usize = 3;

/// A file's coordinates in increasing order, each with its index in the file.
pub(super) struct Axis {
    points: Vec<(f64, usize)>,
    is_longitude: bool,
}

/// `value = v[low] + share · (v[high] − v[low])`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Between {
    pub low: usize,
    pub high: usize,
    pub share: f64,
}

impl Between {
    pub fn only(index: usize) -> Self {
        Self { low: index, high: index, share: 0.0 }
    }

    pub fn blend(self, value: impl Fn(usize) -> f64) -> f64 {
        let low = value(self.low);
        if self.low == self.high { low } else { low + self.share * (value(self.high) - low) }
    }
}

/// The part of an axis that some targets need.
pub(super) struct Window {
    /// Indices in the file: each target's neighbours and all within [`REACH`] of them.
    pub indices: Vec<usize>,
    /// Each target's place among those, unless the file does not cover it.
    pub targets: Vec<Option<Between>>,
}

impl Axis {
    pub fn new(values: &[f64]) -> Result<Self, String> {
        let mut points: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        match points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(format!("has the coordinate {} twice", pair[0].0)),
            None => Ok(Self { points, is_longitude: false }),
        }
    }

    /// Takes any convention, and joins the ends of an axis that goes round the globe.
    pub fn longitude(values: &[f64]) -> Result<Self, String> {
        let mut points: Vec<_> = values.iter().map(|lon| lon.rem_euclid(360.0)).zip(0..).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup_by(|later, earlier| later.0 - earlier.0 < 1e-4);
        let count = points.len();
        if count < 2 {
            return Err("has only one distinct longitude".into());
        }
        let turned = |n: isize| {
            let (lon, index) = points[n.rem_euclid(count as isize) as usize];
            (lon + 360.0 * n.div_euclid(count as isize) as f64, index)
        };
        let mut gaps: Vec<_> =
            (0..count as isize).map(|n| (turned(n).0 - turned(n - 1).0, n)).collect();
        gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (widest, west) = gaps[0];
        let overlap = if widest < 1.5 * gaps[1].0 { REACH as isize + 1 } else { 0 };
        let points = (west - overlap..west + count as isize + overlap).map(turned).collect();
        Ok(Self { points, is_longitude: true })
    }

    /// The first and last coordinate.
    pub fn extent(&self) -> [f64; 2] {
        let ends = [self.points[0].0, self.points[self.points.len() - 1].0];
        let turns = if self.is_longitude { (ends[0] / 360.0).round() } else { 0.0 };
        ends.map(|end| end - 360.0 * turns)
    }

    /// Where a target lies among the sorted points. The file covers half a cell beyond each end.
    fn locate(&self, target: f64) -> Option<Between> {
        let (first, last) = (self.points[0].0, self.points[self.points.len() - 1].0);
        let turns =
            if self.is_longitude { ((target - (first + last) / 2.0) / 360.0).round() } else { 0.0 };
        let target = target - 360.0 * turns;
        let high = self.points.partition_point(|point| point.0 <= target);
        let high = high.clamp(1, self.points.len() - 1);
        let (low, width) = (high - 1, self.points[high].0 - self.points[high - 1].0);
        let share = (target - self.points[low].0) / width;
        // Coordinates are often single precision. A target on a point must not feel the next one,
        // and one halfway must fall the same way in every convention.
        let slack = (2e-7 * first.abs().max(last.abs()) / width).min(0.01);
        let nearest_half = (2.0 * share).round() / 2.0;
        match if (share - nearest_half).abs() <= slack { nearest_half } else { share } {
            0.0 => Some(Between::only(low)),
            1.0 => Some(Between::only(high)),
            share => (-0.5..=1.5).contains(&share).then_some(Between { low, high, share }),
        }
    }

    /// A target's neighbours in the file.
    pub fn neighbours(&self, target: f64) -> Option<Between> {
        let Between { low, high, share } = self.locate(target)?;
        Some(Between { low: self.points[low].1, high: self.points[high].1, share })
    }

    pub fn window(&self, targets: &[f64]) -> Window {
        let located: Vec<_> = targets.iter().map(|&target| self.locate(target)).collect();
        let near = |at: &Between| {
            at.low.saturating_sub(REACH)..(at.high + REACH + 1).min(self.points.len())
        };
        let mut kept: Vec<usize> = located.iter().flatten().flat_map(near).collect();
        kept.sort_unstable();
        kept.dedup();
        let place = |point: usize| kept.partition_point(|&other| other < point);
        let among_kept = |at: Between| Between { low: place(at.low), high: place(at.high), ..at };
        Window {
            indices: kept.iter().map(|&point| self.points[point].1).collect(),
            targets: located.into_iter().map(|at| at.map(among_kept)).collect(),
        }
    }
}

impl Window {
    /// For a field that does not vary along this axis.
    pub fn uniform(targets: usize) -> Self {
        Self { indices: vec![0], targets: vec![Some(Between::only(0)); targets] }
    }

    /// Groups `(index in the file, place in the window)` into stretches that are each worth one
    /// read and span at most `longest` indices.
    pub fn stretches(&self, longest: usize) -> Vec<Vec<(usize, usize)>> {
        let mut wanted: Vec<(usize, usize)> = self.indices.iter().copied().zip(0..).collect();
        wanted.sort_unstable();
        let together = |a: &(usize, usize), b: &(usize, usize)| {
            b.0 - a.0 <= 256 && a.0 / longest == b.0 / longest
        };
        wanted.chunk_by(together).map(<[_]>::to_vec).collect()
    }
}
