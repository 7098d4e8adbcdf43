//! The vector instructions that every processor of an architecture has.
//!
//! Sparse kernels wait for memory rather than for arithmetic, so nothing wider is dispatched at run time.

/// How many bytes ahead a stream of values is asked for.
pub const LOOKAHEAD: isize = 4096;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub use fearless_simd::Fallback as Token;
#[cfg(target_arch = "aarch64")]
pub use fearless_simd::Neon as Token;
#[cfg(target_arch = "x86_64")]
pub use fearless_simd::Sse2 as Token;

#[inline(always)]
pub fn token() -> Token {
    #[cfg(target_arch = "x86_64")]
    return fearless_simd::Level::baseline().as_sse2().expect("SSE2 is part of x86-64");
    #[cfg(target_arch = "aarch64")]
    return fearless_simd::Level::baseline().as_neon().expect("Neon is part of AArch64");
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    return Token::new();
}

/// Starts to fetch the memory that lies `bytes` on from `item`, wherever that is. Only x86-64 is given the hint.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch<T>(item: &T, bytes: isize) {
    #[cfg(target_arch = "x86_64")]
    prefetch_line(token(), std::ptr::from_ref(item).cast::<i8>().wrapping_offset(bytes));
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn prefetch_line(_token: Sse2, address: *const i8) {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
);
