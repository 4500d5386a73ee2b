//! Calling compiled equations with no `Point` and no dispatch, which would cost a small model more
//! than its arithmetic.

/// Takes the time; then pointers to x, x', p, the output, the constants and a table of other arrays.
pub(crate) type Entry =
    unsafe extern "C" fn(f64, *const f64, *const f64, *const f64, *mut f64, *const f64, *const ());

/// Machine code that needs no table, and cannot fail. Only this crate can name or make one.
#[derive(Debug, Clone, Copy)]
pub struct DirectCall<'a> {
    entry: Entry,
    constants: &'a [f64],
    /// The least lengths of x, x', p and the output.
    lengths: [usize; 4],
}

#[allow(unsafe_code)]
impl<'a> DirectCall<'a> {
    /// # Safety
    /// The code must live for `'a`, and touch only `constants` and these lengths of its arrays.
    #[cfg(feature = "equations")]
    #[inline(always)]
    pub(crate) unsafe fn new(entry: Entry, constants: &'a [f64], lengths: [usize; 4]) -> Self {
        Self { entry, constants, lengths }
    }

    /// Takes x, x' and p. Returns false, having done nothing, if a slice is too short.
    #[inline(always)]
    pub(crate) fn run(&self, t: f64, [x, x_dot, p]: [&[f64]; 3], out: &mut [f64]) -> bool {
        let fits = x.len() >= self.lengths[0]
            && x_dot.len() >= self.lengths[1]
            && p.len() >= self.lengths[2]
            && out.len() >= self.lengths[3];
        if fits {
            let [x, x_dot, p, constants] = [x, x_dot, p, self.constants].map(<[f64]>::as_ptr);
            // SAFETY: `new` vouches for the code, and the slices are as long as it needs.
            unsafe { (self.entry)(t, x, x_dot, p, out.as_mut_ptr(), constants, std::ptr::null()) };
        }
        fits
    }
}
