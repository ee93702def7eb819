//! Lorenz's box diagram: the four reservoirs of energy, and the flows between them.

use super::{note, note_ending, titled};
use crate::output::eddies::{EDDY_POWER, MEAN_POWER};
use crate::plot::draw::canvas::{Anchor, Area, Canvas, Point};
use crate::plot::draw::colour::{self, Colour, INK};
use crate::plot::read::moment::Moment;
use crate::plot::read::statistics::EnergyCycle;
use crate::plot::read::units::{Units, rounded};

const BOX_WIDTH: f32 = 300.0;
/// The gaps between the boxes, across and down, and the room beside them for the terms' arrows.
const GAPS: Point = (260.0, 190.0);
const SIDE: f32 = 340.0;
const ROW_HEIGHT: f32 = 62.0;

/// One of the four boxes.
#[derive(Clone, Copy)]
struct Reservoir {
    /// Its variable in `means.nc`.
    name: &'static str,
    title: &'static str,
    is_potential: bool,
    is_mean: bool,
}

const RESERVOIRS: [Reservoir; 4] = [
    Reservoir { name: "mpe", title: "Mean potential", is_potential: true, is_mean: true },
    Reservoir { name: "mke", title: "Mean kinetic", is_potential: false, is_mean: true },
    Reservoir { name: "epe", title: "Eddy potential", is_potential: true, is_mean: false },
    Reservoir { name: "eke", title: "Eddy kinetic", is_potential: false, is_mean: false },
];

impl Reservoir {
    /// What the names of the terms' powers on it begin with.
    fn powers(self) -> &'static str {
        if self.is_mean { MEAN_POWER } else { EDDY_POWER }
    }

    /// What flows into it, less what it was seen to gain (W).
    fn imbalance(self, cycle: &EnergyCycle) -> f64 {
        let conversion = |from: &str, to: &str| cycle.total(&format!("{from}_to_{to}"));
        let exchange =
            |other: Self| conversion(other.name, self.name) - conversion(self.name, other.name);
        RESERVOIRS.map(exchange).iter().sum::<f64>() + cycle.power(self.powers(), self.is_potential)
            - cycle.total(&format!("{}_tendency", self.name))
    }
}

pub(crate) fn page(moment: &Moment, cycle: &EnergyCycle, ending: Option<&str>) -> Canvas {
    let shown: Vec<_> =
        RESERVOIRS.into_iter().filter(|one| cycle.totals.contains_key(one.name)).collect();
    let terms_on = |is_potential| cycle.terms.iter().filter(move |term| term.1 == is_potential);
    let most_terms = terms_on(true).count().max(terms_on(false).count());
    let box_height = ROW_HEIGHT * most_terms.max(3) as f32 + 20.0;
    let left = match (shown.len() > 2, terms_on(true).count()) {
        (true, 1..) => SIDE,
        (true, 0) => 60.0,
        (false, _) => 160.0 - BOX_WIDTH - GAPS.0,
    };
    let size = (left + 2.0 * BOX_WIDTH + GAPS.0 + SIDE, 2.0 * box_height + GAPS.1 + 220.0);

    let flows = cycle.totals.iter().filter(|(name, _)| name.contains('_'));
    let largest = flows.fold(0.0, |largest, (_, power)| power.abs().max(largest));
    let pen = Pen { units: moment.records.basin.units, largest };
    let (mut canvas, mut body) =
        titled(size, &format!("{}: energy cycle", moment.records.title()), 28.0);
    note(&mut canvas, &mut body, &moment.label, false);
    note_ending(&mut canvas, &mut body, ending);
    let area_of = |one: Reservoir| Area {
        left: left + if one.is_potential { 0.0 } else { BOX_WIDTH + GAPS.0 },
        top: body.top + 25.0 + if one.is_mean { 0.0 } else { box_height + GAPS.1 },
        width: BOX_WIDTH,
        height: box_height,
    };

    for &from in &shown {
        let area = area_of(from);
        pen.reservoir(&mut canvas, area, from, cycle);
        let (edge, outwards) =
            if from.is_potential { (area.left, -1.0) } else { (area.right(), 1.0) };
        let rows =
            area.inside([0.0, 20.0, 0.0, 0.0]).cells(1, terms_on(from.is_potential).count().max(1));
        for ((term, _), row) in terms_on(from.is_potential).zip(rows) {
            let (y, power) = (row.centre().1, cycle.total(&format!("{}{term}", from.powers())));
            let ends = [(edge + outwards * (SIDE - 30.0), y), (edge + outwards * 8.0, y)];
            pen.flow(&mut canvas, ends, &format!("{} ", term.replace('_', " ")), power);
        }
        for &to in &shown {
            let Some(&power) = cycle.totals.get(&format!("{}_to_{}", from.name, to.name)) else {
                continue;
            };
            let ((x, y), other) = (area.centre(), area_of(to));
            let ends = match from.is_mean == to.is_mean {
                true => [(area.right() + 8.0, y), (other.left - 8.0, y)],
                false => [(x, area.bottom() + 8.0), (x, other.top - 8.0)],
            };
            pen.flow(&mut canvas, ends, "", power);
        }
    }
    let gap = shown.iter().fold(0.0, |gap, one| one.imbalance(cycle).abs().max(gap));
    let footer = format!("Every reservoir's budget closes to within {}.", pen.power(gap));
    canvas.text(&footer, (size.0 / 2.0, size.1 - 35.0), 20.0, Anchor::Middle);
    canvas
}

/// Writes energies and draws powers, all on one scale.
struct Pen {
    units: Units,
    /// The largest power (W).
    largest: f64,
}

impl Pen {
    /// A power, to the last digit that the largest has when it is given to four figures.
    fn power(&self, watts: f64) -> String {
        let per_unit = if self.units == Units::Ocean { 1e9 } else { 1.0 };
        let decimals = (3.0 - (self.largest / per_unit).log10().floor()).clamp(0.0, 12.0) as usize;
        format!("{:.decimals$} {}", watts / per_unit, self.units.name("GW")).trim_end().to_owned()
    }

    fn reservoir(
        &self,
        canvas: &mut Canvas,
        area: Area,
        reservoir: Reservoir,
        cycle: &EnergyCycle,
    ) {
        let Area { left, top, .. } = area;
        let corners = [
            (left, top),
            (area.right(), top),
            (area.right(), area.bottom()),
            (left, area.bottom()),
        ];
        canvas.polygon(&corners, colour::diverging(if reservoir.is_mean { -0.12 } else { 0.12 }));
        canvas.frame(area);

        let per_unit = if self.units == Units::Ocean { 1e15 } else { 1.0 };
        let energy = rounded(cycle.total(reservoir.name) / per_unit, 3);
        let energy = if energy.abs() < 1e-4 { format!("{energy:e}") } else { energy.to_string() };
        let tendency = cycle.total(&format!("{}_tendency", reservoir.name));
        let change = if tendency < 0.0 { "falling" } else { "rising" };
        let (x, y) = area.centre();
        canvas.text(reservoir.title, (x, y - 52.0), 26.0, Anchor::Middle);
        canvas.text(&format!("{energy} {}", self.units.name("PJ")), (x, y), 34.0, Anchor::Middle);
        let change = format!("{change} by {}", self.power(tendency.abs()));
        canvas.text(&change, (x, y + 52.0), 20.0, Anchor::Middle);
    }

    /// An arrow for a power that flows from the first of its `ends` to the second, or else back.
    fn flow(&self, canvas: &mut Canvas, ends: [Point; 2], name: &str, watts: f64) {
        let [from, to] = if watts < 0.0 { [ends[1], ends[0]] } else { ends };
        let width = 2.0 + 12.0 * (watts.abs() / self.largest.max(f64::MIN_POSITIVE)) as f32;
        arrow(canvas, [from, to], width, INK);
        let (label, (x, y)) = (
            format!("{name}{}", self.power(watts.abs())),
            (from.0.midpoint(to.0), from.1.midpoint(to.1)),
        );
        if from.0 == to.0 {
            canvas.text(&label, (x + 20.0, y), 22.0, Anchor::Start);
        } else {
            let length = (to.0 - from.0).abs() - 30.0;
            let above = Area { left: x - length / 2.0, top: y - 36.0, width: length, height: 26.0 };
            canvas.fitted_text(&label, above, 22.0);
        }
    }
}

fn arrow(canvas: &mut Canvas, [from, to]: [Point; 2], width: f32, colour: Colour) {
    let length = (to.0 - from.0).hypot(to.1 - from.1);
    let (east, south) = ((to.0 - from.0) / length, (to.1 - from.1) / length);
    let point = |(along, aside): Point| {
        (from.0 + along * east - aside * south, from.1 + along * south + aside * east)
    };
    let (neck, shaft, barb) = (length - 16.0 - width, width / 2.0, width / 2.0 + 7.0);
    let outline = [
        (0.0, shaft),
        (neck, shaft),
        (neck, barb),
        (length, 0.0),
        (neck, -barb),
        (neck, -shaft),
        (0.0, -shaft),
    ];
    canvas.polygon(&outline.map(point), colour);
}
