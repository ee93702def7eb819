//! Running a loop along a line on the best vector instructions that the processor has.

use super::real::Float;
use fearless_simd::{Level, Simd};

/// A loop that reads what it holds and `input`, and writes to a line.
pub(crate) trait Kernel<T: Float, Input: ?Sized> {
    type Output;

    /// Mark it `#[inline(always)]`, or it will not be compiled for the instructions of `simd`.
    fn run<S: Simd>(&self, simd: S, input: &Input, line: &mut [T]) -> Self::Output;
}

/// Runs a kernel. Its three references reach it as a function's own arguments, which tells the
/// compiler that writing to the line changes nothing else; so coefficients stay in registers.
#[inline]
#[allow(unsafe_code)]
pub(crate) fn run_kernel<T: Float, Input: ?Sized, K: Kernel<T, Input>>(
    level: Level,
    kernel: &K,
    input: &Input,
    line: &mut [T],
) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    match level {
        // SAFETY: each token proves that the processor has the features that its function enables.
        Level::Avx512(simd) => unsafe { with_avx512(simd, kernel, input, line) },
        Level::Avx2(simd) => unsafe { with_avx2(simd, kernel, input, line) },
        other => {
            let simd = other.as_sse2().expect("every x86-64 processor has SSE2");
            portably(simd, kernel, input, line)
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(level, simd => portably(simd, kernel, input, line))
}

#[inline(never)]
fn portably<S: Simd, T: Float, Input: ?Sized, K: Kernel<T, Input>>(
    simd: S,
    kernel: &K,
    input: &Input,
    line: &mut [T],
) -> K::Output {
    kernel.run(simd, input, line)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave")]
fn with_avx2<T: Float, Input: ?Sized, K: Kernel<T, Input>>(
    simd: fearless_simd::Avx2,
    kernel: &K,
    input: &Input,
    line: &mut [T],
) -> K::Output {
    kernel.run(simd, input, line)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "adx,aes,avx512bitalg,avx512bw,avx512cd,avx512dq,avx512f,avx512ifma")]
#[target_feature(enable = "avx512vbmi,avx512vbmi2,avx512vl,avx512vnni,avx512vpopcntdq,bmi1,bmi2")]
#[target_feature(enable = "cmpxchg16b,fma,fxsr,gfni,lzcnt,movbe,pclmulqdq,popcnt,rdrand,rdseed")]
#[target_feature(enable = "sha,vaes,vpclmulqdq,xsave,xsavec,xsaveopt,xsaves")]
fn with_avx512<T: Float, Input: ?Sized, K: Kernel<T, Input>>(
    simd: fearless_simd::Avx512,
    kernel: &K,
    input: &Input,
    line: &mut [T],
) -> K::Output {
    kernel.run(simd, input, line)
}
