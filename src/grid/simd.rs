//! Vector instructions, chosen at run time.
//!
//! Kernels use fixed widths, so all instruction sets that fuse multiply and add give the same bits.

use fearless_simd::{Level, f32x16, f64x8, mask64x8, prelude::*};

/// The instruction set that kernels run on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instructions {
    pub name: &'static str,
    pub level: Level,
}

impl Instructions {
    /// Those that this processor has, fastest first.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            let best = Level::new();
            sets.extend(
                best.as_avx512().map(|set| Self { name: "AVX-512", level: Level::Avx512(set) }),
            );
            sets.extend(best.as_avx2().map(|set| Self { name: "AVX2", level: Level::Avx2(set) }));
        }
        sets.push(Self { name: "portable", level: Level::baseline() });
        sets
    }

    pub fn best() -> Self {
        Self::available()[0]
    }
}

/// Evaluates `$body` with `$simd` as the token of the given level. Only the sets that
/// [`Instructions`] offers are compiled.
macro_rules! vectorised {
    ($level:expr, $simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $level {
            fearless_simd::Level::Avx512($simd) => fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body),
            fearless_simd::Level::Avx2($simd) => fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body),
            other => {
                let $simd = other.as_sse2().expect("every x86-64 processor has SSE2");
                fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!($level, $simd => $body);
        result
    }};
}
pub(crate) use vectorised;

/// Sixteen single-precision values: one cache line.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f32; 16]);

impl Lanes {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, values: f32x16<S>) {
        values.store_array(&mut self.0);
    }
}

/// Eight double-precision values of a line.
pub(crate) type Octet = [f64; 8];

/// `count` groups of eight values, from `line[start]` on.
#[inline(always)]
pub(crate) fn octets(line: &[f64], start: usize, count: usize) -> &[Octet] {
    &line[start..].as_chunks().0[..count]
}

#[inline(always)]
pub(crate) fn octets_mut(line: &mut [f64], start: usize, count: usize) -> &mut [Octet] {
    &mut line[start..].as_chunks_mut().0[..count]
}

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &Octet) -> f64x8<S> {
    f64x8::load_array_ref(simd, values)
}

/// Which of eight nodes are wet, if not all are.
#[derive(Clone, Copy)]
pub(crate) struct Wet<S: Simd>(Option<mask64x8<S>>);

impl<S: Simd> Wet<S> {
    pub const ALL: Self = Self(None);

    #[inline(always)]
    pub fn of(simd: S, bits: u8) -> Self {
        Self(Some(mask64x8::from_bitmask(simd, u64::from(bits))))
    }
    /// The values, with zero on the nodes that are not wet.
    #[inline(always)]
    pub fn keep(self, values: f64x8<S>) -> f64x8<S> {
        match self.0 {
            Some(mask) => mask.select(values, f64x8::splat(values.simd, 0.0)),
            None => values,
        }
    }
}

/// An octet that has a wet node.
#[derive(Clone, Copy)]
pub(crate) struct Place<S: Simd> {
    pub n: usize,
    pub wet: Wet<S>,
    /// Whether the octet before it was not the last one visited.
    pub starts_run: bool,
}

/// Visits each octet that has a wet node. `masks` has a bit for each node.
#[inline(always)]
pub(crate) fn for_wet_octets<S: Simd>(simd: S, masks: &[u8], mut visit: impl FnMut(Place<S>)) {
    let (mut n, count) = (0, masks.len());
    while n < count {
        if masks[n] != 0 {
            visit(Place { n, wet: Wet::of(simd, masks[n]), starts_run: true });
            // Masks cost nothing with AVX-512.
            while n + 1 < count
                && (masks[n + 1] == u8::MAX || S::f64s::LEN == 8 && masks[n + 1] != 0)
            {
                n += 1;
                let wet = if S::f64s::LEN == 8 { Wet::of(simd, masks[n]) } else { Wet::ALL };
                visit(Place { n, wet, starts_run: false });
            }
        }
        n += 1;
    }
}
