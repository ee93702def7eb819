//! The model's time, and the weights of the Adams–Bashforth scheme for steps of unequal length.

/// The weights with which one step combines the present and the past.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weights {
    /// The weights of the new tendency and of the two before it, in the change of q (s).
    pub tendencies: [f64; 3],
    /// The weights of ψ's last two changes, in the first guess of its next one.
    pub changes: [f64; 2],
}

impl Weights {
    /// Returns the weights that turn an Euler step into Heun's, given the tendency at the end of
    /// the Euler step.
    pub fn corrector(length: f64) -> Self {
        Self { tendencies: [length / 2.0, -length / 2.0, 0.0], changes: [0.0; 2] }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    pub time: f64,
    pub steps: u64,
    /// The lengths of the last step and of the one before it (s). Each is zero if there was no such
    /// step.
    pub lengths: [f64; 2],
}

impl Clock {
    /// Returns whether the next step is a first one, with no earlier tendencies to use.
    pub fn is_starting(&self) -> bool {
        self.lengths[0] == 0.0
    }

    /// Divides the time until `target` into the fewest equal steps that are no longer than
    /// `longest`. Returns their length, and the time at the end of the first.
    pub fn divide(&self, target: f64, longest: f64) -> (f64, f64) {
        let remaining = target - self.time;
        // The small allowance keeps round-off in the time from adding a step.
        let steps = (remaining / longest - 1e-6).ceil();
        if steps <= 1.0 {
            (remaining, target)
        } else {
            (remaining / steps, self.time + remaining / steps)
        }
    }

    /// Returns the weights for a step of `length` seconds. They come from the polynomial through
    /// the present and as many past times as are known, which is at most two.
    pub fn weights(&self, length: f64) -> Weights {
        let (h, [a, b]) = (length, self.lengths);
        if a == 0.0 {
            return Weights { tendencies: [h, 0.0, 0.0], changes: [0.0; 2] };
        }
        // The polynomial is in Newton's form. `first` and `second` multiply its first and second
        // divided differences.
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
