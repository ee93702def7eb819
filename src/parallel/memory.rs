//! Asking for memory before depending on it.

/// Whether the system would now grant so many bytes. A large model asks first, because a failed
/// allocation ends a Rust process.
pub(crate) fn can_allocate(bytes: f64) -> bool {
    const ALWAYS_THERE: f64 = 1e7;
    // The pages are never touched, so this costs one system call.
    bytes < ALWAYS_THERE
        || (bytes < isize::MAX as f64 && memmap2::MmapMut::map_anon(bytes as usize).is_ok())
}

/// An empty vector with room for many values. Filling it on huge pages takes a third of the time.
#[allow(unsafe_code)]
pub(crate) fn large_vec<T>(capacity: usize) -> Vec<T> {
    const PAGE: usize = 4096;
    const WORTHWHILE_BYTES: usize = 128 << 10;
    let mut values = Vec::<T>::with_capacity(capacity);
    if cfg!(target_os = "linux") && capacity * size_of::<T>() >= WORTHWHILE_BYTES {
        let start = values.as_mut_ptr().map_addr(|address| address / PAGE * PAGE);
        let bytes = values.as_ptr().addr() - start.addr() + capacity * size_of::<T>();
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no contents and no permissions, and its refusal does no harm.
        unsafe {
            libc::madvise(start.cast(), bytes, libc::MADV_HUGEPAGE);
        }
    }
    values
}
