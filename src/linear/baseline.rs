//! The vector instructions that every processor of an architecture has.
//!
//! Sparse kernels wait for memory rather than for arithmetic, so nothing wider is dispatched at run time.

pub use architecture::{Token, token};

/// How many bytes ahead a stream of values is asked for.
pub const LOOKAHEAD: isize = 4096;

/// Starts to fetch the memory that lies `bytes` on from `item`, wherever that is.
#[inline(always)]
pub fn prefetch<T>(item: &T, bytes: isize) {
    architecture::prefetch(token(), std::ptr::from_ref(item).cast::<i8>().wrapping_offset(bytes));
}

#[cfg(target_arch = "x86_64")]
mod architecture {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

    pub type Token = fearless_simd::Sse2;

    #[inline(always)]
    pub fn token() -> Token {
        fearless_simd::Level::baseline().as_sse2().expect("SSE2 is part of x86-64")
    }

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn prefetch(_token: Sse2, address: *const i8) {
            _mm_prefetch::<_MM_HINT_T0>(address);
        }
    );
}

#[cfg(target_arch = "aarch64")]
mod architecture {
    pub type Token = fearless_simd::Neon;

    #[inline(always)]
    pub fn token() -> Token {
        fearless_simd::Level::baseline().as_neon().expect("Neon is part of AArch64")
    }

    pub fn prefetch(_: Token, _: *const i8) {}
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod architecture {
    pub type Token = fearless_simd::Fallback;

    pub fn token() -> Token {
        Token::new()
    }

    pub fn prefetch(_: Token, _: *const i8) {}
}
