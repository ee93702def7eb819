//! Prefetching: asking the processor to load memory into its cache before a loop needs it, so that
//! the wait overlaps with arithmetic.

/// The size of a cache line in bytes.
pub(crate) const CACHE_LINE: usize = 64;

/// An address to prefetch. It is never dereferenced, so it may lie outside any array.
#[derive(Clone, Copy)]
pub(crate) struct Prefetch(*const i8);

impl Prefetch {
    /// Returns the address of `values[index]`.
    #[inline(always)]
    pub fn at<T>(values: &[T], index: usize) -> Self {
        Self(values.as_ptr().wrapping_add(index).cast())
    }

    /// Returns the address that lies `rows` times the length of `row` after the start of `row`.
    #[inline(always)]
    pub fn after<T>(row: &[T], rows: usize) -> Self {
        Self(row.as_ptr().wrapping_add(rows * row.len()).cast())
    }

    /// Returns the address that lies `lines` cache lines after `value`.
    #[inline(always)]
    pub fn beyond<T>(value: &T, lines: usize) -> Self {
        Self(std::ptr::from_ref(value).cast()).skip(lines)
    }

    /// Like [`after`](Self::after), but `rows` may be negative.
    #[inline(always)]
    pub fn beside<T>(row: &[T], rows: isize) -> Self {
        Self(row.as_ptr().wrapping_offset(rows * row.len() as isize).cast())
    }

    /// Returns the address that lies `lines` cache lines after this one.
    #[inline(always)]
    pub fn skip(self, lines: usize) -> Self {
        Self(self.0.wrapping_add(CACHE_LINE * lines))
    }

    /// Prefetches `count` cache lines, starting at this address.
    #[inline(always)]
    pub fn fetch_lines(self, count: usize) {
        for line in 0..count {
            self.skip(line).fetch();
        }
    }

    /// Prefetches the cache line at this address. This does nothing on processors other than
    /// x86-64.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn fetch(self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch is only a hint: it cannot fault, whatever the address. It needs SSE,
        // which every x86-64 processor has.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(self.0);
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = self.0;
    }
}
