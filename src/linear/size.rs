//! Vector lengths known at compile time, for kernels on small systems.

/// A length. A kernel that slices its arguments by [`Size::len`] has its loops unrolled and its
/// bounds checks hoisted when the length is [`Fixed`].
pub(crate) trait Size: Copy + Send + Sync + 'static {
    /// Whether the length is a small constant.
    const FIXED: bool;

    fn len(self) -> usize;
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Fixed<const N: usize>;

impl<const N: usize> Size for Fixed<N> {
    const FIXED: bool = true;

    #[inline(always)]
    fn len(self) -> usize {
        N
    }
}

impl Size for usize {
    const FIXED: bool = false;

    #[inline(always)]
    fn len(self) -> usize {
        self
    }
}

/// The longest [`Fixed`] length that [`sized!`] produces.
pub(crate) const LARGEST_FIXED: usize = 8;

/// Evaluates `$body` with `$size` bound to the most specific [`Size`] for the length. A debug build
/// specialises one length only, to keep compilation short; CI tests a release build too.
macro_rules! sized {
    ($len:expr, |$size:ident| $body:expr) => {{
        #[cfg(debug_assertions)]
        let result = $crate::linear::size::sized!(@arms $len, $size, $body, 3);
        #[cfg(not(debug_assertions))]
        let result = $crate::linear::size::sized!(@arms $len, $size, $body, 2 3 4 5 6 7 8);
        result
    }};
    (@arms $len:expr, $size:ident, $body:expr, $($n:literal)*) => {
        match $len {
            $($n => {
                let $size = $crate::linear::size::Fixed::<$n>;
                $body
            })*
            $size => $body,
        }
    };
}
pub(crate) use sized;

/// Runs `$body` for each `$i` below `$count`, which is at most 17. On a [`Fixed`] size the loop is
/// unrolled, so that coefficients indexed by `$i` become constants in the code.
macro_rules! unrolled {
    ($size:ty, $i:ident < $count:expr => $body:block) => {
        if const { <$size as $crate::linear::size::Size>::FIXED } {
            $crate::linear::size::unrolled!(@each $i, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
        } else {
            for $i in 0..$count $body
        }
    };
    (@each $i:ident, $count:expr, $body:block, $($n:literal)*) => {$(
        if const { $n < $count } {
            let $i = std::convert::identity::<usize>($n);
            $body
        }
    )*};
}
pub(crate) use unrolled;
