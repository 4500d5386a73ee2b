//! From a solver's settings and a model to the way its systems are solved.

use super::assembly::{Assembly, Band};
use super::matrix_free::MatrixFree;
use super::preconditioning::Preconditioning;
use crate::linear::direct::Scheme;
use crate::linear::krylov::{Algorithm, GramSchmidt};
use crate::linear::memory::has_room;
use crate::linear::settings::{Bandwidths, Krylov, KrylovSettings, Method};
use crate::model::{Form, ModelEvaluator, Preconditioner};
use crate::parameters::InputError;

/// The most states of a matrix held in full: its pattern, entries and factors then take 6 GB.
const LARGEST_DENSE: usize = 16_000;

/// Where `Automatic` turns from factorisations to GMRES.
struct Limits {
    /// The states of a model with a preconditioner of its own.
    preconditioned: usize,
    /// The states of a model that declares no sparsity.
    dense: usize,
    /// The multiplications of a sparse factorisation.
    work: f64,
}

const ODE_LIMITS: Limits = Limits { preconditioned: 5_000, dense: 2_000, work: 2e9 };
/// A short step rescues a Krylov solver on an ODE but not on a DAE, whose limits are higher.
const DAE_LIMITS: Limits = Limits { preconditioned: 100_000, dense: 6_000, work: 1e11 };

// There is one for each integration, so boxing the common variant would only cost time.
#[allow(clippy::large_enum_variant)]
pub(super) enum Engine<'m> {
    Direct { assembly: Assembly<'m>, scheme: Scheme, name: &'static str },
    MatrixFree(Box<MatrixFree<'m>>),
}

fn refusal(message: impl Into<String>) -> InputError {
    InputError::at(&["Linear Solver Selection", "Linear Solver Type"], message)
}

impl<'m> Engine<'m> {
    pub fn new(model: &'m dyn ModelEvaluator, method: Method) -> Result<Self, InputError> {
        let whole = |name| check_direct(model, name, false).map(|()| Assembly::whole(model));
        match method {
            Method::Automatic => Self::automatic(model),
            Method::Krylov(krylov) => Self::matrix_free(model, &krylov, None),
            Method::Dense => {
                check_direct(model, "Dense LU", true)?;
                Ok(Self::dense(model))
            }
            Method::Band(widths) => {
                let assembly = band_assembly(model, widths)?;
                let scheme = Scheme::band(assembly.pencil().sparsity);
                Ok(Self::direct(assembly, scheme))
            }
            Method::Sparse => {
                let assembly = whole("Sparse LU")?;
                let scheme = Scheme::sparse(assembly.pencil().sparsity);
                Ok(Self::direct(assembly, scheme))
            }
            Method::Diagonal => {
                let assembly = Assembly::band(model, Band::new(0, 0));
                let scheme = Scheme::band(assembly.pencil().sparsity);
                Ok(Self::Direct { assembly, scheme, name: "Diagonal" })
            }
            Method::Custom(name, factory) => {
                let assembly = whole(name)?;
                let scheme = Scheme::custom(factory, assembly.pencil().sparsity);
                Ok(Self::Direct { assembly, scheme, name })
            }
        }
    }

    /// The entries that are factored, as the solver or as its preconditioner.
    pub fn assembly(&self) -> Option<&Assembly<'m>> {
        match self {
            Self::Direct { assembly, .. } => Some(assembly),
            Self::MatrixFree(solver) => solver.preconditioning.assembly(),
        }
    }

    fn direct(assembly: Assembly<'m>, scheme: Scheme) -> Self {
        Self::Direct { assembly, name: scheme.name(), scheme }
    }

    fn dense(model: &'m dyn ModelEvaluator) -> Self {
        Self::direct(Assembly::whole(model), Scheme::dense(model.description().size()))
    }

    fn matrix_free(
        model: &'m dyn ModelEvaluator,
        krylov: &Krylov,
        own: Option<Box<dyn Preconditioner + 'm>>,
    ) -> Result<Self, InputError> {
        let preconditioning = Preconditioning::new(model, krylov, own)?;
        Ok(Self::MatrixFree(Box::new(MatrixFree::new(model, krylov, preconditioning))))
    }

    fn automatic(model: &'m dyn ModelEvaluator) -> Result<Self, InputError> {
        let description = model.description();
        let (n, is_ode) = (description.size(), description.form == Form::Explicit);
        let limits = if is_ode { ODE_LIMITS } else { DAE_LIMITS };
        let is_distributed = description.communicator.is_distributed();
        let iterates = description.prefers_krylov.unwrap_or(n >= limits.preconditioned);
        let own = if iterates { model.preconditioner() } else { None };
        if !is_distributed && own.is_none() {
            match description.sparsity().map(|sparsity| Scheme::fastest(sparsity, limits.work)) {
                Some(Some(scheme)) => return Ok(Self::direct(Assembly::whole(model), scheme)),
                None if n <= limits.dense => {
                    return check_direct(model, "Dense LU", true).map(|()| Self::dense(model));
                }
                _ => {}
            }
        }
        let gram_schmidt =
            if is_distributed || is_ode { GramSchmidt::Classical } else { GramSchmidt::Modified };
        let (iterations, restarts) = match is_ode {
            // Loops get a stronger preconditioner once the step is long, so it must be let grow.
            true if description.prefers_krylov.is_some() => (8, 11),
            true => (15, 1),
            false => (30, 10),
        };
        let algorithm = Algorithm::Gmres { restarts, gram_schmidt };
        let settings = KrylovSettings { iterations, ..KrylovSettings::default() };
        Self::matrix_free(model, &Krylov { algorithm, settings }, own)
    }
}

fn check_serial(model: &dyn ModelEvaluator, name: &str) -> Result<(), InputError> {
    if model.description().communicator.is_distributed() {
        return Err(refusal(format!(
            "`{name}` needs the whole matrix on one rank, but this model is distributed: use \
             `GMRES`, `BiCGStab` or `TFQMR`, or run on one rank"
        )));
    }
    Ok(())
}

fn check_direct(model: &dyn ModelEvaluator, name: &str, is_dense: bool) -> Result<(), InputError> {
    check_serial(model, name)?;
    let description = model.description();
    let n = description.size();
    if n > LARGEST_DENSE && (is_dense || !description.has_sparsity()) {
        return Err(refusal(format!(
            "`{name}` would hold a full matrix for {n} states, and the limit is {LARGEST_DENSE}: \
             use `GMRES`, or `Sparse LU` or `Band LU` on a model that declares its sparsity"
        )));
    }
    if description.has_sparsity() {
        return Ok(());
    }
    // The pattern, and the derivatives by x and for a DAE by x'.
    let bytes = 8 * n * n * if description.form == Form::Explicit { 2 } else { 3 };
    if !has_room(bytes) {
        return Err(refusal(format!(
            "memory ran out for the {} MB that `{name}` needs to hold the Jacobian of {n} states in \
             full: declare the model's sparsity, or use `GMRES`",
            bytes.div_ceil(1_000_000)
        )));
    }
    Ok(())
}

fn band_assembly(
    model: &dyn ModelEvaluator,
    widths: Bandwidths,
) -> Result<Assembly<'_>, InputError> {
    check_serial(model, "Band LU")?;
    let has_sparsity = model.description().has_sparsity();
    if widths == [None; 2] && has_sparsity {
        return Ok(Assembly::whole(model));
    }
    if widths.contains(&None) && !has_sparsity {
        return Err(refusal(
            "this model declares no sparsity, so `Band LU` needs both `Lower Half-Bandwidth` and \
             `Upper Half-Bandwidth`",
        ));
    }
    let [lower, upper] = widths.map(|width| width.unwrap_or(usize::MAX));
    let mut assembly = Assembly::band(model, Band::new(lower, upper));
    // With no sparsity to say otherwise, the deck's word is that the band is all there is.
    assembly.is_complete |= !has_sparsity;
    Ok(assembly)
}
