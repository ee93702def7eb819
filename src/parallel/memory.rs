//! Asking for memory before depending on it.

/// Whether the system would now grant so many bytes. A large model asks first, because a failed
/// allocation ends a Rust process.
pub(crate) fn can_allocate(bytes: f64) -> bool {
    const ALWAYS_THERE: f64 = 1e7;
    // The pages are never touched, so this costs one system call.
    bytes < ALWAYS_THERE
        || (bytes < isize::MAX as f64 && memmap2::MmapMut::map_anon(bytes as usize).is_ok())
}
