//! The model's time, and the weights that go with unequal steps.

/// How one pass combines the present with the past.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weights {
    /// Of the new tendency and the two before it (s).
    pub tendencies: [f64; 3],
    /// Of ψ's last two changes, in the first guess.
    pub changes: [f64; 2],
}

impl Weights {
    /// Turns an Euler step into Heun's, given the tendency at its end.
    pub fn corrector(length: f64) -> Self {
        Self { tendencies: [length / 2.0, -length / 2.0, 0.0], changes: [0.0; 2] }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    pub time: f64,
    pub steps: u64,
    /// The last step's length and the one before; zero if there was none.
    pub lengths: [f64; 2],
}

impl Clock {
    /// Whether the next step has no past to draw on.
    pub fn is_starting(&self) -> bool {
        self.lengths[0] == 0.0
    }

    /// The length of the fewest equal steps that reach `target`, none above `longest`; and the
    /// time at the end of the first.
    pub fn divide(&self, target: f64, longest: f64) -> (f64, f64) {
        let remaining = target - self.time;
        // Rounding in the time must not add a step.
        let steps = (remaining / longest - 1e-6).ceil();
        if steps <= 1.0 {
            (remaining, target)
        } else {
            (remaining / steps, self.time + remaining / steps)
        }
    }

    /// Both sets come from the polynomial through as many past times as there are.
    pub fn weights(&self, length: f64) -> Weights {
        let (h, [a, b]) = (length, self.lengths);
        if a == 0.0 {
            return Weights { tendencies: [h, 0.0, 0.0], changes: [0.0; 2] };
        }
        // Newton's form: what multiplies the first and second divided differences.
        let has_two = f64::from(b > 0.0);
        let per_change = |first: f64, second: f64| {
            let curvature = has_two * second / (a + b);
            [(first + curvature) / a, if b > 0.0 { -curvature / b } else { 0.0 }]
        };
        let [last, earlier] = per_change(h * h / 2.0, h * h * (h / 3.0 + a / 2.0));
        Weights {
            tendencies: [h + last, earlier - last, -earlier],
            changes: per_change(h, h * (h + a)),
        }
    }

    pub fn tick(&mut self, length: f64, end: f64) {
        (self.time, self.steps, self.lengths) = (end, self.steps + 1, [length, self.lengths[0]]);
    }
}
