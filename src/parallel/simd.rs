//! Vector instructions, chosen at run time.

use fearless_simd::{Level, f32x16, prelude::*};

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

/// Evaluates `$body`, compiled for the instruction set `$level`, with `$simd` as that set's token.
/// This is the only way into vector code. Whatever `$body` calls must be `#[inline(always)]`, or it
/// will not be compiled for that set.
///
/// `vectorised!(level, simd, (a, b, output) => body)` does the same for a loop that reads through
/// the references `a` and `b` and writes through `output`. They become a function's own arguments,
/// which tells the compiler that writing changes nothing that is read. So it can keep a term's
/// coefficients in registers.
macro_rules! vectorised {
    ($level:expr, $simd:ident => $body:expr) => {
        $crate::parallel::simd::vectorised!(@each_set $level, $simd =>
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body))
    };
    ($level:expr, $simd:ident, ($a:ident, $b:ident, $output:ident) => $body:expr) => {
        $crate::parallel::simd::vectorised!(@each_set $level, $simd =>
            $crate::parallel::unaliased::Unaliased::call(
                $simd, $a, $b, $output, #[inline(always)] |$a, $b, $output| $body))
    };
    // Only the sets that `Instructions` offers are compiled.
    (@each_set $level:expr, $simd:ident => $call:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $level {
            fearless_simd::Level::Avx512($simd) => $call,
            fearless_simd::Level::Avx2($simd) => $call,
            other => {
                let $simd = other.as_sse2().expect("every x86-64 processor has SSE2");
                $call
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!($level, $simd => $call);
        result
    }};
}
pub(crate) use vectorised;

/// Sixteen single-precision values: one cache line.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f32; 16]);

impl Lanes {
    /// The values of consecutive blocks.
    #[inline(always)]
    pub fn values(blocks: &[Self]) -> &[f32] {
        bytemuck::cast_slice(blocks)
    }

    #[inline(always)]
    pub fn values_mut(blocks: &mut [Self]) -> &mut [f32] {
        bytemuck::cast_slice_mut(blocks)
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, values: f32x16<S>) {
        values.store_array(&mut self.0);
    }
}
