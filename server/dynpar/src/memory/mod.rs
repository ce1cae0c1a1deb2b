//! The allocator: mimalloc, with a count of the bytes in use, which the memory limit is held to.

#[cfg(all(any(target_os = "linux", target_os = "macos"), target_pointer_width = "64"))]
mod cpp;

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ffi::c_void;
use std::sync::atomic::{AtomicIsize, Ordering};

use libmimalloc_sys::{mi_calloc, mi_collect, mi_free, mi_malloc, mi_realloc, mi_usable_size};
use mimalloc::MiMalloc;

/// The bytes that a thread may gain or lose before it tells the others.
const BATCH: isize = 64 << 10;

static IN_USE: AtomicIsize = AtomicIsize::new(0);

thread_local!(static UNTOLD: Untold = const { Untold(Cell::new(0)) });

struct Untold(Cell<isize>);

impl Drop for Untold {
    fn drop(&mut self) {
        IN_USE.fetch_add(self.0.get(), Ordering::Relaxed);
    }
}

#[inline]
fn count(change: isize) {
    let batch = |untold: &Untold| {
        let sum = untold.0.get() + change;
        let due = if sum.abs() < BATCH { 0 } else { sum };
        untold.0.set(sum - due);
        due
    };
    let due = UNTOLD.try_with(batch).unwrap_or(change);
    if due != 0 {
        IN_USE.fetch_add(due, Ordering::Relaxed);
    }
}

/// The bytes that have been allocated and not yet freed.
pub(crate) fn in_use() -> usize {
    IN_USE.load(Ordering::Relaxed).max(0) as usize
}

/// The bytes that the system charges the process for, where it tells them cheaply.
pub(crate) fn resident() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<usize>().ok()? << 10)
}

/// Hands freed memory back to the system.
pub(crate) fn release() {
    // SAFETY: it may be called at any time.
    unsafe { mi_collect(true) }
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to mimalloc, for a block of the size and the alignment that were asked for.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // Every block is aligned this well, and asking for it is slower.
        if layout.align() <= size_of::<usize>() {
            return unsafe { mi_malloc(layout.size()).cast() };
        }
        unsafe { MiMalloc.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        unsafe { MiMalloc.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

/// Routes tree-sitter's C allocations here as well. Call it before anything is parsed.
pub(crate) fn count_tree_sitter_allocations() {
    unsafe extern "C" fn malloc(size: usize) -> *mut c_void {
        unsafe { counted(mi_malloc(size)) }
    }
    unsafe extern "C" fn calloc(items: usize, size: usize) -> *mut c_void {
        unsafe { counted(mi_calloc(items, size)) }
    }
    unsafe extern "C" fn realloc(block: *mut c_void, size: usize) -> *mut c_void {
        count(-(unsafe { mi_usable_size(block) } as isize));
        unsafe { counted(mi_realloc(block, size)) }
    }
    unsafe extern "C" fn free(block: *mut c_void) {
        count(-(unsafe { mi_usable_size(block) } as isize));
        unsafe { mi_free(block) }
    }
    unsafe fn counted(block: *mut c_void) -> *mut c_void {
        // Tree-sitter never tests for null.
        if block.is_null() {
            std::process::abort();
        }
        count(unsafe { mi_usable_size(block) } as isize);
        block
    }
    // SAFETY: tree-sitter has allocated nothing yet, and no other thread is running.
    unsafe {
        tree_sitter::set_allocator(Some(tree_sitter::Allocator { malloc, calloc, realloc, free }));
    }
}
