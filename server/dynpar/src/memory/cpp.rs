//! C++'s `operator new` and `operator delete`, replaced so that the SAT solver's memory is counted.
//!
//! The names are those of the Itanium ABI with a 64-bit `size_t`. The blocks come from `malloc`, as
//! the standard library's own do, so it does no harm if one side frees what the other allocated.

use std::ffi::c_void;

use super::count;

unsafe extern "C" {
    fn malloc(size: usize) -> *mut c_void;
    fn free(block: *mut c_void);
    /// It gives 0 for null.
    #[cfg_attr(target_os = "macos", link_name = "malloc_size")]
    fn malloc_usable_size(block: *mut c_void) -> usize;
}

#[unsafe(export_name = "_ZnwmRKSt9nothrow_t")]
extern "C" fn new_or_null(size: usize, _nothrow: *const c_void) -> *mut c_void {
    // SAFETY: any size may be asked for, and the block is `malloc`'s or null.
    unsafe {
        let block = malloc(size.max(1));
        count(malloc_usable_size(block) as isize);
        block
    }
}

#[unsafe(export_name = "_Znwm")]
extern "C" fn new(size: usize) -> *mut c_void {
    let block = new_or_null(size, std::ptr::null());
    // The solver does not catch `bad_alloc`, so throwing it would end the process too.
    if block.is_null() {
        std::process::abort();
    }
    block
}

#[unsafe(export_name = "_Znam")]
extern "C" fn new_array(size: usize) -> *mut c_void {
    new(size)
}

// SAFETY, for each `delete`: C++ passes null, or a live block from one of the functions above.

#[unsafe(export_name = "_ZdlPv")]
unsafe extern "C" fn delete(block: *mut c_void) {
    unsafe {
        count(-(malloc_usable_size(block) as isize));
        free(block);
    }
}

#[unsafe(export_name = "_ZdlPvm")]
unsafe extern "C" fn delete_sized(block: *mut c_void, _size: usize) {
    unsafe { delete(block) }
}

#[unsafe(export_name = "_ZdaPv")]
unsafe extern "C" fn delete_array(block: *mut c_void) {
    unsafe { delete(block) }
}

#[unsafe(export_name = "_ZdaPvm")]
unsafe extern "C" fn delete_array_sized(block: *mut c_void, _size: usize) {
    unsafe { delete(block) }
}

#[cfg(test)]
mod tests {
    use crate::memory::in_use;

    /// The margins are far above what the tests that run beside this one allocate.
    #[test]
    fn the_solver_s_memory_is_counted_until_it_is_freed() {
        let before = in_use();
        let mut solver = cadical::Solver::<cadical::Timeout>::new();
        solver.reserve(1_000_000);
        assert!(in_use() > before + (80 << 20), "{before} and then {}", in_use());
        drop(solver);
        assert!(in_use() < before + (30 << 20), "{before} and then {}", in_use());
    }
}
