//! Working along a line of nodes in double precision, one of the processor's vectors at a time.
//!
//! A wider vector would be split across registers, and the stencils need all of those.

use super::{MARGIN, STACK};
use crate::parallel::Prefetch;
use crate::parallel::simd::unrolled;
use fearless_simd::prelude::*;
use std::ops::Range;

pub(crate) type Doubles<S> = <S as Simd>::f64s;

/// Eight values: one cache line.
pub(crate) type Octet = [f64; 8];

/// A line's `count` octets, with one more at each end.
#[inline(always)]
pub(crate) fn padded(line: &[f64], count: usize) -> &[Octet] {
    &line[MARGIN - 8..].as_chunks().0[..count + 2]
}

#[inline(always)]
pub(crate) fn padded_mut(line: &mut [f64], count: usize) -> &mut [Octet] {
    &mut line[MARGIN - 8..].as_chunks_mut().0[..count + 2]
}

/// The place of one vector in any [`padded`] line.
#[derive(Clone, Copy)]
pub(crate) struct Spot<S> {
    pub simd: S,
    /// Its first node.
    pub node: usize,
}

impl<S: Simd> Spot<S> {
    /// The vectors in an octet.
    pub const PARTS: usize = 8 / Doubles::<S>::LEN;

    /// Vector `part`, counted from the start of `octet`.
    #[inline(always)]
    pub fn new(simd: S, octet: usize, part: usize) -> Self {
        Self { simd, node: 8 * octet + part * Doubles::<S>::LEN }
    }

    /// The vector and an octet to either side, so that one bounds check serves a whole stencil.
    #[inline(always)]
    fn window(self) -> Range<usize> {
        self.node..self.node + 16 + Doubles::<S>::LEN
    }

    #[inline(always)]
    fn load(self, line: &[Octet], start: usize) -> Doubles<S> {
        Doubles::<S>::from_slice(
            self.simd,
            &line.as_flattened()[self.window()][start..][..Doubles::<S>::LEN],
        )
    }

    #[inline(always)]
    pub fn west(self, line: &[Octet]) -> Doubles<S> {
        self.load(line, 7)
    }

    #[inline(always)]
    pub fn here(self, line: &[Octet]) -> Doubles<S> {
        self.load(line, 8)
    }

    #[inline(always)]
    pub fn east(self, line: &[Octet]) -> Doubles<S> {
        self.load(line, 9)
    }

    #[inline(always)]
    pub fn store(self, line: &mut [Octet], values: Doubles<S>) {
        values.store_slice(&mut line.as_flattened_mut()[self.window()][8..][..Doubles::<S>::LEN]);
    }

    /// Stores in single precision.
    #[inline(always)]
    pub fn store_narrow(self, line: &mut [[f32; 8]], values: Doubles<S>) {
        for (narrow, value) in
            line.as_flattened_mut()[self.window()][8..].iter_mut().zip(values.as_slice())
        {
            *narrow = *value as f32;
        }
    }

    /// Asks for the octet that lies `ahead` of this one in memory.
    #[inline(always)]
    pub fn fetch(self, line: &[Octet], ahead: usize) {
        Prefetch::beyond(&line.as_flattened()[self.window()][8], ahead).fetch();
    }

    /// Which of its nodes are wet, given a bit for each node of its octet.
    #[inline(always)]
    pub fn wet(self, bits: u8) -> Wet<S> {
        Wet(Some(S::mask64s::from_bitmask(self.simd, u64::from(bits >> (self.node % 8)))))
    }
}

/// What lies one node to the west of `values`, given the vector before it.
#[inline(always)]
pub(crate) fn one_west<S: Simd>(before: Doubles<S>, values: Doubles<S>) -> Doubles<S> {
    match Doubles::<S>::LEN {
        2 => before.slide::<1>(values),
        4 => before.slide::<3>(values),
        _ => before.slide::<7>(values),
    }
}

/// Which of a vector's nodes are wet, if not all are.
#[derive(Clone, Copy)]
pub(crate) struct Wet<S: Simd>(Option<S::mask64s>);

impl<S: Simd> Wet<S> {
    pub const ALL: Self = Self(None);

    /// Whether open water repays a loop without masks. With AVX-512 they cost nothing.
    pub const IS_COSTLY: bool = Spot::<S>::PARTS > 1;

    /// The values, with zero on the nodes that are not wet.
    #[inline(always)]
    pub fn keep(self, values: Doubles<S>) -> Doubles<S> {
        match self.0 {
            Some(mask) => mask.select(values, Doubles::<S>::splat(values.token(), 0.0)),
            None => values,
        }
    }
}

/// Consecutive octets of a few neighbouring rows, with a bit for each wet node of any one octet.
#[derive(Clone, PartialEq)]
pub(crate) struct WetRun {
    pub octets: Range<u32>,
    pub masks: [u8; STACK],
}

/// The octets in which any of `R` neighbouring rows has a wet node, or a wet node just to the east.
#[derive(Clone, Copy)]
pub(crate) struct Water<'a, const R: usize>(pub &'a [WetRun]);

impl<const R: usize> Water<'_, R> {
    /// Visits their vectors from west to east. A line has `count` octets.
    #[inline(always)]
    pub fn for_each<S: Simd>(
        self,
        simd: S,
        count: usize,
        mut visit: impl FnMut(Spot<S>, [Wet<S>; R]),
    ) {
        for WetRun { octets, masks } in self.0 {
            let parts = octets.start as usize * Spot::<S>::PARTS
                ..count.min(octets.end as usize) * Spot::<S>::PARTS;
            if Wet::<S>::IS_COSTLY && masks[..R] == [u8::MAX; R] {
                for part in parts {
                    visit(Spot::new(simd, 0, part), [Wet::ALL; R]);
                }
                continue;
            }
            for part in parts {
                let (spot, mut wet) = (Spot::new(simd, 0, part), [Wet::ALL; R]);
                unrolled!(row in 0..R => { wet[row] = spot.wet(masks[row]) });
                visit(spot, wet);
            }
        }
    }
}
