//! The choice of the next order and step. It follows CVODE in outline: take the order that allows
//! the longest step, and leave both alone unless the gain pays for a new factorisation.

use crate::archive::Archive;
use crate::control::{Orders, root};

/// The error to aim for, in units of the tolerances. Another order must promise more, since its
/// estimate is the less certain.
const TARGET: f64 = 0.12;
const LOWER_TARGET: f64 = 0.09;
const HIGHER_TARGET: f64 = 0.06;

/// The step is held while the ratio proposed lies in this range.
const HOLD: std::ops::Range<f64> = 0.87..1.2;

/// The share of a proposed growth that is taken, so that the new step can be held for a while.
const GROWTH_SHARE: f64 = 0.93;

/// The most that a step may grow, by order; higher orders lose stability under abrupt changes.
const GROWTH: [f64; 5] = [10.0, 10.0, 5.0, 3.0, 2.0];
const FIRST_GROWTH: f64 = 1e4;

/// The differences of a smooth solution shrink quickly with their order. They keep about their size when
/// a lightly damped mode sits on the edge of the stability region, as it can from order 3 of BDF, and
/// holds the step there (Hindmarsh, Appl. Numer. Math. 17, 1995). So many looks show that, and the order
/// is then 2 for so many steps, which damps the mode.
const ROUGH: f64 = 0.45;
const ROUGH_LOOKS: usize = 30;
const DAMPING_STEPS: usize = 40;

#[derive(Debug, Clone, Copy)]
pub(super) struct Selector {
    pub order: usize,
    orders: Orders,
    /// Steps since the start or the last event.
    pub taken: usize,
    /// Steps until other orders are considered.
    wait: usize,
    /// Attempts that have failed since the last success.
    failures: usize,
    /// The ratio that this step would propose were its error as foreseen; zero if unknown.
    foreseen: f64,
    /// The balance of looks that found the differences rough, and the steps left at order 2.
    roughness: usize,
    damping: usize,
    /// The balance that shows instability. It doubles each time, since a mode that is forced comes back.
    patience: usize,
}

/// The errors that the next step would make at the order below and above, where known.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Neighbours {
    pub lower: Option<f64>,
    pub higher: Option<f64>,
}

impl Selector {
    pub fn new(orders: Orders) -> Self {
        Self {
            order: 1,
            orders,
            taken: 0,
            wait: 1,
            failures: 0,
            foreseen: 0.0,
            roughness: 0,
            damping: 0,
            patience: ROUGH_LOOKS,
        }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.orders);
    }

    /// Whether the order below, and the order above, may be chosen after this step.
    #[inline]
    pub fn considers(&self) -> (bool, bool) {
        let is_due = self.wait == 0 && self.failures == 0;
        let most = if self.damping > 0 { 2 } else { self.orders.most };
        (is_due && self.order > self.orders.least, is_due && self.order < most)
    }

    /// Takes the size of the highest difference over the one before. Tells whether the order is unstable,
    /// and then lowers it.
    pub fn notices_instability(&mut self, shrinkage: f64) -> bool {
        let is_rough = shrinkage > ROUGH && self.order > 2 && self.orders.least <= 2;
        self.roughness =
            if is_rough { self.roughness + 1 } else { self.roughness.saturating_sub(2) };
        let is_unstable = self.roughness >= self.patience;
        if is_unstable {
            (self.order, self.wait, self.roughness, self.damping) = (2, 2, 0, DAMPING_STEPS);
            self.patience = self.patience.saturating_mul(2);
        }
        is_unstable
    }

    /// Picks the order after an accepted step, and returns the ratio for the next.
    #[inline]
    pub fn after_success(
        &mut self,
        error: f64,
        neighbours: Neighbours,
        is_fixed_step: bool,
    ) -> f64 {
        let order = self.order;
        let had_failures = std::mem::take(&mut self.failures) > 0;
        (self.taken, self.damping) = (self.taken + 1, self.damping.saturating_sub(1));
        self.wait = self.wait.checked_sub(1).unwrap_or(1);
        let mut best = (order, root(TARGET / error, order + 1));
        for (other, error, target) in [
            (order - 1, neighbours.lower, LOWER_TARGET),
            (order + 1, neighbours.higher, HIGHER_TARGET),
        ] {
            let Some(error_there) = error else { continue };
            // A fixed step cannot follow the ratio, so the errors themselves are compared.
            let ratio =
                root(target / error_there, if is_fixed_step { order + 1 } else { other + 1 });
            if ratio > best.1 {
                best = (other, ratio);
            }
        }
        if order < self.orders.least {
            best.0 = order + usize::from(self.taken >= self.orders.first_order_steps);
        }
        if best.0 != order {
            (self.order, self.wait) = (best.0, (best.0 / 2).max(1));
        }
        let growth = match self.taken {
            _ if had_failures => 1.0,
            1 => FIRST_GROWTH,
            _ => GROWTH[self.order.min(GROWTH.len()) - 1],
        };
        let (proposed, keeps_order) = (best.1, best.0 == order);
        let ratio =
            Self::settle(if keeps_order { self.temper(proposed) } else { proposed }, growth);
        self.foreseen = if keeps_order && ratio < growth { proposed / ratio } else { 0.0 };
        ratio
    }

    /// Discounts a sudden fall in the error, which often means only that it is changing sign.
    #[inline]
    fn temper(&self, proposed: f64) -> f64 {
        let is_sudden = self.foreseen > 0.0 && proposed > self.foreseen.max(HOLD.end);
        if is_sudden { proposed * root(self.foreseen / proposed, 3) } else { proposed }
    }

    #[inline]
    fn settle(proposed: f64, growth: f64) -> f64 {
        match proposed {
            _ if HOLD.contains(&proposed) => 1.0,
            ..1.0 => proposed.max(0.5),
            _ => (GROWTH_SHARE * proposed).min(growth),
        }
    }

    /// The ratio after a failed error test. Repeated failures mean that the history misleads, as
    /// after a discontinuity, so the order falls.
    pub fn after_rejection(&mut self, error: f64) -> f64 {
        let ratio = root(TARGET / error, self.order + 1);
        self.failures += 1;
        match self.failures {
            1 => ratio.clamp(if self.taken == 0 { 1e-3 } else { 0.2 }, 0.9),
            failures => {
                self.order = if failures == 2 { self.order.max(2) - 1 } else { 1 };
                self.wait = self.order;
                ratio.clamp(0.1, 0.3)
            }
        }
    }

    pub fn after_failure(&mut self) {
        self.failures = self.failures.max(1);
    }

    /// Goes to the highest order that a history of this many steps supports.
    pub fn skip_start(&mut self, steps: usize) {
        self.order = (steps + 1).min(self.orders.most);
        (self.taken, self.wait) = (steps, self.order);
    }

    /// Keeps the present order from now on.
    pub fn hold_order(&mut self) {
        self.orders = Orders { least: self.order, most: self.order, ..Orders::default() };
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.index(&mut self.order, self.orders.most);
        self.order = self.order.max(1);
        archive.count(&mut self.taken);
        archive.advisory("order selection", |archive| {
            archive.count(&mut self.wait);
            archive.number(&mut self.foreseen);
        });
        archive.advisory("stability", |archive| {
            archive.count(&mut self.roughness);
            archive.count(&mut self.damping);
            archive.count(&mut self.patience);
        });
    }
}
