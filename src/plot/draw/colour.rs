//! Colours, chosen in Björn Ottosson's Oklab space, where equal distances look equal.

use std::sync::LazyLock;

/// Red, green and blue (sRGB).
pub(crate) type Colour = [u8; 3];

pub(crate) const INK: Colour = [34; 3];
pub(crate) const LAND: Colour = [153; 3];
pub(crate) const WARNING: Colour = [190, 20, 30];
/// The colour of places where the model's values are not finite.
pub(crate) const NOT_FINITE: Colour = [0, 190, 60];
pub(crate) const GRID: Colour = [228; 3];

/// The number of shades on each side of zero. All of them fit in a GIF's palette, along with the
/// greys.
const SHADES: usize = 100;

/// Blue through white to red. Lightness falls at the same steady rate on either side.
pub(crate) static DIVERGING: LazyLock<Vec<Colour>> = LazyLock::new(|| {
    let shade = |n: usize| {
        let value = n as f64 / SHADES as f64 - 1.0;
        let depth = value.abs();
        let hue = if value < 0.0 { 228.0 + 38.0 * depth } else { 62.0 - 46.0 * depth };
        from_oklch(0.985 - 0.66 * depth, 0.15 * (2.1 * depth).sin(), hue)
    };
    (0..=2 * SHADES).map(shade).collect()
});

/// The shade of a value from −1 to 1. Values beyond take the colour of the end.
pub(crate) fn diverging(value: f64) -> Colour {
    DIVERGING[((value.clamp(-1.0, 1.0) + 1.0) * SHADES as f64).round() as usize]
}

/// One of `count` colours for lines, from a light orange to a dark violet.
pub(crate) fn series(index: usize, count: usize) -> Colour {
    let depth = if count > 1 { index as f64 / (count - 1) as f64 } else { 0.85 };
    from_oklch(0.74 - 0.36 * depth, 0.11 + 0.16 * (depth - 0.5).powi(2), 60.0 + 250.0 * depth)
}

pub(crate) fn pale(colour: Colour) -> Colour {
    colour.map(|channel| channel.midpoint(255))
}

fn from_oklch(lightness: f64, chroma: f64, hue_degrees: f64) -> Colour {
    let (b, a) = hue_degrees.to_radians().sin_cos();
    let cone =
        |[along_a, along_b]: [f64; 2]| (lightness + chroma * (along_a * a + along_b * b)).powi(3);
    let [long, medium, short] =
        [[0.396_337_8, 0.215_803_8], [-0.105_561_3, -0.063_854_2], [-0.089_484_2, -1.291_485_5]]
            .map(cone);
    let primaries = [
        [4.076_741_7, -3.307_711_6, 0.230_969_9],
        [-1.268_438, 2.609_757_4, -0.341_319_4],
        [-0.004_196_1, -0.703_418_6, 1.707_614_7],
    ];
    primaries.map(|[l, m, s]| {
        let linear: f64 = l * long + m * medium + s * short;
        let encoded = if linear < 0.003_130_8 {
            12.92 * linear
        } else {
            1.055 * linear.powf(1.0 / 2.4) - 0.055
        };
        (255.0 * encoded).round() as u8
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// CIE L*, a measure of lightness that owes nothing to Oklab.
    fn lightness(colour: Colour) -> f64 {
        let [r, g, b] = colour.map(|c| ((f64::from(c) / 255.0 + 0.055) / 1.055).powf(2.4));
        116.0 * (0.2126 * r + 0.7152 * g + 0.0722 * b).cbrt() - 16.0
    }

    #[test]
    fn equal_steps_away_from_zero_darken_equally_on_both_sides() {
        for sign in [-1.0, 1.0] {
            let at = |tenths: i32| lightness(diverging(sign * f64::from(tenths) / 10.0));
            for tenths in 0..10 {
                let step = at(tenths) - at(tenths + 1);
                assert!((6.8..8.8).contains(&step), "{step} at {sign} × {tenths}");
            }
        }
    }
}
