//! Machine code for x86-64 with AVX2, written without Cranelift and giving the same bits. That is for the
//! speed of a `tile`, whose vectors Cranelift lacks, and for the speed of compiling `scalar` code.

mod encode;
mod registers;
mod scalar;
mod tile;

pub(super) use scalar::write_scalar;
pub(super) use tile::write_tile;

#[cfg(test)]
thread_local! {
    /// Lets a test have the code that other processors get.
    pub(in crate::equations) static IS_SHUNNED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

fn is_available() -> bool {
    #[cfg(test)]
    if IS_SHUNNED.get() {
        return false;
    }
    #[cfg(all(target_arch = "x86_64", unix))]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(all(target_arch = "x86_64", unix)))]
    false
}
