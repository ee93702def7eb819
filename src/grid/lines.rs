//! Working along a line of nodes in double precision, one of the processor's vectors at a time.
//!
//! A wider vector would be split across registers, and the stencils need all of those.

use super::simd::unrolled;
use super::{MARGIN, STACK, Upcoming};
use fearless_simd::prelude::*;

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
    octet: usize,
    lane: usize,
}

impl<S: Simd> Spot<S> {
    /// The vectors in an octet.
    pub const PARTS: usize = 8 / Doubles::<S>::LEN;

    /// Vector `part`, counted from the start of `octet`.
    #[inline(always)]
    pub fn new(simd: S, octet: usize, part: usize) -> Self {
        Self {
            simd,
            octet: octet + part / Self::PARTS,
            lane: part % Self::PARTS * Doubles::<S>::LEN,
        }
    }

    #[inline(always)]
    fn load(self, line: &[Octet], start: usize) -> Doubles<S> {
        let three = line[self.octet..self.octet + 3].as_flattened();
        Doubles::<S>::from_slice(self.simd, &three[start + self.lane..][..Doubles::<S>::LEN])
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
        values.store_slice(&mut line[self.octet + 1][self.lane..][..Doubles::<S>::LEN]);
    }

    /// Asks for the octet that lies `ahead` of this one in memory, once for all its vectors.
    #[inline(always)]
    pub fn fetch(self, line: &[Octet], ahead: usize) {
        if self.lane == 0 {
            Upcoming::beyond(&line[self.octet + 1], ahead).fetch();
        }
    }

    /// Which of its nodes are wet, given a bit for each node of its octet.
    #[inline(always)]
    pub fn wet(self, bits: u8) -> Wet<S> {
        Wet(Some(S::mask64s::from_bitmask(self.simd, u64::from(bits >> self.lane))))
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

/// The same octet of a few neighbouring rows, with a bit for each of their wet nodes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct WetOctet {
    pub n: u32,
    pub masks: [u8; STACK],
}

/// The octets in which any of `R` neighbouring rows has a wet node, or a wet node just to the east.
///
/// Reading their places from a list also keeps the compiler from stepping dozens of pointers.
#[derive(Clone, Copy)]
pub(crate) struct Water<'a, const R: usize>(pub &'a [WetOctet]);

impl<const R: usize> Water<'_, R> {
    /// Visits their vectors from west to east. A line has `count` octets.
    #[inline(always)]
    pub fn for_each<S: Simd>(
        self,
        simd: S,
        count: usize,
        mut visit: impl FnMut(Spot<S>, [Wet<S>; R]),
    ) {
        for WetOctet { n, masks } in self.0 {
            let n = *n as usize;
            assert!(n < count);
            if Wet::<S>::IS_COSTLY && masks[..R] == [u8::MAX; R] {
                unrolled!(part in 0..Spot::<S>::PARTS => {
                    visit(Spot::new(simd, n, part), [Wet::ALL; R]);
                });
                continue;
            }
            for part in 0..Spot::<S>::PARTS {
                let (spot, mut wet) = (Spot::new(simd, n, part), [Wet::ALL; R]);
                unrolled!(row in 0..R => { wet[row] = spot.wet(masks[row]) });
                visit(spot, wet);
            }
        }
    }
}
