//! The functions behind the second form of [`vectorised!`](super::simd::vectorised).
//!
//! The compiler knows that references do not overlap only if they are a function's own arguments.
//! `fearless_simd` enters vector code through a closure without arguments, which hides that.

/// The token of an instruction set, which can call a loop that is compiled for that set.
pub(crate) trait Unaliased {
    /// Returns `body(a, b, output)`.
    fn call<A, B, T, R>(
        self,
        a: &A,
        b: &B,
        output: &mut [T],
        body: impl FnOnce(&A, &B, &mut [T]) -> R,
    ) -> R;
}

/// Implements [`Unaliased`] by a function that has the given attributes.
macro_rules! unaliased {
    (impl$(<$generic:ident: $bound:path>)? for $token:ty { $(#[$attribute:meta])+ }) => {
        impl$(<$generic: $bound>)? Unaliased for $token {
            #[inline(always)]
            #[allow(unsafe_code, unused_unsafe)]
            fn call<A, B, T, R>(
                self,
                a: &A,
                b: &B,
                output: &mut [T],
                body: impl FnOnce(&A, &B, &mut [T]) -> R,
            ) -> R {
                $(#[$attribute])+
                fn kernel<A, B, T, R>(
                    a: &A,
                    b: &B,
                    output: &mut [T],
                    body: impl FnOnce(&A, &B, &mut [T]) -> R,
                ) -> R {
                    body(a, b, output)
                }
                // SAFETY: the token `self` proves that the processor has the features that
                // `kernel` enables.
                unsafe { kernel(a, b, output, body) }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
unaliased!(impl for fearless_simd::Avx512 {
    #[target_feature(enable = "adx,aes,avx512bitalg,avx512bw,avx512cd,avx512dq,avx512f,avx512ifma")]
    #[target_feature(enable = "avx512vbmi,avx512vbmi2,avx512vl,avx512vnni,avx512vpopcntdq,bmi1,bmi2")]
    #[target_feature(enable = "cmpxchg16b,fma,fxsr,gfni,lzcnt,movbe,pclmulqdq,popcnt,rdrand,rdseed")]
    #[target_feature(enable = "sha,vaes,vpclmulqdq,xsave,xsavec,xsaveopt,xsaves")]
});

#[cfg(target_arch = "x86_64")]
unaliased!(impl for fearless_simd::Avx2 {
    #[target_feature(enable = "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave")]
});

#[cfg(target_arch = "x86_64")]
unaliased!(impl for fearless_simd::Sse2 { #[inline(never)] });

#[cfg(not(target_arch = "x86_64"))]
unaliased!(impl<S: fearless_simd::Simd> for S { #[inline(never)] });
