//! Asking the system for memory.

use memmap2::MmapMut;

/// Huge pages spare the address cache, and are several times as quick to fill for the first time.
const HUGE_PAGE: usize = 2 << 20;
/// A smaller array would leave too much of a huge page unused.
const FEWEST_HUGE_BYTES: usize = HUGE_PAGE / 2;

/// Whether the system would now grant so many bytes. A large model asks first, because a failed
/// allocation ends a Rust process.
pub(crate) fn can_allocate(bytes: f64) -> bool {
    const ALWAYS_THERE: f64 = 1e7;
    // The pages are never touched, so this costs one system call.
    bytes < ALWAYS_THERE || (bytes < isize::MAX as f64 && MmapMut::map_anon(bytes as usize).is_ok())
}

/// Pages of zeros, and where in them so many bytes should start. Those that are never touched cost nothing.
pub(super) fn zeroed_pages(bytes: usize) -> (MmapMut, usize) {
    let map = |bytes| {
        MmapMut::map_anon(bytes)
            .unwrap_or_else(|_| std::alloc::handle_alloc_error(std::alloc::Layout::new::<u8>()))
    };
    if bytes < FEWEST_HUGE_BYTES {
        return (map(bytes), 0);
    }
    // A short tail stays on ordinary pages.
    let huge_bytes = (bytes + HUGE_PAGE * 3 / 4) / HUGE_PAGE * HUGE_PAGE;
    let pages = map(bytes.max(huge_bytes) + HUGE_PAGE);
    let start = pages.as_ptr().align_offset(HUGE_PAGE);
    // Where the system declines, ordinary pages serve.
    #[cfg(target_os = "linux")]
    let _ = pages.advise_range(memmap2::Advice::HugePage, start, huge_bytes);
    (pages, start)
}

/// An empty vector with room for many values, on huge pages if it is large.
#[allow(unsafe_code)]
pub(crate) fn large_vec<T>(capacity: usize) -> Vec<T> {
    // The spare room completes the last huge page.
    let spare = if capacity * size_of::<T>() < HUGE_PAGE { 0 } else { HUGE_PAGE / size_of::<T>() };
    let capacity = capacity + spare;
    let mut values = Vec::<T>::with_capacity(capacity);
    let skipped = values.as_ptr().cast::<u8>().align_offset(HUGE_PAGE);
    #[cfg(target_os = "linux")]
    if let Some(bytes @ HUGE_PAGE..) = (capacity * size_of::<T>()).checked_sub(skipped) {
        let start = values.as_mut_ptr().wrapping_byte_add(skipped);
        // SAFETY: the range lies in the vector's own memory, and this advice changes no contents.
        unsafe { libc::madvise(start.cast(), bytes, libc::MADV_HUGEPAGE) };
    }
    values
}
