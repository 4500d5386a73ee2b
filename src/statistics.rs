//! Counts of the work that a run did.

use serde::{Deserialize, Serialize};

use crate::archive::Archive;

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// Counts of the work that a run did.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub struct Statistics {
            $($(#[$doc])* pub $name: usize,)*
        }

        impl std::ops::AddAssign for Statistics {
            fn add_assign(&mut self, other: Self) {
                $(self.$name += other.$name;)*
            }
        }

        impl Statistics {
            /// The work done after an earlier count.
            pub(crate) fn since(self, earlier: Self) -> Self {
                Self { $($name: self.$name.saturating_sub(earlier.$name),)* }
            }

            pub(crate) fn persist(&mut self, archive: &mut Archive) {
                $(archive.count(&mut self.$name);)*
            }
        }
    };
}

counters! {
    /// Accepted steps of the forward run.
    steps,
    /// Attempts that failed the error test or the nonlinear solve.
    rejected_steps,
    /// Evaluations of the equations or of a product with their derivative, differences included.
    model_evaluations,
    /// Evaluations of the Jacobian, or of a preconditioner's approximation to it.
    jacobian_evaluations,
    /// Factorisations of an iteration matrix or a preconditioner.
    factorizations,
    /// Newton or fixed-point iterations.
    nonlinear_iterations,
    /// Nonlinear solves that did not converge.
    nonlinear_failures,
    /// Krylov iterations.
    linear_iterations,
    /// Accepted steps of the backward runs of an adjoint.
    backward_steps,
}
