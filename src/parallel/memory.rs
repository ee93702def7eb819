//! Asks the operating system for large arrays, on huge pages where that helps.

use memmap2::MmapMut;

/// The size of a huge page in bytes. Huge pages cause fewer misses in the processor's address
/// translation cache, and are several times as quick to touch for the first time.
const HUGE_PAGE: usize = 2 << 20;
/// A smaller array would leave too much of a huge page unused.
const FEWEST_HUGE_BYTES: usize = HUGE_PAGE / 2;

/// Returns whether the system would now grant this many bytes. A large model checks first, because
/// a failed allocation aborts a Rust process.
pub(crate) fn can_allocate(bytes: f64) -> bool {
    const ASSUMED_AVAILABLE: f64 = 1e7;
    // The pages are never touched, so this costs one system call.
    bytes < ASSUMED_AVAILABLE
        || (bytes < isize::MAX as f64 && MmapMut::map_anon(bytes as usize).is_ok())
}

/// Maps pages of zeros for an array of `bytes`, and returns them with the offset at which the array
/// should start. Pages that are never touched use no memory.
pub(super) fn zeroed_pages(bytes: usize) -> (MmapMut, usize) {
    let map = |bytes| {
        MmapMut::map_anon(bytes)
            .unwrap_or_else(|_| std::alloc::handle_alloc_error(std::alloc::Layout::new::<u8>()))
    };
    if bytes < FEWEST_HUGE_BYTES {
        return (map(bytes), 0);
    }
    // If the array would fill less than a quarter of its last huge page, that part stays on
    // ordinary pages.
    let huge_bytes = (bytes + HUGE_PAGE * 3 / 4) / HUGE_PAGE * HUGE_PAGE;
    let pages = map(bytes.max(huge_bytes) + HUGE_PAGE);
    let start = pages.as_ptr().align_offset(HUGE_PAGE);
    // If the system has no huge pages, it uses ordinary ones, so the error is ignored.
    #[cfg(target_os = "linux")]
    let _ = pages.advise_range(memmap2::Advice::HugePage, start, huge_bytes);
    (pages, start)
}

/// Returns an empty vector with room for `capacity` values, on huge pages if it is large.
#[allow(unsafe_code)]
pub(crate) fn large_vec<T>(capacity: usize) -> Vec<T> {
    // The extra capacity lets the end of the vector lie on a whole huge page too.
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
