//! A stencil as a model.

use super::equations::{Edge, Stencil};
use super::kernels::{Kernels, MOST_PARAMETERS};
use super::links::Links;
use super::mesh::{Mesh, Neighbour, Run};
use super::preconditioner::NodeBlocks;
use crate::linear::{Jacobian, Sparsity};
use crate::model::{
    Description, Direction, Field, Form, Gradient, ModelError, ModelEvaluator, Point,
    Preconditioner,
};
use crate::parallel::{Grid, Side, unravel};
use crate::parameters::InputError;

/// A [`Stencil`] on a grid: a model with exact products, transposed products and Jacobian, its
/// sparsity and a preconditioner, all threaded and distributed.
///
/// It is explicit, or has a diagonal mass matrix if any state is algebraic. Under MPI its Jacobian
/// is the block that couples this rank's states.
pub struct GridModel<E, const C: usize, const D: usize> {
    kernels: Kernels<E, C, D>,
    description: Description,
}

impl<E: Stencil<C, D>, const C: usize, const D: usize> GridModel<E, C, D> {
    /// The model on this rank's block of the grid. Collective.
    ///
    /// # Errors
    /// When the grid is too small for a mirrored edge, or too large for the memory.
    pub fn new(equations: E, grid: Grid<D>) -> Result<Self, InputError> {
        const { assert!(C > 0 && E::PARAMETERS.len() <= MOST_PARAMETERS) };
        check_size(&grid, C, E::EDGE)?;
        let mesh = Mesh::new(grid, E::DOMAIN, E::EDGE);
        let nodes = || mesh.singles().map(|run| run.first);
        let algebraic: Vec<_> = nodes().flat_map(|node| equations.algebraic(&node)).collect();
        let initial: Vec<_> = nodes().flat_map(|node| equations.initial(&node)).collect();
        let communicator = mesh.grid.communicator();
        let is_residual = communicator.any(algebraic.contains(&true));

        let form = if is_residual { Form::MassMatrix } else { Form::Explicit };
        let (shape, pattern_mesh) = (mesh.grid.nodes(), mesh.clone());
        let mut description = Description::new(form, initial)
            .with_algebraic_states(algebraic)
            .with_namer(move |i| label(E::SPECIES[i % C], &unravel(i / C, shape)))
            .with_parameters(parameters(&equations, &mesh))
            .with_sparsity(move || sparsity(&pattern_mesh, C, E::UPWIND));
        description.autonomous = E::AUTONOMOUS;
        description.field = field(&mesh, &E::SPECIES);
        if communicator.is_distributed() {
            description =
                description.distributed(communicator.clone(), mesh.grid.global_indices(C));
        }
        Ok(Self { kernels: Kernels::new(equations, mesh, is_residual), description })
    }

    /// Adds to the description, for instance responses, events or constraints.
    #[must_use]
    pub fn describe(self, change: impl FnOnce(Description) -> Description) -> Self {
        Self { description: change(self.description), ..self }
    }
}

fn check_size<const D: usize>(
    grid: &Grid<D>,
    species: usize,
    edge: Edge,
) -> Result<(), InputError> {
    /// Fewer than any run needs.
    const VECTORS: usize = 8;
    let nodes = grid.nodes();
    if edge == Edge::Mirror && nodes.contains(&1) {
        return Err(InputError::new("a mirrored edge needs two nodes along each axis"));
    }
    let fits = Vec::<f64>::new().try_reserve(VECTORS * species * grid.owned_count()).is_ok();
    if grid.communicator().any(!fits) {
        return Err(InputError::new(format!("a grid of {nodes:?} nodes does not fit in memory")));
    }
    Ok(())
}

fn label(name: &str, index: &[usize]) -> String {
    index.iter().fold(name.to_owned(), |label, index| format!("{label}_{index}"))
}

fn parameters<E: Stencil<C, D>, const C: usize, const D: usize>(
    equations: &E,
    mesh: &Mesh<D>,
) -> Vec<(String, f64)> {
    let mut all: Vec<_> = E::PARAMETERS.iter().map(|&(name, value)| (name.into(), value)).collect();
    if let Some(names) = E::SOURCES {
        let shape = mesh.grid.nodes();
        for index in (0..shape.iter().product()).map(|number| unravel(number, shape)) {
            let values = equations.source(&mesh.node(index));
            all.extend(names.iter().map(|name| label(name, &index)).zip(values));
        }
    }
    all
}

fn field<const D: usize>(mesh: &Mesh<D>, species: &[&str]) -> Option<Field> {
    let nodes = mesh.grid.nodes();
    let [first, last] = [[0; D], nodes.map(|len| len - 1)].map(|index| mesh.node(index).position);
    let extent = |axis: usize| [first[axis], last[axis]];
    Some(Field::new(species, nodes[..].try_into().ok()?, [0, 1].map(extent)))
}

/// The axis, side and place of each of a node's neighbours on this rank.
fn owned_neighbours<const D: usize>(
    mesh: &Mesh<D>,
    run: &Run<D>,
) -> impl Iterator<Item = (usize, Side, usize)> {
    let directions = (0..D).flat_map(|axis| Side::BOTH.map(|side| (axis, side)));
    directions.filter_map(|(axis, side)| match mesh.neighbour(run, axis, side) {
        Neighbour::Owned(place) => Some((axis, side, place)),
        _ => None,
    })
}

fn sparsity<const D: usize>(mesh: &Mesh<D>, species: usize, is_upwind: bool) -> Sparsity {
    let mut entries = Vec::new();
    for run in mesh.singles() {
        let first = species * run.start;
        for k in 0..species {
            entries.extend((first..first + species).map(|column| (first + k, column)));
            let linked =
                owned_neighbours(mesh, &run).filter(|it| !is_upwind || it.1 == Side::Lower);
            entries.extend(linked.map(|(_, _, place)| (first + k, species * place + k)));
        }
    }
    Sparsity::from_entries(species * mesh.grid.owned_count(), entries)
}

impl<E: Stencil<C, D>, const C: usize, const D: usize> ModelEvaluator for GridModel<E, C, D> {
    fn description(&self) -> &Description {
        &self.description
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.kernels.evaluate(at, out);
        Ok(())
    }

    fn jacobian(
        &self,
        at: &Point,
        by_x: &mut Jacobian,
        by_x_dot: &mut Jacobian,
    ) -> Result<(), ModelError> {
        let kernels = &self.kernels;
        let (rates, constants) = (kernels.rates(at), kernels.dual_rates(at, 0.0, |_| 0.0));
        let sign = kernels.sign();
        for run in kernels.mesh.singles() {
            let (first, u) = (C * run.start, run.of(at.x)[0]);
            let links = Links::row(&kernels.equations, &rates, &run.first);
            for (k, mass) in kernels.mass(&run.first).into_iter().enumerate() {
                let mut column = kernels.reaction_column(&constants, &run.first, u, k);
                column[k] += links.centre[k];
                (first..)
                    .zip(column)
                    .for_each(|(row, value)| by_x.add(row, first + k, sign * value));
                for (axis, side, place) in owned_neighbours(&kernels.mesh, &run) {
                    by_x.add(first + k, C * place + k, sign * links.around[axis][side as usize][k]);
                }
                if kernels.is_residual {
                    by_x_dot.add(first + k, first + k, mass);
                }
            }
        }
        Ok(())
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.kernels.state_product(at, along, out);
        let change = |k: usize| along.p.get(k).copied().unwrap_or(0.0);
        if (along.t != 0.0 && !E::AUTONOMOUS) || (0..E::PARAMETERS.len()).any(|k| change(k) != 0.0)
        {
            self.kernels.add_rate_product(at, self.kernels.dual_rates(at, along.t, change), out);
        }
        Ok(())
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        if !out.x.is_empty() {
            self.kernels.add_state_gradient(at, weights, out.x);
        }
        if !out.x_dot.is_empty() && self.kernels.is_residual {
            self.kernels.add_derivative_gradient(weights, out.x_dot);
        }
        if !out.p.is_empty() {
            self.kernels.add_parameter_gradient(at, weights, out.p);
        }
        Ok(())
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        Some(Box::new(NodeBlocks::new(&self.kernels)))
    }
}
