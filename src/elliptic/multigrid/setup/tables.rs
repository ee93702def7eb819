//! Filling the kernels' tables.

use super::node_map::CoastMap;
use crate::elliptic::multigrid::kernels::{
    ByHalfRow, CoastTerm, CoastTerms, LANES, Packing, Run, Table,
};
use crate::parallel::Rows;
use crate::parallel::simd::Lanes;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use twox_hash::XxHash64;

/// The smallest number of blocks that a table is allocated with.
const FEWEST_BLOCKS: usize = 256;

/// Builds a table in which equal entries are stored once, so that the coefficients of similar rows
/// stay in cache. If the coefficients differ by level, entries hardly ever repeat, so it does not
/// look for equal ones.
pub(super) struct TableBuilder {
    /// A row for each plane. The first `used` blocks of each are filled.
    planes: Rows<Lanes>,
    used: usize,
    by_hash: HashMap<u64, usize>,
    last: usize,
}

impl TableBuilder {
    /// `expected` is the length that each plane would have if nothing repeated.
    pub fn new(planes: usize, expected: usize) -> Self {
        let planes = Rows::exact(0..planes, if planes > 1 { expected } else { 0 });
        Self { planes, used: 0, by_hash: HashMap::new(), last: 0 }
    }

    pub fn length(&self) -> usize {
        self.used
    }

    pub fn finish(self) -> Table {
        Table::new(self.planes)
    }

    /// Appends the entries of some blocks, unless the table has them already, and returns where
    /// they begin. Each block's entry has `length` values for the first plane, then as many for the
    /// next, and so on.
    pub fn add(&mut self, entries: &[Lanes], length: usize) -> u32 {
        let (planes, next) = (self.planes.range().len(), self.used);
        if planes == 1 {
            let (bytes, stored): (&[u8], _) =
                (bytemuck::cast_slice(entries), &self.planes.row(0)[..next]);
            let is_at = |start| bytemuck::cast_slice::<_, u8>(&stored[start..]).starts_with(bytes);
            if !is_at(self.last) {
                self.last = *self.by_hash.entry(XxHash64::oneshot(0, bytes)).or_insert(next);
            }
            if is_at(self.last) {
                return self.last as u32;
            }
        }
        self.used += entries.len() / planes;
        if self.used > self.planes.row(0).len() {
            let mut wider = Rows::exact(0..planes, (2 * self.used).max(FEWEST_BLOCKS));
            for plane in 0..planes {
                wider.row_mut(plane)[..next].copy_from_slice(&self.planes.row(plane)[..next]);
            }
            self.planes = wider;
        }
        for plane in 0..planes {
            let stored = self.planes.row_mut(plane)[next..].chunks_mut(length);
            for (stored, entry) in stored.zip(entries.chunks(planes * length)) {
                stored.copy_from_slice(&entry[plane * length..][..length]);
            }
        }
        next as u32
    }

    /// Joins the blocks of half a row into runs. `entries` has an entry of the given length for each.
    pub fn add_runs(
        &mut self,
        kinds: &[Kind],
        entries: &[Lanes],
        length: usize,
        runs: &mut Vec<Run>,
    ) {
        let (per_block, mut first) = (length * self.planes.range().len(), 0);
        for alike in kinds.chunk_by(PartialEq::eq) {
            let groups = first..first + alike.len();
            first = groups.end;
            let entry = match alike[0] {
                Kind::Dry => continue,
                Kind::Open => Run::OPEN,
                Kind::Stored => {
                    self.add(&entries[groups.start * per_block..groups.end * per_block], length)
                }
            };
            runs.push(Run {
                first: groups.start as u32,
                length: alike.len() as u32,
                entry,
                mask: 0,
            });
        }
    }
}

/// Where a block's coefficients are to be found.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Dry,
    Open,
    Stored,
}

impl Kind {
    pub fn of(has_wet_node: bool, is_open: bool) -> Self {
        match (has_wet_node, is_open) {
            (false, _) => Self::Dry,
            (true, true) => Self::Open,
            (true, false) => Self::Stored,
        }
    }
}

/// Returns the parts of `runs` whose blocks satisfy `keeps(j, half, group)`.
pub(super) fn select(
    runs: &ByHalfRow<Run>,
    keeps: impl Fn(usize, usize, u32) -> bool,
) -> ByHalfRow<Run> {
    ByHalfRow::new(runs.rows(), |j, half, parts: &mut Vec<Run>| {
        for run in runs.get(j, half) {
            for n in (0..run.length).filter(|n| keeps(j, half, run.first + n)) {
                let first = run.first + n;
                match parts.last_mut() {
                    Some(last) if n > 0 && last.first + last.length == first => last.length += 1,
                    _ => {
                        let entry = if run.entry == Run::OPEN { Run::OPEN } else { run.entry + n };
                        parts.push(Run { first, length: 1, entry, mask: run.mask + n });
                    }
                }
            }
        }
    })
}

/// Packs some rows of the links to coasts, for the kernels.
pub(super) fn coast_terms(
    map: &CoastMap,
    packing: Packing,
    rows: Range<usize>,
    planes: usize,
) -> CoastTerms {
    let mut builder = TableBuilder::new(planes, 0);
    let terms = ByHalfRow::new(rows, |j, half, terms| {
        let mut entries = BTreeMap::new();
        for (i, coast, values) in map.in_row(j).filter(|(i, ..)| i % 2 == half) {
            let key = ((i / 2 / LANES) as u32, coast as u32);
            let entry = entries.entry(key).or_insert_with(|| vec![Lanes::default(); planes]);
            for (lanes, &value) in entry.iter_mut().zip(values) {
                lanes.0[i / 2 % LANES] = value as f32;
            }
        }
        for ((group, coast), entry) in entries {
            terms.push(CoastTerm { group, coast, entry: builder.add(&entry, 1) });
        }
    });
    CoastTerms { packing, terms, table: builder.finish() }
}
