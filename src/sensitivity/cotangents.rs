//! Transposed derivatives of the forward model's functions, at a point of the forward run.

use std::sync::Arc;

use super::window::{Cursor, Trajectory};
use crate::linear::vector::{add_scaled, dot};
use crate::model::{
    Differentiator, Direction, Equations, Form, Function, Gradient, ModelError, ModelEvaluator,
    Point, Purpose, Scales, Subject,
};
use crate::system::{State, Tolerances};

/// What is fixed for all the backward runs of one forward run.
pub(super) struct Forward<'m> {
    pub model: &'m dyn ModelEvaluator,
    pub parameters: Vec<f64>,
    pub trajectory: Trajectory,
    /// The change in the parameters along each direction of second derivatives.
    pub directions: Vec<Vec<f64>>,
    /// The parameters that the gradient is integrated for.
    pub integrated: Vec<usize>,
    pub has_moving_mass: bool,
    pub tolerances: Tolerances,
    /// The states whose adjoints are held at zero.
    pub dormant: Vec<usize>,
    /// What put the start on the constraints of a reduced DAE, and the state that it was given.
    pub first_projection: Option<(Arc<dyn Function>, Vec<f64>)>,
}

/// What drives an adjoint: the gradient of a scalar function, or given vectors.
#[derive(Clone, Default)]
pub(super) enum Source {
    #[default]
    None,
    Function(Arc<dyn Function>, usize),
    Vectors {
        x: Vec<f64>,
        p: Vec<f64>,
    },
}

/// A point of the forward run, with what is needed to differentiate there.
pub(super) struct Station {
    pub t: f64,
    pub branches: Vec<f64>,
    /// The states, and then their sensitivities.
    pub at: Cursor,
    pub differentiator: Differentiator,
    /// As for a forward run: whether limits are taken, and the point is kept inside the domain.
    pub is_careful: bool,
    /// The states a little way off an edge that they are on, where the slopes are finite; else empty.
    pub clear: Vec<f64>,
    states: usize,
}

impl Station {
    pub fn new(forward: &Forward) -> Self {
        let description = forward.model.description();
        let width = forward.trajectory.window().width;
        let row = |is_wanted: bool| vec![0.0; if is_wanted { width } else { 0 }];
        let mut at = Cursor::default();
        (at.x, at.x_dot, at.x_ddot) =
            (row(true), row(description.form != Form::Explicit), row(forward.has_moving_mass));
        let differentiator = Differentiator::new(description.communicator.clone());
        Self {
            t: 0.0,
            branches: Vec::new(),
            at,
            differentiator,
            is_careful: false,
            clear: Vec::new(),
            states: description.size(),
        }
    }

    /// Moves to a time, counted from the initial one, within a span of the window.
    pub fn visit(&mut self, forward: &Forward, span: usize, time: f64) {
        let window = forward.trajectory.window();
        window.read(span, time, &mut self.at);
        if self.is_careful {
            window.keep_constants(&mut self.at);
        }
        self.t = window.initial_time + time;
        self.branches.clone_from(&window.spans[span].branches);
        self.keep_inside(forward);
    }

    /// The stored run strays outside the domain by its error, even where no step did.
    #[inline]
    fn keep_inside(&mut self, forward: &Forward) {
        let (description, n) = (forward.model.description(), self.states);
        self.clear.clear();
        let Some(edges) = description.edges.as_ref().filter(|_| self.is_careful) else { return };
        let weights: Vec<_> = self.at.x[..n]
            .iter()
            .enumerate()
            .map(|(i, &x)| forward.tolerances.weight(i, x))
            .collect();
        let scales = Scales { weights: &weights, held: &description.held() };
        let at = self.point(forward, 0).0;
        let [inside, clear] =
            [Purpose::Values, Purpose::Slopes].map(|it| edges.inside(&at, scales, it));
        inside.iter().for_each(|inside| self.at.x[..n].copy_from_slice(inside));
        self.clear = clear.unwrap_or_default();
    }

    /// Moves to a known point, as on one side of a jump.
    pub fn stand_at(&mut self, state: &State, branches: &[f64]) {
        self.clear.clear();
        let (n, slopes) = (self.states, self.states.min(self.at.x_dot.len()));
        self.at.x[..n].copy_from_slice(&state.x[..n]);
        self.at.x_dot[..slopes].copy_from_slice(&state.x_dot[..slopes]);
        self.t = state.t;
        branches.clone_into(&mut self.branches);
    }

    fn block(values: &[f64], n: usize, block: usize) -> &[f64] {
        values.get(block * n..(block + 1) * n).unwrap_or_default()
    }

    /// The point, and the differentiator beside it.
    pub fn point<'a>(
        &'a mut self,
        forward: &'a Forward,
        datum: usize,
    ) -> (Point<'a>, &'a Cursor, &'a mut Differentiator) {
        let (x, x_dot) =
            (Self::block(&self.at.x, self.states, 0), Self::block(&self.at.x_dot, self.states, 0));
        let x = if self.clear.is_empty() { x } else { &self.clear };
        let (p, branches) = (&forward.parameters, &self.branches);
        let point =
            Point { t: self.t, x, x_dot, p, datum, branches, takes_limits: self.is_careful };
        (point, &self.at, &mut self.differentiator)
    }

    /// Adds the gradient of `weights · function`, or with a direction, its change along that.
    pub fn pull_back(
        &mut self,
        forward: &Forward,
        (function, datum): (&(impl Subject + ?Sized), usize),
        weights: &[f64],
        direction: Option<usize>,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let n = self.states;
        let (point, at, differentiator) = self.point(forward, datum);
        let Some(k) = direction else {
            return differentiator.transposed_product(function, &point, weights, out);
        };
        let along = Direction::new(
            0.0,
            Self::block(&at.x, n, k + 1),
            Self::block(&at.x_dot, n, k + 1),
            &forward.directions[k],
        );
        differentiator.second_product(function, &point, weights, &along, out)
    }

    /// Adds `factor` times a source, or with a direction, times its change along that.
    pub fn add_source(
        &mut self,
        forward: &Forward,
        (source, factor): (&Source, f64),
        direction: Option<usize>,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        match source {
            Source::Function(function, datum) => {
                return self.pull_back(forward, (&**function, *datum), &[factor], direction, out);
            }
            Source::Vectors { x, p } if direction.is_none() => {
                add_scaled(out.x, factor, x);
                add_scaled(out.p, factor, p);
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds Eᵀ weights, or with a direction, its change along that. E is ∂F/∂x'.
    pub fn add_mass(
        &mut self,
        forward: &Forward,
        weights: &[f64],
        direction: Option<usize>,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        if forward.model.description().form != Form::Explicit {
            let out = &mut Gradient::new(&mut [], out, &mut []);
            return self.pull_back(
                forward,
                (&Equations(forward.model), 0),
                weights,
                direction,
                out,
            );
        }
        add_scaled(out, f64::from(direction.is_none()), weights);
        Ok(())
    }

    /// Subtracts (dE/dt)ᵀ weights.
    pub fn subtract_mass_rate(
        &mut self,
        forward: &Forward,
        weights: &[f64],
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        let n = self.states;
        let (point, at, differentiator) = self.point(forward, 0);
        let along = Direction::new(1.0, &at.x_dot[..n], &at.x_ddot[..n], &[]);
        crate::linear::vector::scale(out, -1.0);
        let gradient = &mut Gradient::new(&mut [], out, &mut []);
        let result = differentiator.second_product(
            &Equations(forward.model),
            &point,
            weights,
            &along,
            gradient,
        );
        crate::linear::vector::scale(out, -1.0);
        result
    }

    /// `weights · ∂function/∂t`, plus its change as the state follows `slope`, on this rank.
    pub fn rate(
        &mut self,
        forward: &Forward,
        function: &dyn Function,
        weights: &[f64],
        slope: &[f64],
    ) -> Result<f64, ModelError> {
        let (point, _, differentiator) = self.point(forward, 0);
        let mut rates = vec![0.0; weights.len()];
        differentiator.product(
            function,
            &point,
            &Direction::new(1.0, slope, &[], &[]),
            &mut rates,
        )?;
        Ok(dot(weights, &rates))
    }
}
