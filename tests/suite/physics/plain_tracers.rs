//! The tracers' vector kernels against the same scheme, written plainly, one node at a time.
//!
//! The plain scheme is in flux form and uses only the model's public fields, so it shares neither
//! the kernels' rearranged formulas nor their layout in memory.

use super::tracers::{random_grid, rough_flow_at};
use super::*;
use ndarray::{ArrayView2, Zip};
use qgyre::Tracer;

/// A row and a column, of a node or of the cell to its north-east. Either may be beyond the grid.
type Place = [isize; 2];

const EAST: Place = [0, 1];
const NORTH: Place = [1, 0];

fn moved([j, i]: Place, [north, east]: Place, distance: isize) -> Place {
    [j + north * distance, i + east * distance]
}

/// Of two numbers of one sign, returns the one nearer to zero. Otherwise returns zero.
fn minmod(a: f64, b: f64) -> f64 {
    if a * b > 0.0 { a.abs().min(b.abs()).copysign(a) } else { 0.0 }
}

/// The water that belongs to each node, in units of one cell of the grid.
struct Volumes<'a>(&'a Grid);

impl Volumes<'_> {
    /// Returns the value at a node, continued across a channel's seam and unchanged beyond a wall.
    fn at(&self, values: ArrayView2<f64>, [j, i]: Place) -> f64 {
        let (rows, columns) = (values.nrows() as isize, values.ncols() as isize);
        let i = if self.0.is_periodic() { i.rem_euclid(columns) } else { i.clamp(0, columns - 1) };
        values[[j.clamp(0, rows - 1) as usize, i as usize]]
    }

    fn on_nodes(&self, value: impl Fn(Place) -> f64) -> Array2<f64> {
        Array2::from_shape_fn(self.0.nodes(), |(j, i)| value([j as isize, i as isize]))
    }

    fn is_water(&self, [j, i]: Place) -> bool {
        let i = if self.0.is_periodic() { i.rem_euclid(self.0.nx() as isize) } else { i };
        j >= 0 && i >= 0 && self.0.water().get([j as usize, i as usize]) == Some(&true)
    }

    /// Returns which of the cells round a node are water: south-west, south-east, north-west and
    /// north-east.
    fn cells_around(&self, [j, i]: Place) -> [bool; 4] {
        [[j - 1, i - 1], [j - 1, i], [j, i - 1], [j, i]].map(|cell| self.is_water(cell))
    }

    fn volume(&self, node: Place) -> f64 {
        self.cells_around(node).into_iter().map(f64::from).sum::<f64>() / 4.0
    }

    /// Returns a southern corner of a cell of water, if two cells of land touch diagonally there.
    /// Such a node exchanges nothing with this cell.
    fn pinch_south_of(&self, cell: Place) -> Option<Place> {
        let corners = [
            (cell, [true, false, false, true]),
            (moved(cell, EAST, 1), [false, true, true, false]),
        ];
        corners.into_iter().find(|&(node, cells)| self.cells_around(node) == cells).map(|c| c.0)
    }

    /// Returns the length of the face between a node and the next one along `axis`.
    fn face(&self, node: Place, axis: Place) -> f64 {
        let [sw, se, nw, ne] = self.cells_around(node);
        let is_pinch = sw == ne && se == nw && sw != se;
        match axis {
            EAST if self.pinch_south_of(node).is_some() => 0.0,
            EAST => (f64::from(se) + f64::from(ne)) / 2.0,
            _ if is_pinch => 0.0,
            _ => (f64::from(nw) + f64::from(ne)) / 2.0,
        }
    }

    /// Returns the volume that crosses that face per second: the difference of ψ between its ends.
    fn transport(&self, psi: ArrayView2<f64>, node: Place, axis: Place) -> f64 {
        let at_centre = |cell @ [j, i]: Place| match self.pinch_south_of(cell) {
            Some(pinch) => self.at(psi, pinch),
            None => {
                let corners = [[j, i], [j, i + 1], [j + 1, i], [j + 1, i + 1]];
                corners.map(|corner| self.at(psi, corner)).iter().sum::<f64>() / 4.0
            }
        };
        let difference = match axis {
            _ if self.face(node, axis) == 0.0 => 0.0,
            EAST => at_centre(moved(node, NORTH, -1)) - at_centre(node),
            _ => at_centre(node) - at_centre(moved(node, EAST, -1)),
        };
        difference / (self.0.dx() * self.0.dy())
    }

    /// Advects `c` for `length` seconds, and returns the number of substeps that this took.
    fn advect(&self, c: &mut Array2<f64>, psi: ArrayView2<f64>, length: f64, y_first: bool) -> f64 {
        let exchange_rate = |node: Place, axis: Place| {
            let [before, after] = [-1, 0].map(|n| self.transport(psi, moved(node, axis, n), axis));
            before.abs().max(after.abs()).max((after - before).abs()) / self.volume(node).max(0.25)
        };
        let rates = self.on_nodes(|node| exchange_rate(node, EAST).max(exchange_rate(node, NORTH)));
        let substeps = (largest(rates.view()) * length / 0.98).ceil();
        let mut axes = if y_first { [NORTH, EAST] } else { [EAST, NORTH] };
        for _ in 0..substeps as usize {
            let mut volumes = self.on_nodes(|node| self.volume(node));
            for axis in axes {
                let crossing = |node| self.transport(psi, node, axis) * length / substeps;
                (*c, volumes) = self.sweep(c.view(), volumes.view(), axis, crossing);
            }
            axes.reverse();
        }
        substeps
    }

    /// Moves the volume `crossing(node)` through the face after each node. Returns the tracer and
    /// the nodes' volumes afterwards.
    fn sweep(
        &self,
        c: ArrayView2<f64>,
        volumes: ArrayView2<f64>,
        axis: Place,
        crossing: impl Fn(Place) -> f64,
    ) -> (Array2<f64>, Array2<f64>) {
        let flux = |node: Place| {
            let transport = crossing(node);
            if transport == 0.0 {
                return 0.0;
            }
            // The nodes in the order in which the water passes them, and the face before this one.
            let ([far, upwind, downwind], far_face) =
                if transport > 0.0 { ([-1, 0, 1], -1) } else { ([2, 1, 0], 1) };
            let (value, far_face) =
                (|n| self.at(c, moved(node, axis, n)), moved(node, axis, far_face));
            let ahead = value(downwind) - value(upwind);
            let behind =
                if self.face(far_face, axis) > 0.0 { value(upwind) - value(far) } else { 0.0 };

            // Leonard's third-order value on the face, and his limits on it.
            let (volume, outflow) = (self.at(volumes, moved(node, axis, upwind)), transport.abs());
            let courant = outflow / volume;
            let excess =
                (1.0 - courant) / 6.0 * ((2.0 - courant) * ahead + (1.0 + courant) * behind);
            let other_outflow = (-transport.signum() * crossing(far_face)).max(0.0);
            let staying = volume - outflow - other_outflow;
            transport * (value(upwind) + minmod(excess, minmod(ahead, behind * staying / outflow)))
        };
        let new_volume =
            |node| self.at(volumes, node) + crossing(moved(node, axis, -1)) - crossing(node);
        let new_value = |node| {
            let content = self.at(volumes, node) * self.at(c, node);
            let content = content + flux(moved(node, axis, -1)) - flux(node);
            if self.volume(node) > 0.0 { content / new_volume(node) } else { 0.0 }
        };
        (self.on_nodes(new_value), self.on_nodes(new_volume))
    }

    /// Diffuses `c` by forward steps, and returns their number. `spread` is κ times the time (m²).
    fn diffuse(&self, c: &mut Array2<f64>, spread: f64) -> f64 {
        let axes = [(EAST, self.0.dx().powi(-2)), (NORTH, self.0.dy().powi(-2))];
        let substeps = (2.0 * spread * (axes[0].1 + axes[1].1) / 0.75).ceil();
        for _ in 0..substeps as usize {
            let value = |node| self.at(c.view(), node);
            let gradient =
                |node, axis| self.face(node, axis) * (value(moved(node, axis, 1)) - value(node));
            *c = self.on_nodes(|node| {
                let [along_x, along_y] = axes.map(|(axis, per_square)| {
                    (gradient(node, axis) - gradient(moved(node, axis, -1), axis)) * per_square
                });
                value(node) + spread / substeps * (along_x + along_y) / self.volume(node).max(0.25)
            });
        }
        substeps
    }
}

#[test]
fn on_any_coast_the_tracers_kernels_agree_with_the_scheme_written_plainly() {
    const DECAY_TIME: f64 = 100.0 * DAY;
    let mut random = fastrand::Rng::with_seed(3);
    let (mut worst, mut most_substeps) = (0.0_f64, [0.0_f64; 2]);
    for _ in 0..12 {
        let grid = random_grid(&mut random);
        let mut noise = |size: f64| {
            Array2::from_shape_fn(grid.nodes(), |(j, i)| {
                if grid.area(j, i) > 0.0 { size * random.f64() } else { 0.0 }
            })
        };
        let (initial, source, rate) = (noise(1.0), noise(1e-6), noise(1.0 / DECAY_TIME));
        let on_each_level = |values: &Array2<f64>| vec![Some(Arc::new(values.clone()) as _); 3];
        let mut dye = Tracer::new("dye");
        (dye.initial, dye.source) = (on_each_level(&initial), on_each_level(&source));
        (dye.decay_time, dye.decay_rate) = (DECAY_TIME, on_each_level(&rate));
        let diffusivity = 2e4 * random.f64().powi(2);
        dye.diffusivity = diffusivity;
        let mut parameters = beta_plane(&grid, three_levels());
        parameters.tracers = vec![dye];
        let (mut model, volumes) = (rough_flow_at(1e-9, parameters, &mut random), Volumes(&grid));

        // The order of the processes, and of the sweeps, reverses from one step to the next.
        for is_reversed in [false, true] {
            let (psi_before, time) = (model.psi().to_owned(), model.time());
            let before = model.tracer("dye").unwrap().to_owned();
            model.step_towards(DAY).unwrap();
            let (psi, length) = ((psi_before + model.psi()) / 2.0, model.time() - time);
            for (k, found) in model.tracer("dye").unwrap().outer_iter().enumerate() {
                let mut c = before.index_axis(Axis(0), k).to_owned();
                let add_sources = |c: &mut Array2<f64>| {
                    Zip::from(c).and(&source).and(&rate).for_each(|c, source, rate| {
                        let rate = rate + 1.0 / DECAY_TIME;
                        *c += (*c - source / rate) * (-rate * length).exp_m1();
                    });
                };
                let psi = psi.index_axis(Axis(0), k);
                let substeps = if is_reversed {
                    add_sources(&mut c);
                    let diffusion = volumes.diffuse(&mut c, diffusivity * length);
                    [volumes.advect(&mut c, psi, length, true), diffusion]
                } else {
                    let advection = volumes.advect(&mut c, psi, length, false);
                    let diffusion = volumes.diffuse(&mut c, diffusivity * length);
                    add_sources(&mut c);
                    [advection, diffusion]
                };
                most_substeps = [0, 1].map(|n| most_substeps[n].max(substeps[n]));
                assert!(c.iter().all(|value| value.is_finite()));
                worst = worst.max(largest((c - found).view()));
            }
        }
    }
    assert!(most_substeps.iter().all(|&count| count > 2.0), "too few substeps: {most_substeps:?}");
    assert_below("the largest difference from the plain scheme", worst, 1e-12);
}
