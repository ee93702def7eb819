//! Pages of memory, which a thread may keep to use again.

use super::memory::zeroed_pages;
use memmap2::MmapMut;
use std::cell::RefCell;
use std::ops::Range;

/// A mapping, and the bytes of it that were asked for.
type Mapping = (MmapMut, Range<usize>);

thread_local! {
    /// What this thread has dropped, while it is in [`reusing_pages`].
    static KEPT: RefCell<Option<Vec<Mapping>>> = const { RefCell::new(None) };
}

/// Does work that makes and drops arrays of the same shapes again and again, as restarts do. A page
/// that is new from the system costs far more than one that is cleared.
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

pub(super) struct Pages {
    pub memory: MmapMut,
    /// The bytes that were asked for.
    pub usable: Range<usize>,
}

impl Pages {
    /// Pages with so many usable bytes, all zero.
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
