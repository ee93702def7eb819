//! Mapped pages of memory, which a thread can recycle in place of returning them to the system.

use super::memory::zeroed_pages;
use memmap2::MmapMut;
use std::cell::RefCell;
use std::ops::Range;

/// A memory mapping, and the range of its bytes that holds the array.
type Mapping = (MmapMut, Range<usize>);

thread_local! {
    /// The mappings that this thread has dropped inside [`reusing_pages`]. It is `None` outside.
    static KEPT: RefCell<Option<Vec<Mapping>>> = const { RefCell::new(None) };
}

/// Runs `work`, and recycles the pages of the arrays that it drops.
///
/// This is for work that makes arrays of the same shapes again and again, as an ensemble's restarts
/// do. Getting a new page from the system costs far more than clearing an old one.
pub(crate) fn reusing_pages(work: impl FnOnce()) {
    struct Restore(Option<Vec<Mapping>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            KEPT.set(self.0.take());
        }
    }
    let _restore = Restore(KEPT.replace(Some(Vec::new())));
    work();
}

/// The memory of one array.
pub(super) struct Pages {
    pub memory: MmapMut,
    /// The range of `memory` that holds the array.
    pub usable: Range<usize>,
}

impl Pages {
    /// Returns pages with `bytes` usable bytes, all of which are zero.
    pub fn zeroed(bytes: usize) -> Self {
        let kept = KEPT.with_borrow_mut(|kept| {
            let kept = kept.as_mut()?;
            let place = kept.iter().rposition(|(_, usable)| usable.len() == bytes)?;
            Some(kept.remove(place))
        });
        if let Some((mut memory, usable)) = kept {
            memory[usable.clone()].fill(0);
            return Self { memory, usable };
        }
        let (memory, start) = zeroed_pages(bytes);
        Self { memory, usable: start..start + bytes }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        let _ = KEPT.try_with(|kept| {
            if let Some(kept) = &mut *kept.borrow_mut()
                && let Ok(empty) = MmapMut::map_anon(0)
            {
                kept.push((std::mem::replace(&mut self.memory, empty), self.usable.clone()));
            }
        });
    }
}
