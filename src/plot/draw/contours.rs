//! Finds contour lines, one cell at a time.

use ndarray::Array2;

/// A position on the grid, in cells east and north.
pub(crate) type Place = [f64; 2];

/// Returns the line segments of the contours at multiples of `interval`, between `-limit` and
/// `limit`.
///
/// The zero contour is left out. Zero is the wall's value, and where the flow is weak that contour
/// would follow noise.
pub(crate) fn pieces(
    values: &Array2<f64>,
    water: &Array2<bool>,
    interval: f64,
    limit: f64,
) -> Vec<[Place; 2]> {
    let mut pieces = Vec::new();
    for ((j, i), _) in water.indexed_iter().filter(|&(_, &is_water)| is_water) {
        let corners = [[j, i], [j, i + 1], [j + 1, i + 1], [j + 1, i]];
        let heights = corners.map(|corner| values[corner]);
        if !heights.iter().all(|height| height.is_finite()) {
            continue;
        }
        let low = heights.into_iter().fold(f64::INFINITY, f64::min).max(-limit);
        let high = heights.into_iter().fold(f64::NEG_INFINITY, f64::max).min(limit);
        let multiples = (low / interval).ceil() as i64..=(high / interval).floor() as i64;
        for level in multiples.filter(|&n| n != 0).map(|n| n as f64 * interval) {
            let crossing = |from: usize| {
                let to = (from + 1) % 4;
                let share = (level - heights[from]) / (heights[to] - heights[from]);
                let along = |axis: usize| {
                    (1.0 - share) * corners[from][axis] as f64 + share * corners[to][axis] as f64
                };
                ((heights[from] < level) != (heights[to] < level)).then(|| [along(1), along(0)])
            };
            let mut crossings = (0..4).filter_map(crossing);
            while let (Some(start), Some(end)) = (crossings.next(), crossings.next()) {
                pieces.push([start, end]);
            }
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_contours_of_a_cone_are_whole_circles() {
        let radius = |[x, y]: Place| (x - 20.3).hypot(y - 19.6);
        let cone = Array2::from_shape_fn((41, 41), |(j, i)| radius([i as f64, j as f64]));
        let pieces = pieces(&cone, &Array2::from_elem((40, 40), true), 8.0, 17.0);
        let is_on_circle = |&end| [8.0, 16.0].iter().any(|r| (radius(end) - r).abs() < 0.02);
        assert!(pieces.as_flattened().iter().all(is_on_circle));
        let length: f64 = pieces.iter().map(|[a, b]| (a[0] - b[0]).hypot(a[1] - b[1])).sum();
        assert!((length / (std::f64::consts::TAU * 24.0) - 1.0).abs() < 0.005, "{length}");
    }
}
