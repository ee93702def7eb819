//! Evaluating the terms on scattered vectors of nodes, whose values lie in compact arrays.

use super::any_term::{AnyTerm, Driven, Evaluated};
use super::fluxes::{DragFlux, PotentialFlux};
use crate::grid::stencils::Around;
use crate::grid::vectors::VectorIndex;
use crate::grid::{CoastalNode, GROUP, MARGIN};
use crate::model::equation::{CoastNode, EquationTerm, Form, Position, Row, WetNodes};
use crate::model::setup::geometry::Geometry;
use crate::parallel::real::{Float, Vector};
use crate::parallel::simd::vectorised;
use fearless_simd::{Level, Simd};
use std::sync::Arc;

/// One vector of nodes, on the grid and in the compact arrays.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub level: u32,
    pub row: u32,
    /// The column of its first node.
    pub column: u32,
    /// Where the vector to its south, the vector itself and the one to its north begin in an array.
    pub offsets: [u32; 3],
}

impl Place {
    #[inline(always)]
    pub fn offset(self) -> usize {
        self.offsets[1] as usize
    }

    /// Its level and row.
    #[inline(always)]
    pub fn line(self) -> (usize, usize) {
        (self.level as usize, self.row as usize)
    }

    /// Its place in a line of the whole grid.
    #[inline(always)]
    pub fn in_line<S: Simd>(self, simd: S) -> VectorIndex<S> {
        VectorIndex {
            simd,
            group: self.column as usize / GROUP,
            lane: self.column as usize % GROUP,
        }
    }

    /// Its values in a compact array.
    #[inline(always)]
    pub fn load<S: Simd, T: Float>(self, simd: S, array: &[T]) -> T::Vector<S> {
        T::Vector::<S>::load(simd, &array[self.offset()..])
    }

    /// Its values in a compact array, with those of its neighbours.
    #[inline(always)]
    pub fn around<S: Simd, T: Float>(self, simd: S, array: &[T]) -> Around<T::Vector<S>> {
        Around::new(
            #[inline(always)]
            |row, column| {
                let west = self.offsets[row].saturating_sub(1) as usize;
                let with_neighbours = &array[west..west + VectorIndex::<S>::LEN + 2];
                T::Vector::<S>::load(simd, &with_neighbours[column..])
            },
        )
    }
}

/// One coastal node in the compact arrays.
#[derive(Clone, Copy)]
pub(crate) struct CoastalPlace {
    /// The vector that holds it.
    pub vector: Place,
    /// Which of its row's coastal nodes it is.
    pub number: usize,
}

impl CoastalPlace {
    /// Returns the node, and its offset in an array.
    #[inline(always)]
    pub fn node(self, geometry: &Geometry) -> (&CoastalNode, usize) {
        let node = &geometry.coastline.row(self.vector.row as usize).nodes[self.number];
        (node, self.vector.offset() + node.column - self.vector.column as usize)
    }

    /// Three slices of an array, in which the node and its neighbours lie where they would in the
    /// padded lines of a whole field.
    #[inline(always)]
    pub fn lines<T>(self, array: &[T]) -> [&[T]; 3] {
        let Place { offsets, column, .. } = self.vector;
        let line = |row: usize| &array[offsets[row] as usize - MARGIN - column as usize..];
        [line(0), line(1), line(2)]
    }
}

/// The nodes on which terms are to be evaluated.
#[derive(Clone, Copy)]
pub(crate) struct Places<'a> {
    pub vectors: &'a [Place],
    pub coastal: &'a [CoastalPlace],
}

/// A flow in compact arrays, and the nodes on which terms are to be evaluated in it.
#[derive(Clone, Copy)]
pub(crate) struct Scattered<'a, T> {
    pub geometry: &'a Geometry,
    pub instructions: Level,
    pub places: Places<'a>,
    pub psi: &'a [T],
    pub q: &'a [T],
    pub zeta: &'a [T],
    /// The sum of the terms of the form [`Form::Potential`], once that is known.
    pub potential: &'a [T],
    /// The sum of the terms of the form [`Form::Drag`], once that is known.
    pub drag: &'a [T],
}

/// Part of a compact array, with the offset at which the part begins.
pub(crate) type Target<'a, T> = (&'a mut [T], usize);

impl<T: Evaluated> Scattered<'_, T> {
    /// Adds those of the `terms` that have a given `form` to a target that is zero at first.
    pub fn add_terms(&self, terms: &[Arc<dyn AnyTerm>], form: Form, (sums, first): Target<T>) {
        let terms = || terms.iter().filter(|term| term.form() == form);
        let in_water = Self { places: Places { coastal: &[], ..self.places }, ..*self };
        terms().for_each(|term| T::add_scattered(term.as_ref(), &in_water, (sums, first)));

        // The vectors took coastal nodes for open water, so those are evaluated afresh.
        for place in self.places.coastal {
            sums[place.node(self.geometry).1 - first] = T::rounded(0.0);
        }
        let on_coasts = Self { places: Places { vectors: &[], ..self.places }, ..*self };
        terms().for_each(|term| T::add_scattered(term.as_ref(), &on_coasts, (sums, first)));
    }

    /// Adds the whole tendency on wet nodes to a target that is zero at first.
    pub fn add_tendency(&self, terms: &[Arc<dyn AnyTerm>], (sums, first): Target<T>) {
        let has = |form: Form| terms.iter().any(|term| term.form() == form);
        self.add_terms(terms, Form::Source, (sums, first));
        if has(Form::Drag) {
            Driven(DragFlux).add_scattered(self, (sums, first));
        }
        if has(Form::Potential) {
            Driven(PotentialFlux).add_scattered(self, (sums, first));
        }
    }
}

impl<'a, T> Scattered<'a, T> {
    /// The row of a place, whose lines `lines_of` takes from each array.
    #[inline(always)]
    fn row(&self, place: Place, lines_of: impl Fn(&'a [T]) -> [&'a [T]; 3]) -> Row<'a, T> {
        let (domain, (level, j)) = (&self.geometry.domain, place.line());
        let ([south, _, north], stride) = (domain.rows_around(j), domain.layout.stride);
        Row {
            level,
            spacing: domain.spacing,
            offsets: [south * stride, j * stride, north * stride],
            psi: lines_of(self.psi),
            q: lines_of(self.q),
            zeta: lines_of(self.zeta),
            potential: lines_of(self.potential),
            drag: lines_of(self.drag),
        }
    }
}

/// A [`Place`] with the instructions that read it.
#[derive(Clone, Copy)]
struct InPatch<S>(S, Place);

impl<S: Simd> Position<S> for InPatch<S> {
    #[inline(always)]
    fn in_maps(self) -> VectorIndex<S> {
        self.1.in_line(self.0)
    }

    #[inline(always)]
    fn read<T: Float>(self, [array, ..]: [&[T]; 3]) -> Around<T::Vector<S>> {
        self.1.around(self.0, array)
    }
}

impl<E: EquationTerm> Driven<E> {
    /// Adds the term's formula to the target, on each of the flow's places.
    pub fn add_scattered<T: Float>(&self, flow: &Scattered<T>, (sums, first): Target<T>) {
        vectorised!(flow.instructions, simd => {
            let flow = *flow;
            for &place in flow.places.vectors {
                if self.0.acts_on(place.level as usize) {
                    let row = &flow.row(place, #[inline(always)] |array| [array; 3]);
                    let value = self.0.formula(WetNodes::at(row, InPatch(simd, place)));
                    let sums = &mut sums[place.offset() - first..];
                    (T::Vector::load(simd, sums) + value).store(sums);
                }
            }
        });
        for place in flow.places.coastal {
            if E::FORM != Form::Source && self.0.acts_on(place.vector.level as usize) {
                let (node, offset) = place.node(flow.geometry);
                let row = &flow.row(place.vector, |array| place.lines(array));
                let sum = &mut sums[offset - first];
                *sum = T::rounded((*sum).into() + self.0.formula(CoastNode { row, node }));
            }
        }
    }
}
