//! Running one piece of source on the widest vectors that the CPU has.
//!
//! The model is plain Rust over fixed-size arrays. Compiling it again with AVX2 changes
//! how many lanes an instruction handles, never an operation or its order.

/// Runs `work`, with AVX2 unless `portable`. Only what is inlined into `work` is widened.
#[inline(always)]
pub(crate) fn widest<R>(portable: bool, work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if !portable && std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[allow(unsafe_code)]
        // SAFETY: the CPU has AVX2, as checked just above, and the function needs nothing else.
        return unsafe { with_avx2(work) };
    }
    let _ = portable;
    work()
}
