//! Which nodes are fast, and which others their Runge-Kutta step depends on: one bit for each node.

use crate::grid::{Domain, GROUP};
use crate::parallel::Band;
use crate::parallel::bands::Split;
use crate::parallel::real::{Float, Real, Singles, Vector};
use crate::parallel::simd::vectorised;
use fearless_simd::{Level, prelude::*};
use std::ops::Range;

/// In a uniform current, Arakawa's Jacobian carries no wave faster than this multiple of
/// √((u/dx)² + (v/dy)²). That is the node's *advective frequency*. Along an axis the multiple is 1,
/// and this is its value along a diagonal.
const FASTEST_WAVE: f64 = 1.04;

/// A rank needs to know the fast nodes on this many rows beyond its own. The nodes that are held
/// lie up to four rows from a fast node, and a rank holds one row of its neighbours.
const HALO: usize = 5;

/// A set of nodes. Each line of nodes has a spare word at either end, so that the set can grow by
/// shifting all its words alike.
#[derive(Clone)]
pub(super) struct NodeSet {
    words: Vec<u32>,
    shape: Shape,
}

#[derive(Clone, Copy)]
struct Shape {
    first_row: usize,
    words_per_line: usize,
    words_per_row: usize,
}

impl NodeSet {
    /// The set whose words in each line of row `j` are set by `fill`.
    fn new(domain: &Domain, fill: impl Fn(usize, &mut [u32])) -> Self {
        let (rows, words_per_line) = (domain.with_halo(HALO), domain.layout.groups + 2);
        let words_per_row = words_per_line * domain.levels();
        let mut words = vec![0; rows.len() * words_per_row];
        for (n, line) in words.chunks_mut(words_per_line).enumerate() {
            fill(rows.start + n / domain.levels(), line);
        }
        Self { words, shape: Shape { first_row: rows.start, words_per_line, words_per_row } }
    }

    /// One line's words. Column `i` is bit `i + GROUP`, counted through them.
    #[inline]
    pub fn line(&self, k: usize, j: usize) -> &[u32] {
        let Shape { first_row, words_per_line, words_per_row } = self.shape;
        &self.words[(j - first_row) * words_per_row + k * words_per_line..][..words_per_line]
    }

    #[inline]
    pub fn contains(&self, (k, j): (usize, usize), column: usize) -> bool {
        has_bit(self.line(k, j), column + GROUP)
    }

    fn rows(&self, rows: Range<usize>) -> Range<usize> {
        let start = |j: usize| (j - self.shape.first_row) * self.shape.words_per_row;
        start(rows.start)..start(rows.end)
    }

    /// Becomes the nodes of `core` and their eight neighbours, as far as they are `within` a set.
    fn surround(&mut self, core: &Self, within: &Self, domain: &Domain, spare: &mut Vec<u32>) {
        let (count, row) = (core.words.len(), self.shape.words_per_row);
        // `spare` has an empty row at each end, and between them `core` widened to east and west.
        spare.resize(count + 2 * row, 0);
        let widened = &mut spare[row + 1..][..count - 2];
        let [west, here, east] = [0, 1, 2].map(|n| &core.words[n..][..count - 2]);
        for n in 0..count - 2 {
            widened[n] = here[n] | here[n] << 1 | here[n] >> 1 | west[n] >> 31 | east[n] << 31;
        }
        spare[row] = core.words[1] << 31;
        spare[row + count - 1] = core.words[count - 1] | core.words[count - 2] >> 31;

        let [south, here, north] = [0, 1, 2].map(|n| &spare[n * row..][..count]);
        let (words, within) = (&mut self.words[..count], &within.words[..count]);
        for n in 0..count {
            words[n] = south[n] | here[n] | north[n];
        }
        if domain.layout.is_periodic {
            // A node beyond either end of a channel is the node at its other end.
            let (first, last) = (GROUP, GROUP + domain.layout.nodes - 1);
            for line in words.chunks_mut(self.shape.words_per_line) {
                for (beyond, inside) in [(first - 1, last), (last + 1, first)] {
                    if has_bit(line, beyond) {
                        set_bit(line, inside);
                    }
                }
            }
        }
        for n in 0..count {
            words[n] &= within[n];
        }
    }
}

#[inline]
pub(super) fn has_bit(words: &[u32], bit: usize) -> bool {
    words[bit / GROUP] >> (bit % GROUP) & 1 == 1
}

fn set_bit(words: &mut [u32], bit: usize) {
    words[bit / GROUP] |= 1 << (bit % GROUP);
}

/// The fast nodes of one step, and the nested sets of nodes round them.
pub(crate) struct Marks {
    /// The wet nodes whose advective frequency is too high for Adams-Bashforth.
    fast: NodeSet,
    /// Those and their wet neighbours, which take the Runge-Kutta step.
    pub(super) marked: NodeSet,
    /// One node further. Friction on a marked node reads the fluxes' coefficients here.
    pub(super) with_fluxes: NodeSet,
    /// One node further again. Those coefficients read the vorticity here.
    pub(super) with_vorticity: NodeSet,
    /// Those, and the neighbours of any that is on a coast, whose vorticity comes from ψ round it.
    pub(super) held: NodeSet,

    wet: NodeSet,
    /// Every node of the grid, and in a channel the copy of a node beyond each end.
    all: NodeSet,
    spare: Vec<u32>,
}

impl Marks {
    pub fn new(domain: &Domain) -> Self {
        let (layout, empty) = (domain.layout, NodeSet::new(domain, |_, _| {}));
        let beyond = usize::from(layout.is_periodic);
        let mut every_column = vec![0; layout.groups + 2];
        for bit in GROUP - beyond..GROUP + layout.nodes + beyond {
            set_bit(&mut every_column, bit);
        }
        Self {
            fast: empty.clone(),
            marked: empty.clone(),
            with_fluxes: empty.clone(),
            with_vorticity: empty.clone(),
            held: empty,
            wet: NodeSet::new(domain, |j, line| {
                line[1..=layout.groups].copy_from_slice(&domain.outline(j).wet);
            }),
            all: NodeSet::new(domain, |_, line| line.copy_from_slice(&every_column)),
            spare: Vec::new(),
        }
    }

    /// Forgets the fast nodes, and returns the means to find them anew, line by line. A node is
    /// fast if its advective frequency is above the `threshold` (1/s).
    pub fn marker<'a>(
        &'a mut self,
        domain: &'a Domain,
        threshold: f64,
        surveys: &'a mut Vec<Survey>,
    ) -> Marker<'a> {
        let Shape { first_row, words_per_row, .. } = self.fast.shape;
        self.fast.words.fill(0);
        *surveys = vec![Survey::default(); domain.own.len()];
        Marker {
            domain,
            threshold,
            words: Band::new(&mut self.fast.words, first_row, words_per_row),
            surveys: Band::new(surveys, domain.own.start, 1),
        }
    }

    /// Finds the sets round the fast nodes. Collective.
    pub(super) fn surround(&mut self, domain: &Domain) {
        self.exchange_halos(domain);
        let Self { fast, marked, with_fluxes, with_vorticity, held, wet, all, spare } = self;
        marked.surround(fast, wet, domain, spare);
        with_fluxes.surround(marked, all, domain, spare);
        with_vorticity.surround(with_fluxes, all, domain, spare);

        // The fast nodes are no longer needed, so their memory takes the dry nodes of this set.
        let dry = fast;
        for n in 0..dry.words.len() {
            dry.words[n] = with_vorticity.words[n] & !wet.words[n];
        }
        held.surround(dry, all, domain, spare);
        for n in 0..held.words.len() {
            held.words[n] |= with_vorticity.words[n];
        }
    }

    fn exchange_halos(&mut self, domain: &Domain) {
        if domain.ranks.count() == 1 {
            return;
        }
        let (own, held, fast) = (domain.own.clone(), domain.with_halo(HALO), &mut self.fast);
        let halos = [held.start..own.start, own.end..held.end];
        let edges = [own.start..own.start + halos[0].len(), own.end - halos[1].len()..own.end];
        let outgoing = edges.map(|rows| bytemuck::cast_slice(&fast.words[fast.rows(rows)]));
        for (rows, bytes) in halos.into_iter().zip(domain.ranks.exchange(outgoing)) {
            let words = fast.rows(rows);
            bytemuck::cast_slice_mut(&mut fast.words[words]).copy_from_slice(&bytes);
        }
    }
}

/// What the search for fast nodes found on some rows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Survey {
    pub fast_nodes: usize,
    /// The highest advective frequency of a fast node (1/s), or zero if there is none.
    pub highest_frequency: f64,
}

impl Survey {
    pub fn merge(self, other: Self) -> Self {
        Self {
            fast_nodes: self.fast_nodes + other.fast_nodes,
            highest_frequency: self.highest_frequency.max(other.highest_frequency),
        }
    }
}

/// Finds the fast nodes in a band of rows.
pub(crate) struct Marker<'a> {
    domain: &'a Domain,
    threshold: f64,
    words: Band<'a, u32>,
    surveys: Band<'a, Survey>,
}

impl Split for Marker<'_> {
    fn split(self, row: usize) -> (Self, Self) {
        let Self { domain, threshold, words, surveys } = self;
        let (south, north) = (words, surveys).split(row);
        let part = |(words, surveys)| Self { domain, threshold, words, surveys };
        (part(south), part(north))
    }
}

impl Marker<'_> {
    /// Finds the fast nodes of one line, given ψ on it and on the lines to its south and north, and
    /// the line's largest |u|/dx + |v|/dy.
    pub fn mark<T: Float>(
        &mut self,
        instructions: Level,
        (k, j): (usize, usize),
        psi: [&[T]; 3],
        cfl_rate: f64,
    ) {
        if FASTEST_WAVE * cfl_rate <= self.threshold {
            return;
        }
        let (domain, wet) = (self.domain, &self.domain.outline(j).wet);
        let words = &mut self.words.row_mut(j)[k * (domain.layout.groups + 2) + 1..];
        // This turns a difference of ψ across a node into a frequency, in units of the threshold.
        let unit = FASTEST_WAVE * domain.spacing.inverse_area / (2.0 * self.threshold);
        let mut highest_square = 0.0_f64;
        vectorised!(instructions, simd => {
            let psi = crate::grid::vectors::cut(psi, domain.layout.stride);
            domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                let psi = at.around(psi);
                let (along_x, along_y) = ((psi.s - psi.n) * unit, (psi.e - psi.w) * unit);
                let squares = along_x.times_plus(along_x, along_y * along_y);
                let fast = Singles::narrow(squares.widen()).0.simd_gt(1.0).to_bitmask() as u32;
                let fast = fast & wet[at.group] >> at.lane;
                if fast != 0 {
                    words[at.group] |= fast << at.lane;
                    highest_square = highest_square.max(squares.widen().masked(fast).largest());
                }
            });
        });
        let found = Survey {
            fast_nodes: words[..wet.len()].iter().map(|word| word.count_ones() as usize).sum(),
            highest_frequency: highest_square.sqrt() * self.threshold,
        };
        let survey = &mut self.surveys.row_mut(j)[0];
        *survey = survey.merge(found);
    }
}
