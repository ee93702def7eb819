//! A particle's path through one step, cell by cell.
//!
//! Within a cell ψ is bilinear, so u varies only with x and v only with y, both linearly. Each *leg*
//! of the path is a step of the implicit midpoint rule, which keeps such a ψ exactly, and ends on the
//! cell's side at the latest. No water crosses a coast, so no leg ends on one.

use crate::grid::{Domain, Grid, MARGIN};
use crate::model::stepping::mid_step::{MidStep, halfway};
use crate::parallel::real::Float;
use std::hint::select_unpredictable;
use std::ops::Range;

/// Between steps a particle keeps this share of a cell from its sides, so that round-off cannot put
/// it in the wrong one.
const CLEARANCE: f64 = 1e-9;
/// The most that a leg's duration may be, times the cell's rate of strain.
const MOST_STRAIN: f64 = 0.5;
/// A particle that crosses [`LEGS_ROUND_A_NODE`] cells in a row, each within this share of a cell of
/// where it entered, is at the centre of an eddy. It stays there for the rest of the step.
const SHORT_LEG: f64 = 1e-3;
const LEGS_ROUND_A_NODE: u32 = 5;
/// Only a flow that has run away takes more legs than this in a step.
const MOST_LEGS: u32 = 1_000_000;

/// A place in the water (m), moved clear of its cell's sides; or `None` if it is not in the water or
/// on a coast.
pub(super) fn inside_water(grid: &Grid, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
    // The cells that a coordinate is in or beside, each with the nearest place well inside it.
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

/// A particle during a step. Pairs are for x and y.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Traveller {
    cell: [i32; 2],
    /// From 0 to 1 across the cell.
    within: [f64; 2],
    laps: f64,
    /// The rest of the step, over a cell's area (s/m²). Differences of ψ are then speeds.
    remaining: f64,
    legs: u32,
    /// How many of the last legs were short.
    short_legs: u32,
}

impl Traveller {
    pub fn row(&self) -> usize {
        self.cell[1] as usize
    }

    pub fn has_arrived(&self) -> bool {
        self.remaining <= 0.0
    }

    pub fn is_lost(&self) -> bool {
        self.legs >= MOST_LEGS
    }
}

/// The flow of one step, as particles on this rank's rows meet it.
pub(super) struct Drift<'a, T> {
    flow: &'a MidStep<'a, T>,
    rows: Range<usize>,
    nx: i32,
    /// dx and dy.
    sides: [f64; 2],
    inverse_sides: [f64; 2],
}

impl<'a, T: Float> Drift<'a, T> {
    pub fn new(domain: &Domain, flow: &'a MidStep<'a, T>) -> Self {
        let (grid, rows) = (&domain.grid, domain.own.clone());
        let sides = [grid.dx(), grid.dy()];
        Self { flow, rows, nx: grid.nx() as i32, sides, inverse_sides: sides.map(f64::recip) }
    }

    /// A particle at some place (m), with a step of `length` before it.
    #[inline(always)]
    pub fn set_out(&self, [x, y]: [f64; 2], laps: f64, length: f64) -> Traveller {
        let [per_dx, per_dy] = self.inverse_sides;
        let (x, y) = (x * per_dx, y * per_dy);
        let cell = [x as i32, y as i32];
        let within = [x - f64::from(cell[0]), y - f64::from(cell[1])];
        Traveller {
            cell,
            within,
            laps,
            remaining: length * per_dx * per_dy,
            legs: 0,
            short_legs: 0,
        }
    }

    /// Its place (m), and its laps.
    #[inline(always)]
    pub fn place_of(&self, Traveller { cell, within, laps, .. }: &Traveller) -> ([f64; 2], f64) {
        let x = f64::from(cell[0]) + within[0].clamp(CLEARANCE, 1.0 - CLEARANCE);
        let y = f64::from(cell[1]) + within[1].clamp(CLEARANCE, 1.0 - CLEARANCE);
        ([x * self.sides[0], y * self.sides[1]], *laps)
    }

    /// Asks for the memory that a particle at some place will need.
    #[inline(always)]
    pub fn prefetch(&self, level: usize, place: [f64; 2]) {
        let [i, j] = self.set_out(place, 0.0, 0.0).cell;
        self.flow.prefetch(level, j as usize, MARGIN + i as usize);
    }

    /// Moves a particle until it arrives, leaves this rank's rows, or is lost.
    #[inline(always)]
    pub fn follow(&self, level: usize, traveller: &mut Traveller) {
        while !traveller.has_arrived()
            && self.rows.contains(&traveller.row())
            && !traveller.is_lost()
        {
            self.take_leg(level, traveller);
        }
    }

    #[inline(always)]
    fn take_leg(&self, level: usize, traveller: &mut Traveller) {
        let [sw, se, nw, ne] = self.corners(level, traveller.cell);
        let along_x = Motion::new([sw - nw, se - ne], traveller.within[0]);
        let along_y = Motion::new([se - sw, ne - nw], traveller.within[1]);
        let mut duration = traveller.remaining;
        if along_x.strain.abs() * duration > MOST_STRAIN {
            duration = MOST_STRAIN / along_x.strain.abs();
        }
        let (x, y) = (along_x.after(duration), along_y.after(duration));
        traveller.legs += 1;
        if (x * (1.0 - x)).min(y * (1.0 - y)) >= 0.0 {
            (traveller.within, traveller.short_legs) = ([x, y], 0);
            traveller.remaining -= duration;
        } else {
            self.leave_cell(traveller, [along_x, along_y], duration);
        }
    }

    /// Ends a leg on the side that it reaches first, unless only round-off took it there.
    #[inline(always)]
    fn leave_cell(&self, traveller: &mut Traveller, motions: [Motion; 2], longest: f64) {
        let exits = [motions[0].time_to_leave(), motions[1].time_to_leave()];
        let is_y_first = exits[1] < exits[0];
        let first_exit = select_unpredictable(is_y_first, exits[1], exits[0]);
        let duration = select_unpredictable(first_exit < longest, first_exit, longest);
        let ends = [
            motions[0].after(duration).clamp(0.0, 1.0),
            motions[1].after(duration).clamp(0.0, 1.0),
        ];
        let distance = (ends[0] - motions[0].place).abs() + (ends[1] - motions[1].place).abs();
        traveller.short_legs = if distance < SHORT_LEG { traveller.short_legs + 1 } else { 0 };
        traveller.remaining -= duration;
        traveller.within = ends;
        if traveller.short_legs >= LEGS_ROUND_A_NODE {
            traveller.remaining = 0.0;
        } else if first_exit <= longest {
            // The side is as good as random, so a branch on it would cost more than the whole leg.
            for (axis, crosses) in [(0, !is_y_first), (1, is_y_first)] {
                let is_forward = i32::from(motions[axis].speed > 0.0);
                traveller.cell[axis] += i32::from(crosses) * (2 * is_forward - 1);
                traveller.within[axis] =
                    select_unpredictable(crosses, f64::from(1 - is_forward), ends[axis]);
            }
            // Only a channel has a flow through its ends.
            if !(0..self.nx).contains(&traveller.cell[0]) {
                traveller.laps += f64::from(traveller.cell[0].signum());
                traveller.cell[0] = traveller.cell[0].rem_euclid(self.nx);
            }
        }
    }

    /// ψ at a cell's south-west, south-east, north-west and north-east corners.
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
    /// How the speed grows with the place.
    strain: f64,
}

impl Motion {
    #[inline(always)]
    fn new(on_sides: [f64; 2], place: f64) -> Self {
        let strain = on_sides[1] - on_sides[0];
        Self { place, speed: on_sides[0] + strain * place, on_sides, strain }
    }

    /// The place that it reaches at the mean of its first and last speeds.
    #[inline(always)]
    fn after(self, duration: f64) -> f64 {
        self.place + self.speed * duration / (1.0 - 0.5 * self.strain * duration)
    }

    /// Infinite unless water leaves by the side ahead.
    #[inline(always)]
    fn time_to_leave(self) -> f64 {
        let side = usize::from(self.speed > 0.0);
        let (distance, last_speed) = (side as f64 - self.place, self.on_sides[side]);
        let time = 2.0 * distance / (self.speed + last_speed);
        select_unpredictable(self.speed * last_speed > 0.0, time, f64::INFINITY)
    }
}
