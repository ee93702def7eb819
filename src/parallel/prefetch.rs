//! Asking for memory early, so that arithmetic and waiting overlap.

/// In bytes.
pub(crate) const CACHE_LINE: usize = 64;

/// A place in memory that will be needed soon. It is never read through.
#[derive(Clone, Copy)]
pub(crate) struct Prefetch(*const i8);

impl Prefetch {
    /// The place of one of the values. It may lie beyond their end.
    #[inline(always)]
    pub fn at<T>(values: &[T], index: usize) -> Self {
        Self(values.as_ptr().wrapping_add(index).cast())
    }

    /// The place `rows` rows on from `row`. It need not exist.
    #[inline(always)]
    pub fn after<T>(row: &[T], rows: usize) -> Self {
        Self(row.as_ptr().wrapping_add(rows * row.len()).cast())
    }

    /// The place so many cache lines on from `value`.
    #[inline(always)]
    pub fn beyond<T>(value: &T, lines: usize) -> Self {
        Self(std::ptr::from_ref(value).cast()).skip(lines)
    }

    /// The place `rows` rows away from `row`, in either direction. It need not exist.
    #[inline(always)]
    pub fn beside<T>(row: &[T], rows: isize) -> Self {
        Self(row.as_ptr().wrapping_offset(rows * row.len() as isize).cast())
    }

    /// The place so many cache lines further on.
    #[inline(always)]
    pub fn skip(self, lines: usize) -> Self {
        Self(self.0.wrapping_add(CACHE_LINE * lines))
    }

    /// Asks for so many cache lines, from this one on.
    #[inline(always)]
    pub fn fetch_lines(self, count: usize) {
        for line in 0..count {
            self.skip(line).fetch();
        }
    }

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
