//! Interpolation and averaging along one of a file's axes.

/// A file is averaged where at least this many of its cells fit in one of the model's.
const FINE: f64 = 1.5;

/// A file's coordinates in increasing order, each with its index in the file.
pub(crate) struct Axis {
    points: Vec<(f64, usize)>,
    period: Option<f64>,
}

/// `value = v[low] + share · (v[high] − v[low])`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Between {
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

/// How the value at one of the model's points follows from those along an axis.
#[derive(Clone, Debug)]
pub(super) enum Stencil {
    Interpolated(Between),
    /// The weight of each point.
    Averaged(Vec<(usize, f64)>),
}

impl Stencil {
    pub fn weights(&self) -> Vec<(usize, f64)> {
        match *self {
            Self::Interpolated(Between { low, high, share }) => {
                vec![(low, 1.0 - share), (high, share)]
            }
            Self::Averaged(ref weights) => weights.clone(),
        }
    }

    /// Returns this stencil with each point's index replaced by `number(index)`.
    pub fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Interpolated(at) => {
                Self::Interpolated(Between { low: number(at.low), high: number(at.high), ..*at })
            }
            Self::Averaged(weights) => Self::Averaged(
                weights.iter().map(|&(point, weight)| (number(point), weight)).collect(),
            ),
        }
    }
}

impl Axis {
    pub fn new(values: &[f64]) -> Result<Self, String> {
        let mut points: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        match points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(format!("has the coordinate {} twice", pair[0].0)),
            None => Ok(Self { points, period: None }),
        }
    }

    /// Returns an axis that repeats after `period`, as longitude does in any convention. If the
    /// values go all the way round, the axis is continued past each end by `overlap(count)` points.
    pub fn periodic(
        values: &[f64],
        period: f64,
        overlap: impl Fn(usize) -> usize,
    ) -> Result<Self, String> {
        let mut points: Vec<_> =
            values.iter().map(|value| value.rem_euclid(period)).zip(0..).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup_by(|later, earlier| later.0 - earlier.0 < 1e-4 * (period / 360.0));
        let count = points.len();
        if count < 2 {
            return Err("has only one distinct longitude".into());
        }
        let turned = |n: isize| {
            let (value, index) = points[n.rem_euclid(count as isize) as usize];
            (value + period * n.div_euclid(count as isize) as f64, index)
        };
        let mut gaps: Vec<_> =
            (0..count as isize).map(|n| (turned(n).0 - turned(n - 1).0, n)).collect();
        gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (widest, west) = gaps[0];
        let overlap = if widest < 1.5 * gaps[1].0 { overlap(count) as isize } else { 0 };
        let points = (west - overlap..west + count as isize + overlap).map(turned).collect();
        Ok(Self { points, period: Some(period) })
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// The index in the file of one of the sorted points.
    pub fn index(&self, point: usize) -> usize {
        self.points[point].1
    }

    fn ends(&self) -> [f64; 2] {
        [self.points[0].0, self.points[self.len() - 1].0]
    }

    /// The first and last coordinate.
    pub fn extent(&self) -> [f64; 2] {
        let ends = self.ends();
        let whole_turns = self.period.map_or(0.0, |period| period * (ends[0] / period).round());
        ends.map(|end| end - whole_turns)
    }

    /// Returns `target`, shifted by whole periods into the axis's own range.
    fn turned(&self, target: f64) -> f64 {
        let [first, last] = self.ends();
        let turns = |period: f64| ((target - (first + last) / 2.0) / period).round();
        self.period.map_or(target, |period| target - period * turns(period))
    }

    /// Returns where `target` lies among the sorted points, or `None` if it is outside the file.
    /// The file covers half a cell beyond each end.
    fn locate(&self, target: f64) -> Option<Between> {
        let [first, last] = self.ends();
        let high = self.points.partition_point(|point| point.0 <= target);
        let high = high.clamp(1, self.points.len() - 1);
        let (low, width) = (high - 1, self.points[high].0 - self.points[high - 1].0);
        let share = (target - self.points[low].0) / width;
        // Coordinates are often in single precision, so snap to the nearest point or midpoint. Then
        // a target on a point does not depend on the next one, and a target halfway is treated
        // alike in every convention of longitude.
        let slack = (2e-7 * first.abs().max(last.abs()) / width).min(0.01);
        let nearest_half = (2.0 * share).round() / 2.0;
        match if (share - nearest_half).abs() <= slack { nearest_half } else { share } {
            0.0 => Some(Between::only(low)),
            1.0 => Some(Between::only(high)),
            share => (-0.5..=1.5).contains(&share).then_some(Between { low, high, share }),
        }
    }

    /// Returns the two points on each side of `target`, as indices in the file.
    pub fn neighbours(&self, target: f64) -> Option<Between> {
        let Between { low, high, share } = self.locate(self.turned(target))?;
        Some(Between { low: self.points[low].1, high: self.points[high].1, share })
    }

    /// Returns the stencil for `target`. If the target stands for a cell of some `width` and the
    /// file is much finer than that, the stencil averages over the cell. Otherwise it interpolates.
    pub(super) fn stencil(&self, target: f64, width: Option<f64>) -> Option<Stencil> {
        let target = self.turned(target);
        let at = self.locate(target)?;
        let spacing = self.edge(at.low + 1) - self.edge(at.low);
        let average = width
            .filter(|&width| width >= FINE * spacing)
            .and_then(|width| self.average(target, width));
        Some(average.map_or(Stencil::Interpolated(at), Stencil::Averaged))
    }

    /// Returns the coordinate at which a point's cell begins.
    fn edge(&self, point: usize) -> f64 {
        let upper = point.clamp(1, self.len() - 1);
        let (below, above) = (self.points[upper - 1].0, self.points[upper].0);
        (below + above) / 2.0 + (point as f64 - upper as f64) * (above - below)
    }

    /// Returns the weights of the mean over a cell. If the file ends within the cell, as at a wall,
    /// the weights extrapolate from the last two whole cells. A mean over only half a cell would
    /// let small-scale ripples through.
    fn average(&self, middle: f64, width: f64) -> Option<Vec<(usize, f64)>> {
        let (least, most) = (self.edge(0), self.edge(self.len()));
        let start = middle - width / 2.0;
        let shift = (least - start).max(0.0) + (most - start - width).min(0.0);
        if shift.abs() <= 1e-3 * width {
            return Some(self.mean_over([start, start + width], 1.0));
        }
        let (near, share) = (start + shift, shift.abs() / width);
        let far = near + width.copysign(shift);
        (most - least >= 2.0 * width).then(|| {
            [
                self.mean_over([near, near + width], 1.0 + share),
                self.mean_over([far, far + width], -share),
            ]
            .concat()
        })
    }

    /// The weights, which add up to `total`, of the mean over a span. A cell of the file that lies
    /// partly within it counts with the value at the middle of that part, which is exact for a slope.
    fn mean_over(&self, [start, end]: [f64; 2], total: f64) -> Vec<(usize, f64)> {
        let first = self.points.partition_point(|point| point.0 < start).saturating_sub(1);
        let cells = (first..self.len()).take_while(|&point| self.edge(point) < end);
        let mut weights: Vec<(usize, f64)> = Vec::new();
        let mut add = |point: usize, weight: f64| match weights
            .iter_mut()
            .rev()
            .take(3)
            .find(|known| known.0 == point)
        {
            Some(known) => known.1 += weight,
            None => weights.push((point, weight)),
        };
        for point in cells {
            let (from, to) = (self.edge(point).max(start), self.edge(point + 1).min(end));
            let offset = (from + to) / 2.0 - self.points[point].0;
            let neighbour = if offset < 0.0 { point.checked_sub(1) } else { Some(point + 1) };
            let neighbour = neighbour.filter(|&other| other < self.len()).unwrap_or(point);
            let distance = self.points[neighbour].0 - self.points[point].0;
            let share = if neighbour == point { 0.0 } else { offset / distance };
            if to > from {
                add(point, (to - from) * (1.0 - share));
                add(neighbour, (to - from) * share);
            }
        }
        weights.retain(|&(_, weight)| weight > 1e-12 * (end - start));
        let sum: f64 = weights.iter().map(|&(_, weight)| weight).sum();
        weights.into_iter().map(|(point, weight)| (point, total * weight / sum)).collect()
    }
}
