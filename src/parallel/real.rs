//! Arithmetic that is written once, for one number or a vector of them, in either precision.

use fearless_simd::prelude::*;
use std::ops::{Add, Mul, Neg, Sub};

/// One number, or a SIMD vector of numbers. A formula that is generic over this trait runs on
/// vectors of wet nodes and on single coastal nodes alike.
///
/// Constants are `f64`, and must be the right-hand operand: `zeta * 2.0`.
pub(crate) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Neg<Output = Self>
{
    /// Returns `constant` in the type of `self`. For a vector, every lane holds it.
    fn like(self, constant: f64) -> Self;
    /// Returns `self * factor + term`, as a fused multiply-add where the vector has one.
    fn times_plus(self, factor: Self, term: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn max(self, other: Self) -> Self;

    /// Returns `self * constant + term`, as a fused multiply-add where the vector has one.
    #[inline(always)]
    fn scaled_plus(self, constant: f64, term: Self) -> Self {
        self.times_plus(self.like(constant), term)
    }

    /// Returns √(self² + other²).
    #[inline(always)]
    fn length_with(self, other: Self) -> Self {
        self.times_plus(self, other * other).sqrt()
    }
}

impl Real for f64 {
    #[inline(always)]
    fn like(self, constant: f64) -> Self {
        constant
    }

    #[inline(always)]
    fn times_plus(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }
}

/// A type in which fields are stored: `f32` or `f64`.
pub(crate) trait Float: bytemuck::Pod + Default + Into<f64> + Send + Sync {
    /// The vector that holds values of this type, with the instruction set `S`.
    type Vector<S: Simd>: Vector<S, Self>;

    /// Returns the nearest value of this type.
    fn rounded(value: f64) -> Self;
}

impl Float for f32 {
    type Vector<S: Simd> = Singles<S>;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value as f32
    }
}

impl Float for f64 {
    type Vector<S: Simd> = Doubles<S>;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value
    }
}

/// A SIMD vector of values of the type `T`.
///
/// It has the same number of lanes in either precision, so one loop can mix the two. That is as
/// many as one of the processor's registers holds in single precision.
pub(crate) trait Vector<S: Simd, T>: Real {
    const LEN: usize = S::f32s::LEN;

    /// Returns a vector with `value` in every lane.
    fn splat(simd: S, value: f64) -> Self;
    /// Loads the first [`LEN`](Self::LEN) of `values`.
    fn load(simd: S, values: &[T]) -> Self;
    fn store(self, values: &mut [T]);
    /// Converts from double precision.
    fn narrow(values: Doubles<S>) -> Self;
    /// Converts to double precision.
    fn widen(self) -> Doubles<S>;
    /// Returns the sum of the lanes.
    fn sum(self) -> f64;
    /// Returns the largest lane.
    fn largest(self) -> f64;
    /// Returns 1 divided by each lane.
    fn recip(self) -> Self;
}

/// A vector in single precision, which fills one of the processor's registers.
#[derive(Clone, Copy)]
pub(crate) struct Singles<S: Simd>(pub S::f32s);

/// A vector in double precision. It fills two registers: the western nodes, then the eastern.
#[derive(Clone, Copy)]
pub(crate) struct Doubles<S: Simd>(S::f64s, S::f64s);

/// Implements the operators and [`Real`] for a wrapper, by applying each to its registers in turn.
macro_rules! arithmetic {
    ($wrapper:ident, $float:ty, $($part:tt),+) => {
        arithmetic!(@operator Add::add, $wrapper, $($part),+);
        arithmetic!(@operator Sub::sub, $wrapper, $($part),+);
        arithmetic!(@operator Mul::mul, $wrapper, $($part),+);

        impl<S: Simd> Mul<f64> for $wrapper<S> {
            type Output = Self;

            #[inline(always)]
            fn mul(self, constant: f64) -> Self {
                self * self.like(constant)
            }
        }

        impl<S: Simd> Neg for $wrapper<S> {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                Self($(-self.$part),+)
            }
        }

        impl<S: Simd> Real for $wrapper<S> {
            #[inline(always)]
            fn like(self, constant: f64) -> Self {
                Self($(SimdBase::splat(self.$part.token(), constant as $float)),+)
            }

            #[inline(always)]
            fn times_plus(self, factor: Self, term: Self) -> Self {
                Self($(self.$part.mul_add(factor.$part, term.$part)),+)
            }

            #[inline(always)]
            fn abs(self) -> Self {
                Self($(self.$part.abs()),+)
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                Self($(self.$part.sqrt()),+)
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self($(self.$part.max(other.$part)),+)
            }
        }
    };
    (@operator $trait:ident::$method:ident, $wrapper:ident, $($part:tt),+) => {
        impl<S: Simd> $trait for $wrapper<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self($(self.$part.$method(other.$part)),+)
            }
        }
    };
}

impl<S: Simd> Doubles<S> {
    /// Returns the values, with zero in each lane whose bit in `bits` is not set.
    #[inline(always)]
    pub fn masked(self, bits: u32) -> Self {
        let (simd, bits) = (self.0.token(), u64::from(bits));
        let zero = S::f64s::splat(simd, 0.0);
        let west = S::mask64s::from_bitmask(simd, bits);
        let east = S::mask64s::from_bitmask(simd, bits >> S::f64s::LEN);
        Self(west.select(self.0, zero), east.select(self.1, zero))
    }
}

/// A running sum of [`Doubles`] that takes only one register, which leaves more for the loop's
/// other values.
#[derive(Clone, Copy)]
pub(crate) struct Total<S: Simd>(S::f64s);

impl<S: Simd> Total<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self(S::f64s::splat(simd, 0.0))
    }

    #[inline(always)]
    pub fn add(&mut self, values: Doubles<S>) {
        self.0 += values.0 + values.1;
    }

    #[inline(always)]
    pub fn add_squares(&mut self, values: Doubles<S>) {
        self.0 = values.0.mul_add(values.0, values.1.mul_add(values.1, self.0));
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum()
    }
}

arithmetic!(Singles, f32, 0);
arithmetic!(Doubles, f64, 0, 1);

impl<S: Simd> Vector<S, f32> for Singles<S> {
    #[inline(always)]
    fn splat(simd: S, value: f64) -> Self {
        Self(S::f32s::splat(simd, value as f32))
    }

    #[inline(always)]
    fn load(simd: S, values: &[f32]) -> Self {
        Self(S::f32s::from_slice(simd, &values[..Self::LEN]))
    }

    #[inline(always)]
    fn store(self, values: &mut [f32]) {
        self.0.store_slice(&mut values[..Self::LEN]);
    }

    #[inline(always)]
    fn narrow(values: Doubles<S>) -> Self {
        Self(values.0.narrow(values.1))
    }

    #[inline(always)]
    fn widen(self) -> Doubles<S> {
        let (west, east) = self.0.widen();
        Doubles(west, east)
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        self.0.reduce_sum().into()
    }

    #[inline(always)]
    fn largest(self) -> f64 {
        self.0.reduce_max().into()
    }

    #[inline(always)]
    fn recip(self) -> Self {
        Self(self.like(1.0).0 / self.0)
    }
}

impl<S: Simd> Vector<S, f64> for Doubles<S> {
    #[inline(always)]
    fn splat(simd: S, value: f64) -> Self {
        let half = S::f64s::splat(simd, value);
        Self(half, half)
    }

    #[inline(always)]
    fn load(simd: S, values: &[f64]) -> Self {
        let (west, east) = values[..Self::LEN].split_at(S::f64s::LEN);
        Self(S::f64s::from_slice(simd, west), S::f64s::from_slice(simd, east))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        let (west, east) = values[..Self::LEN].split_at_mut(S::f64s::LEN);
        self.0.store_slice(west);
        self.1.store_slice(east);
    }

    #[inline(always)]
    fn narrow(values: Doubles<S>) -> Self {
        values
    }

    #[inline(always)]
    fn widen(self) -> Doubles<S> {
        self
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        (self.0 + self.1).reduce_sum()
    }

    #[inline(always)]
    fn largest(self) -> f64 {
        self.0.max(self.1).reduce_max()
    }

    #[inline(always)]
    fn recip(self) -> Self {
        let one = self.like(1.0).0;
        Self(one / self.0, one / self.1)
    }
}
