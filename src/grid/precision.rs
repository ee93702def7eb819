//! Fields and maps whose precision is chosen while the program runs.

use super::basin::Grid;
use super::field::{Field, Layout, MARGIN};
use crate::parallel::real::Float;
use ndarray::{Array2, ArrayView2};
use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

/// Whether values are `f32` or `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    Single,
    Double,
}

/// A field in either precision.
#[derive(Clone)]
pub(crate) enum AnyField {
    Single(Field<f32>),
    Double(Field<f64>),
}

impl AnyField {
    pub fn new(rows: Range<usize>, layout: Layout, precision: Precision) -> Self {
        match precision {
            Precision::Single => Self::Single(Field::new(rows, layout)),
            Precision::Double => Self::Double(Field::new(rows, layout)),
        }
    }

    /// Returns the field with its type. Panics unless `T` is the field's precision.
    pub fn typed<T: Float>(&self) -> &Field<T> {
        let field: &dyn Any = match self {
            Self::Single(field) => field,
            Self::Double(field) => field,
        };
        field.downcast_ref().expect("a model keeps to one precision")
    }

    pub fn typed_mut<T: Float>(&mut self) -> &mut Field<T> {
        let field: &mut dyn Any = match self {
            Self::Single(field) => field,
            Self::Double(field) => field,
        };
        field.downcast_mut().expect("a model keeps to one precision")
    }

    pub fn untyped_mut(&mut self) -> &mut dyn Levels {
        match self {
            Self::Single(field) => field,
            Self::Double(field) => field,
        }
    }

    pub fn untyped(&self) -> &dyn Levels {
        match self {
            Self::Single(field) => field,
            Self::Double(field) => field,
        }
    }
}

/// The operations on a field that do not depend on its precision.
pub(crate) trait Levels {
    fn levels(&self) -> usize;
    /// Returns the rows that the field holds.
    fn held(&self) -> Range<usize>;
    /// Returns a copy of some rows of level `k`, in double precision.
    fn level(&self, k: usize, rows: Range<usize>) -> Array2<f64>;
    /// Sets one level on every row that is held.
    fn set_level(&mut self, k: usize, values: ArrayView2<f64>);
    fn bytes_mut(&mut self, rows: Range<usize>) -> &mut [u8];

    fn clear(&mut self) {
        self.bytes_mut(self.held()).fill(0);
    }
}

impl<T: Float> Levels for Field<T> {
    fn levels(&self) -> usize {
        self.layout.levels
    }

    fn held(&self) -> Range<usize> {
        self.rows.range()
    }

    fn level(&self, k: usize, rows: Range<usize>) -> Array2<f64> {
        let shape = (rows.len(), self.layout.nodes);
        let mut values = Vec::with_capacity(shape.0 * shape.1);
        for j in rows {
            values.extend(self.line(k, j)[MARGIN..][..shape.1].iter().map(|&value| value.into()));
        }
        Array2::from_shape_vec(shape, values).expect("every line was copied")
    }

    fn set_level(&mut self, k: usize, values: ArrayView2<f64>) {
        let layout = self.layout;
        for (j, values) in self.held().zip(values.rows()) {
            let line = self.line_mut(k, j);
            line[MARGIN..].iter_mut().zip(values).for_each(|(to, &from)| *to = T::rounded(from));
            layout.wrap(line);
        }
    }

    fn bytes_mut(&mut self, rows: Range<usize>) -> &mut [u8] {
        bytemuck::cast_slice_mut(self.rows.rows_mut(rows))
    }
}

/// Values on some rows of one level that never change, such as a coefficient or a wind's curl.
#[derive(Clone)]
pub(crate) struct Map {
    /// The padded lines. In single precision, each `f64` here is the storage of two `f32` values.
    storage: Arc<[f64]>,
    /// How many values the grid's earlier rows would take, which this map does not hold.
    skipped: usize,
}

impl Map {
    /// Builds a map from `value(j, i)` at each node of some rows.
    pub fn new(
        grid: &Grid,
        rows: Range<usize>,
        precision: Precision,
        value: impl Fn(usize, usize) -> f64,
    ) -> Self {
        Self::by_rows(grid, rows, precision, |j, row| {
            for (i, stored) in row.iter_mut().enumerate() {
                *stored = value(j, i);
            }
        })
    }

    /// Builds a map by having `fill(j, row)` set the nodes of each of some rows in turn.
    pub fn by_rows(
        grid: &Grid,
        rows: Range<usize>,
        precision: Precision,
        mut fill: impl FnMut(usize, &mut [f64]),
    ) -> Self {
        let layout = Layout::new(grid, 1);
        let storage = match precision {
            Precision::Single => padded_lines::<f32>(layout, rows.clone(), &mut fill),
            Precision::Double => padded_lines::<f64>(layout, rows.clone(), &mut fill),
        };
        Self { storage, skipped: rows.start * layout.stride }
    }

    /// Returns the values from `offset` onward. The offset counts values in padded lines from the
    /// start of the grid's first row, and `T` must be the map's precision.
    #[inline(always)]
    pub fn from<T: Float>(&self, offset: usize) -> &[T] {
        &bytemuck::cast_slice(&self.storage)[offset - self.skipped..]
    }
}

fn padded_lines<T: Float>(
    layout: Layout,
    rows: Range<usize>,
    fill: &mut dyn FnMut(usize, &mut [f64]),
) -> Arc<[f64]> {
    let length = rows.len() * layout.stride * size_of::<T>() / size_of::<f64>();
    let mut storage: Arc<[f64]> = std::iter::repeat_n(0.0, length).collect();
    let values = Arc::get_mut(&mut storage).expect("it is not yet shared");
    let lines = bytemuck::cast_slice_mut::<f64, T>(values).chunks_exact_mut(layout.stride);
    let mut row = vec![0.0; layout.nodes];
    for (j, line) in rows.zip(lines) {
        fill(j, &mut row);
        for (stored, &value) in line[MARGIN..].iter_mut().zip(&row) {
            *stored = T::rounded(value);
        }
        layout.wrap(line);
    }
    storage
}
