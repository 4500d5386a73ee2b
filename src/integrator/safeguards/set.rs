//! The safeguards of one run, with their counts.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::Trouble;

/// A safeguard, if the run needs it, and how often it has acted.
pub(super) struct Counted<G> {
    pub guard: Option<G>,
    pub count: usize,
}

impl<G: Safeguard> Counted<G> {
    pub fn new(run: &RunFacts) -> Self {
        Self { guard: G::new(run), count: 0 }
    }

    #[inline(always)]
    pub fn consult(
        &mut self,
        trial: &mut Trial,
        call: impl FnOnce(&mut G, &mut Trial) -> Result<(), Trouble>,
    ) -> Result<(), Trouble> {
        let Some(guard) = &mut self.guard else { return Ok(()) };
        let result = call(guard, trial);
        if result.is_err() || trial.has_acted {
            (self.count, trial.has_acted) = (self.count + 1, false);
        }
        result
    }

    #[inline(always)]
    pub fn inform(&mut self, trial: &mut Trial, call: impl FnOnce(&mut G, &mut Trial)) {
        let _ = self.consult(trial, |guard, trial| {
            call(guard, trial);
            Ok(())
        });
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        let Some(guard) = &mut self.guard else { return };
        archive.advisory(G::NAME, |archive| {
            archive.count(&mut self.count);
            guard.persist(archive);
        });
    }
}

/// Declares each safeguard's module, and `Safeguards`, which calls them in turn. A step of a small
/// system takes a fraction of a microsecond, so they are fields that inline and not trait objects.
macro_rules! safeguards {
    ($($module:ident::$guard:ident,)*) => {
        $(mod $module;)*

        use contract::Safeguard as _;
        use $crate::integrator::trouble::{Breakdown, Trouble};

        pub(crate) struct Safeguards {
            $($module: set::Counted<$module::$guard>,)*
        }

        impl Safeguards {
            pub(super) fn new(run: &RunFacts) -> Self {
                Self { $($module: set::Counted::new(run),)* }
            }

            #[inline(always)]
            pub(super) fn before_step(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
                $(self.$module.consult(trial, |guard, trial| guard.before_step(trial))?;)*
                Ok(())
            }

            #[inline(always)]
            pub(super) fn limit(&mut self, trial: &mut Trial) {
                $(self.$module.inform(trial, |guard, trial| guard.limit(trial));)*
            }

            #[inline(always)]
            pub(super) fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
                $(self.$module.consult(trial, |guard, trial| guard.check(trial))?;)*
                Ok(())
            }

            pub(super) fn check_bridge(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
                $(self.$module.consult(trial, |guard, trial| guard.check_bridge(trial))?;)*
                Ok(())
            }

            pub(super) fn after_failure(
                &mut self,
                trial: &mut Trial,
                failed: &Breakdown,
            ) -> Result<(), Trouble> {
                $(self.$module.consult(trial, |guard, trial| guard.after_failure(trial, failed))?;)*
                Ok(())
            }

            #[inline(always)]
            pub(super) fn after_step(&mut self, trial: &mut Trial) {
                $(self.$module.inform(trial, |guard, trial| guard.after_step(trial));)*
            }

            #[inline(always)]
            pub(super) fn after_events(&mut self, trial: &mut Trial, share: f64, is_last: bool) {
                $(self.$module.inform(trial, |guard, trial| guard.after_events(trial, share, is_last));)*
            }

            pub(super) fn at_sudden_end(&mut self, trial: &mut Trial) {
                $(self.$module.inform(trial, |guard, trial| guard.at_sudden_end(trial));)*
            }

            pub(super) fn restart(&mut self) {
                $(self.$module.guard.iter_mut().for_each(|guard| guard.restart());)*
            }

            pub(super) fn persist(&mut self, archive: &mut $crate::archive::Archive) {
                $(self.$module.persist(archive);)*
            }

            /// Each safeguard's name, and how often it has acted.
            pub(super) fn counts(&self) -> impl Iterator<Item = (&'static str, usize)> {
                [$(($module::$guard::NAME, self.$module.count),)*].into_iter()
            }

            #[cfg(all(test, feature = "equations"))]
            fn turn_off(&mut self, name: &str) {
                $(self.$module.guard.take_if(|_| $module::$guard::NAME == name);)*
            }
        }
    };
}
pub(super) use safeguards;
