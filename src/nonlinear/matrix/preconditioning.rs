//! The preconditioner of each slot: the model's own, or factors of part of the matrix.

use super::assembly::{Assembly, Band, LARGEST_DENSE_JACOBIAN};
use super::error::{LinearError, regular};
use crate::linear::Sparsity;
use crate::linear::direct::{BlockDiagonal, Scheme};
use crate::linear::memory::get_or_make;
use crate::linear::settings::{Krylov, PreconditionerType};
use crate::model::{Form, Frame, ModelError, ModelEvaluator, Point, Preconditioner, agreed};
use crate::parameters::InputError;

pub(super) enum Preconditioning<'m> {
    None,
    Model {
        slots: Vec<Option<Supplied<'m>>>,
        /// The one made to learn that the model has any.
        unused: Option<Box<dyn Preconditioner + 'm>>,
    },
    Factored {
        assembly: Box<Assembly<'m>>,
        block_len: usize,
        scheme_for: fn(&Sparsity) -> Scheme,
        slots: Vec<Option<BlockDiagonal>>,
    },
}

pub(super) struct Supplied<'m> {
    preconditioner: Box<dyn Preconditioner + 'm>,
    is_stale: bool,
}

/// The place of a slot in a list that grows on demand.
#[inline]
pub(super) fn place<T>(slots: &mut Vec<Option<T>>, slot: usize) -> &mut Option<T> {
    if slots.len() <= slot {
        slots.resize_with(slot + 1, || None);
    }
    &mut slots[slot]
}

impl<'m> Preconditioning<'m> {
    /// `own` is the model's preconditioner, if the caller has made one already.
    pub fn new(
        model: &'m dyn ModelEvaluator,
        krylov: &Krylov,
        own: Option<Box<dyn Preconditioner + 'm>>,
    ) -> Result<Self, InputError> {
        use PreconditionerType as Type;
        let (description, settings) = (model.description(), &krylov.settings);
        let wants_own = matches!(settings.preconditioner, Type::Automatic | Type::Model);
        if wants_own && let Some(own) = own.or_else(|| model.preconditioner()) {
            return Ok(Self::Model { slots: Vec::new(), unused: Some(own) });
        }
        let refusal = |message| {
            let path = ["Linear Solver Selection", krylov.algorithm.name(), "Preconditioner Type"];
            Err(InputError::at(&path, message))
        };
        let n = description.size().max(1);
        let factored = |assembly, block_len, scheme_for| {
            Ok(Self::Factored {
                assembly: Box::new(assembly),
                block_len,
                scheme_for,
                slots: Vec::new(),
            })
        };
        match settings.preconditioner {
            Type::Model => {
                refusal("this model has no preconditioner of its own; `Band` suits any model")
            }
            Type::Automatic | Type::IncompleteLu if description.has_sparsity() => {
                factored(Assembly::whole(model), n, Scheme::incomplete)
            }
            // On a dense pattern the factors are complete, which a small model can afford.
            Type::IncompleteLu
                if n <= LARGEST_DENSE_JACOBIAN && !description.communicator.is_distributed() =>
            {
                factored(Assembly::whole(model), n, Scheme::incomplete)
            }
            Type::IncompleteLu => refusal(
                "`Incomplete LU` needs a large model to declare its sparsity; `Band` suits any model",
            ),
            Type::None => Ok(Self::None),
            Type::Automatic if description.form == Form::Explicit => Ok(Self::None),
            kind => {
                let blocks =
                    if kind == Type::BandBlockDiagonal { settings.blocks.max(1) } else { 1 };
                let (block_len, assumed) = (n.div_ceil(blocks), settings.assumed);
                let band = Band { block_len, assumed, ..Band::new(settings.lower, settings.upper) };
                factored(Assembly::band(model, band), block_len, Scheme::band)
            }
        }
    }

    pub fn is_none(&self) -> bool {
        matches!(self, Self::None)
    }

    pub fn assembly(&self) -> Option<&Assembly<'m>> {
        if let Self::Factored { assembly, .. } = self { Some(assembly) } else { None }
    }

    /// Returns whether the result rests on the frame's scales.
    pub fn linearize(&mut self, frame: &Frame) -> Result<bool, ModelError> {
        match self {
            Self::None => {}
            Self::Model { slots, .. } => {
                slots.iter_mut().flatten().for_each(|slot| slot.is_stale = true)
            }
            Self::Factored { assembly, .. } => return assembly.evaluate(frame),
        }
        Ok(false)
    }

    /// `at` is the point of the last linearisation.
    pub fn factor(
        &mut self,
        model: &'m dyn ModelEvaluator,
        slot: usize,
        at: &Point,
        shift: f64,
    ) -> Result<(), LinearError> {
        let ranks = &model.description().communicator;
        match self {
            Self::None => Ok(()),
            Self::Model { slots, unused } => {
                let slot = place(slots, slot);
                if slot.is_none() {
                    let new = unused.take().or_else(|| model.preconditioner());
                    *slot = new.map(|preconditioner| Supplied { preconditioner, is_stale: true });
                }
                let Some(Supplied { preconditioner, is_stale }) = slot else { return Ok(()) };
                agreed(ranks, preconditioner.prepare(at, shift, *is_stale))?;
                *is_stale = false;
                Ok(())
            }
            Self::Factored { assembly, block_len, scheme_for, slots } => {
                let pencil = assembly.pencil();
                let new = || BlockDiagonal::new(pencil.sparsity, *block_len, *scheme_for);
                let factors = get_or_make(place(slots, slot), new).map_err(Into::into);
                regular(ranks, factors.and_then(|it| it.factor(&pencil, shift)))
            }
        }
    }

    pub fn solve(&mut self, slot: usize, r: &mut [f64]) -> Result<(), ModelError> {
        match self {
            Self::None => {}
            Self::Model { slots, .. } => {
                if let Some(supplied) = place(slots, slot) {
                    return supplied.preconditioner.solve(r);
                }
            }
            Self::Factored { assembly, slots, .. } => {
                if let Some(factors) = place(slots, slot) {
                    assembly.solve(r, &mut [], |r, _| factors.solve(r));
                }
            }
        }
        Ok(())
    }
}
