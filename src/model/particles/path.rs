//! A particle's path through one step, cell by cell.
//!
//! Within a cell ψ is bilinear, so u is linear in x alone and v is linear in y alone. The path is
//! made of *legs*, each of which ends at the side of its cell or sooner. A leg is one step of the
//! implicit midpoint rule, which conserves a bilinear ψ exactly. No water crosses a coast, so no
//! leg ends on one.

use crate::grid::{Domain, Grid, MARGIN};
use crate::model::stepping::mid_step::{MidStep, halfway};
use crate::parallel::real::Float;
use std::hint::select_unpredictable;
use std::ops::Range;

/// Between steps a particle is kept this share of a cell away from the cell's sides, so that
/// round-off cannot put it in the wrong cell.
const CLEARANCE: f64 = 1e-9;
/// The largest product of a leg's duration and its cell's rate of strain. This keeps the midpoint
/// rule accurate near a stagnation point.
const MOST_STRAIN: f64 = 0.5;
/// A leg is short if it crosses its cell in less than this share of the cell's size. A particle
/// that takes [`LEGS_ROUND_A_NODE`] short legs in a row is circling the node at the centre of an
/// eddy, and is left there for the rest of the step.
const SHORT_LEG: f64 = 1e-3;
const LEGS_ROUND_A_NODE: u32 = 5;
/// A particle takes more legs than this in one step only if the flow has blown up.
const MOST_LEGS: u32 = 1_000_000;

/// Returns the position (m), moved clear of the sides of its cell if it is on one. Returns `None`
/// if it is neither in the water nor on a coast.
pub(super) fn inside_water(grid: &Grid, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
    // A coordinate on the side of a cell could belong to either neighbour. This gives the nearest
    // position inside each of the two.
    let choices = |metres: f64, spacing: f64| {
        [CLEARANCE, -CLEARANCE].map(|nudge| {
            let (place, cell) = (metres / spacing, (metres / spacing + nudge).floor());
            let clear = cell + (place - cell).clamp(CLEARANCE, 1.0 - CLEARANCE);
            if (clear - place).abs() < CLEARANCE / 2.0 { metres } else { clear * spacing }
        })
    };
    let x = if grid.is_periodic() && x == grid.lx() { 0.0 } else { x };
    let wrapped = |x: f64| {
        let is_on_seam = grid.is_periodic() && (-2.0 * CLEARANCE * grid.dx()..0.0).contains(&x);
        if is_on_seam { x + grid.lx() } else { x }
    };
    let (along_x, along_y) = (choices(x, grid.dx()).map(wrapped), choices(y, grid.dy()));
    let mut places = along_y.into_iter().flat_map(|y| along_x.map(|x| [x, y]));
    places.find(|&place| is_in_a_water_cell(grid, place))
}

pub(super) fn is_in_a_water_cell(grid: &Grid, [x, y]: [f64; 2]) -> bool {
    let [i, j] = [x * grid.dx().recip(), y * grid.dy().recip()];
    i >= 0.0 && j >= 0.0 && grid.water().get((j as usize, i as usize)) == Some(&true)
}

/// The progress of one particle during a step. Each pair holds the values for x and y.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Trajectory {
    cell: [i32; 2],
    /// The position within the cell, from 0 to 1.
    within: [f64; 2],
    laps: f64,
    /// The time that remains of the step, divided by a cell's area (s/m²). Times a difference of ψ,
    /// it is a distance in cells.
    remaining: f64,
    legs: u32,
    /// How many of the last legs were short.
    short_legs: u32,
}

impl Trajectory {
    pub fn row(&self) -> usize {
        self.cell[1] as usize
    }

    pub fn is_finished(&self) -> bool {
        self.remaining <= 0.0
    }

    pub fn has_too_many_legs(&self) -> bool {
        self.legs >= MOST_LEGS
    }
}

/// The flow that moves the particles on this rank's rows during one step.
pub(super) struct StepFlow<'a, T> {
    flow: &'a MidStep<'a, T>,
    rows: Range<usize>,
    nx: i32,
    /// dx and dy.
    sides: [f64; 2],
    inverse_sides: [f64; 2],
}

impl<'a, T: Float> StepFlow<'a, T> {
    pub fn new(domain: &Domain, flow: &'a MidStep<'a, T>) -> Self {
        let (grid, rows) = (&domain.grid, domain.own.clone());
        let sides = [grid.dx(), grid.dy()];
        Self { flow, rows, nx: grid.nx() as i32, sides, inverse_sides: sides.map(f64::recip) }
    }

    /// Returns the trajectory of a particle that starts a step of `length` seconds at this position
    /// (m).
    #[inline(always)]
    pub fn start_at(&self, [x, y]: [f64; 2], laps: f64, length: f64) -> Trajectory {
        let [per_dx, per_dy] = self.inverse_sides;
        let (x, y) = (x * per_dx, y * per_dy);
        let cell = [x as i32, y as i32];
        let within = [x - f64::from(cell[0]), y - f64::from(cell[1])];
        Trajectory {
            cell,
            within,
            laps,
            remaining: length * per_dx * per_dy,
            legs: 0,
            short_legs: 0,
        }
    }

    /// Returns the position (m) and the laps that a trajectory has reached.
    #[inline(always)]
    pub fn place_of(&self, Trajectory { cell, within, laps, .. }: &Trajectory) -> ([f64; 2], f64) {
        let x = f64::from(cell[0]) + within[0].clamp(CLEARANCE, 1.0 - CLEARANCE);
        let y = f64::from(cell[1]) + within[1].clamp(CLEARANCE, 1.0 - CLEARANCE);
        ([x * self.sides[0], y * self.sides[1]], *laps)
    }

    /// Prefetches the flow that a particle at this position will need.
    #[inline(always)]
    pub fn prefetch(&self, level: usize, place: [f64; 2]) {
        let [i, j] = self.start_at(place, 0.0, 0.0).cell;
        self.flow.prefetch(level, j as usize, MARGIN + i as usize);
    }

    /// Moves a particle until it finishes the step, leaves this rank's rows, or has taken too many
    /// legs.
    #[inline(always)]
    pub fn follow(&self, level: usize, trajectory: &mut Trajectory) {
        while !trajectory.is_finished()
            && self.rows.contains(&trajectory.row())
            && !trajectory.has_too_many_legs()
        {
            self.take_leg(level, trajectory);
        }
    }

    #[inline(always)]
    fn take_leg(&self, level: usize, trajectory: &mut Trajectory) {
        let [sw, se, nw, ne] = self.corners(level, trajectory.cell);
        let along_x = Motion::new([sw - nw, se - ne], trajectory.within[0]);
        let along_y = Motion::new([se - sw, ne - nw], trajectory.within[1]);
        let mut duration = trajectory.remaining;
        if along_x.strain.abs() * duration > MOST_STRAIN {
            duration = MOST_STRAIN / along_x.strain.abs();
        }
        let (x, y) = (along_x.after(duration), along_y.after(duration));
        trajectory.legs += 1;
        if (x * (1.0 - x)).min(y * (1.0 - y)) >= 0.0 {
            (trajectory.within, trajectory.short_legs) = ([x, y], 0);
            trajectory.remaining -= duration;
        } else {
            self.leave_cell(trajectory, [along_x, along_y], duration);
        }
    }

    /// Takes a leg that would leave the cell within the time `longest`, and ends it on the first
    /// side that it reaches. If only round-off made it seem to leave, the particle stays in the
    /// cell.
    #[inline(always)]
    fn leave_cell(&self, trajectory: &mut Trajectory, motions: [Motion; 2], longest: f64) {
        let exits = [motions[0].time_to_leave(), motions[1].time_to_leave()];
        let is_y_first = exits[1] < exits[0];
        let first_exit = select_unpredictable(is_y_first, exits[1], exits[0]);
        let duration = select_unpredictable(first_exit < longest, first_exit, longest);
        let ends = [
            motions[0].after(duration).clamp(0.0, 1.0),
            motions[1].after(duration).clamp(0.0, 1.0),
        ];
        let distance = (ends[0] - motions[0].place).abs() + (ends[1] - motions[1].place).abs();
        trajectory.short_legs = if distance < SHORT_LEG { trajectory.short_legs + 1 } else { 0 };
        trajectory.remaining -= duration;
        trajectory.within = ends;
        if trajectory.short_legs >= LEGS_ROUND_A_NODE {
            trajectory.remaining = 0.0;
        } else if first_exit <= longest {
            // The processor cannot predict which side is crossed, and a mispredicted branch would
            // cost more than the whole leg. So both axes are updated without one.
            for (axis, crosses) in [(0, !is_y_first), (1, is_y_first)] {
                let is_forward = i32::from(motions[axis].speed > 0.0);
                trajectory.cell[axis] += i32::from(crosses) * (2 * is_forward - 1);
                trajectory.within[axis] =
                    select_unpredictable(crosses, f64::from(1 - is_forward), ends[axis]);
            }
            // Only a channel has a flow through its ends.
            if !(0..self.nx).contains(&trajectory.cell[0]) {
                trajectory.laps += f64::from(trajectory.cell[0].signum());
                trajectory.cell[0] = trajectory.cell[0].rem_euclid(self.nx);
            }
        }
    }

    /// Returns ψ in the middle of the step at a cell's south-west, south-east, north-west and
    /// north-east corners.
    #[inline(always)]
    fn corners(&self, level: usize, [i, j]: [i32; 2]) -> [f64; 4] {
        let (psi, change) = self.flow.southern_and_northern(level, j as usize, MARGIN + i as usize);
        [
            halfway(psi[0][0], change[0][0]),
            halfway(psi[0][1], change[0][1]),
            halfway(psi[1][0], change[1][0]),
            halfway(psi[1][1], change[1][1]),
        ]
    }
}

/// A particle's motion along one axis of its cell, whose sides are at 0 and 1.
#[derive(Clone, Copy)]
struct Motion {
    place: f64,
    speed: f64,
    /// The speeds on the two sides.
    on_sides: [f64; 2],
    /// The derivative of the speed with respect to the position.
    strain: f64,
}

impl Motion {
    #[inline(always)]
    fn new(on_sides: [f64; 2], place: f64) -> Self {
        let strain = on_sides[1] - on_sides[0];
        Self { place, speed: on_sides[0] + strain * place, on_sides, strain }
    }

    /// Returns the position after `duration`, by the implicit midpoint rule: the particle moves at
    /// the mean of its first and last speeds.
    #[inline(always)]
    fn after(self, duration: f64) -> f64 {
        self.place + self.speed * duration / (1.0 - 0.5 * self.strain * duration)
    }

    /// Returns the time to reach the side ahead, which is infinite unless water leaves through that
    /// side.
    #[inline(always)]
    fn time_to_leave(self) -> f64 {
        let side = usize::from(self.speed > 0.0);
        let (distance, last_speed) = (side as f64 - self.place, self.on_sides[side]);
        let time = 2.0 * distance / (self.speed + last_speed);
        select_unpredictable(self.speed * last_speed > 0.0, time, f64::INFINITY)
    }
}
