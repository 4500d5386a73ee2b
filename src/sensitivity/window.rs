//! A stretch of the forward run, stored as piecewise polynomials.
//!
//! Times here count from the initial time, so that a large offset costs no accuracy.

use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::integrator::Jump;
use crate::interpolation::lagrange_weights;
use crate::linear::size::sized;
use crate::linear::vector::{Term, combine};
use crate::time::TimeDirection;

/// A backward step covers at most this many stored knots. The adjoint can look smooth right up to a
/// transient of the forward run, and would then step over it.
const KNOTS_PER_STEP: usize = 32;

/// The most nodes of one polynomial.
pub(super) const MOST_NODES: usize = 25;

/// A time, and the row that holds the solution there. Where slopes are kept, the next row has them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Knot {
    pub time: f64,
    pub row: usize,
}

/// One step, ending at `end`.
#[derive(Debug, Clone)]
struct Piece {
    end: f64,
    knots: Range<usize>,
    /// The knots that this piece and those before it added.
    added: usize,
}

/// Steps with no jump between them.
pub(super) struct Span {
    pub start: f64,
    pub branches: Vec<f64>,
    /// The jumps at one time that it starts from, unless it starts the window.
    pub jumps: Vec<Jump>,
    first_piece: usize,
}

#[derive(Default)]
pub(super) struct Window {
    pub initial_time: f64,
    pub direction: TimeDirection,
    /// The length of a row: the states, and then each sensitivity.
    pub width: usize,
    pub states: usize,
    pub is_hermite: bool,
    pub spans: Vec<Span>,
    pieces: Vec<Piece>,
    knots: Vec<Knot>,
    rows: Vec<f64>,
    row_count: usize,
}

/// Where in the window to read, and what was found there. Empty vectors are not wanted.
#[derive(Debug, Clone, Default)]
pub(super) struct Cursor {
    piece: usize,
    pub x: Vec<f64>,
    pub x_dot: Vec<f64>,
    pub x_ddot: Vec<f64>,
}

impl Window {
    pub fn clear(&mut self) {
        self.spans.clear();
        self.pieces.clear();
        self.knots.clear();
        self.rows.clear();
        self.row_count = 0;
    }

    pub fn start(&self) -> f64 {
        self.spans.first().map_or(0.0, |span| span.start)
    }

    pub fn end(&self) -> f64 {
        self.pieces.last().map_or(0.0, |piece| piece.end)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.rows[..])
            + size_of_val(&self.knots[..])
            + size_of_val(&self.pieces[..])
            + self.spans.len() * (size_of::<Span>() + 6 * size_of::<f64>() * self.width)
    }

    /// Stores a row from its parts, and returns its number.
    pub fn push_row(&mut self, parts: [&[f64]; 2]) -> usize {
        parts.iter().for_each(|part| self.rows.extend_from_slice(part));
        self.row_count += 1;
        self.row_count - 1
    }

    /// Begins a span. Its first piece is the one point, so that even an empty span can be read.
    pub fn push_span(&mut self, knot: Knot, branches: Vec<f64>, jumps: Vec<Jump>) {
        self.spans.push(Span { start: knot.time, branches, jumps, first_piece: self.pieces.len() });
        self.push_piece(&[knot], 1);
    }

    /// Adds the polynomial through these knots, of which `new` are in no earlier piece.
    pub fn push_piece(&mut self, knots: &[Knot], new: usize) {
        let range = self.knots.len()..self.knots.len() + knots.len();
        let added = new + self.pieces.last().map_or(0, |piece| piece.added);
        self.knots.extend_from_slice(knots);
        self.pieces.push(Piece { end: knots[knots.len() - 1].time, knots: range, added });
    }

    /// The piece of a span that holds a time, or the nearest, searching from a guess.
    fn locate(&self, span: usize, time: f64, guess: usize) -> usize {
        let end = self.spans.get(span + 1).map_or(self.pieces.len(), |next| next.first_piece);
        let (first, last) = ((self.spans[span].first_piece + 1).min(end - 1), end - 1);
        let ends_before = |piece: &Piece| self.direction.precedes(piece.end, time);
        let holds = |piece: usize| {
            !ends_before(&self.pieces[piece]) && ends_before(&self.pieces[piece - 1])
        };
        let near = [guess, guess.wrapping_sub(1)]
            .into_iter()
            .find(|&piece| piece > first && piece <= last && holds(piece));
        near.unwrap_or_else(|| first + self.pieces[first..last].partition_point(ends_before))
    }

    /// Makes the last piece the furthest that one backward step may reach. A pulse may drive a
    /// gradient and not the states, and then leaves too few knots to show for it.
    pub fn mark_feature(&mut self) {
        self.pieces.last_mut().into_iter().for_each(|piece| piece.added += KNOTS_PER_STEP);
    }

    /// How far a backward step may reach from a time.
    pub fn reach(&self, span: usize, time: f64) -> f64 {
        let added = self.pieces[self.locate(span, time, 0)].added;
        match added.checked_sub(KNOTS_PER_STEP + MOST_NODES / 2).map(|_| added - KNOTS_PER_STEP) {
            Some(goal) => (time
                - self.pieces[self.pieces.partition_point(|piece| piece.added < goal) - 1].end)
                .abs(),
            None => f64::INFINITY,
        }
    }

    /// Fills the cursor's vectors with the solution at a time.
    pub fn read(&self, span: usize, time: f64, cursor: &mut Cursor) {
        cursor.piece = self.locate(span, time, cursor.piece);
        let knots = &self.knots[self.pieces[cursor.piece].knots.clone()];
        let (origin, h) = (knots[0].time, knots[knots.len() - 1].time - knots[0].time);
        let (s, inverse) = if h == 0.0 { (0.0, 0.0) } else { ((time - origin) / h, h.recip()) };
        let apply = |out: &mut Vec<f64>, factor: f64, terms: &[Term]| {
            if !out.is_empty() {
                sized!(self.width, |size| combine(size, out, None, factor, terms, &self.rows));
            }
        };
        if let (true, [a, b]) = (self.is_hermite, knots) {
            let terms = |[value, left, right]: [f64; 3], base: f64| {
                [
                    (a.row, base - value),
                    (b.row, value),
                    (a.row + 1, h * left),
                    (b.row + 1, h * right),
                ]
            };
            let r = 1.0 - s;
            apply(
                &mut cursor.x,
                1.0,
                &terms([s * s * (3.0 - 2.0 * s), s * r * r, -s * s * r], 1.0),
            );
            apply(
                &mut cursor.x_dot,
                inverse,
                &terms([6.0 * s * r, r * (r - 2.0 * s), s * (s - 2.0 * r)], 0.0),
            );
            apply(
                &mut cursor.x_ddot,
                inverse * inverse,
                &terms([6.0 * (r - s), 6.0 * s - 4.0, 6.0 * s - 2.0], 0.0),
            );
            return;
        }
        let mut nodes = [0.0; MOST_NODES];
        nodes.iter_mut().zip(knots).for_each(|(node, knot)| *node = (knot.time - origin) * inverse);
        let (mut values, mut slopes) = ([(0, 0.0); MOST_NODES], [(0, 0.0); MOST_NODES]);
        let (values, slopes) = (&mut values[..knots.len()], &mut slopes[..knots.len()]);
        lagrange_weights(&nodes[..knots.len()], s, values, slopes);
        values.iter_mut().zip(knots).for_each(|(term, knot)| term.0 = knot.row);
        apply(&mut cursor.x, 1.0, values);
        if !cursor.x_dot.is_empty() {
            values
                .iter_mut()
                .zip(&mut *slopes)
                .for_each(|(value, slope)| (value.0, slope.0) = (value.0 + 1, value.0 + 1));
            apply(&mut cursor.x_dot, 1.0, values);
            apply(&mut cursor.x_ddot, inverse, slopes);
        }
    }

    /// Takes the rounding of the interpolation out of each state that is constant where the cursor is.
    pub fn keep_constants(&self, cursor: &mut Cursor) {
        let knots = &self.knots[self.pieces[cursor.piece].knots.clone()];
        for (i, x) in cursor.x.iter_mut().enumerate() {
            let mut values = knots.iter().map(|knot| self.rows[knot.row * self.width + i]);
            *x = values.next().filter(|&first| values.all(|it| it == first)).unwrap_or(*x);
        }
    }
}

/// The forward solution, as a backward problem reads it. Clones share it.
///
/// It holds only the stretch that a [`Recording`](crate::Recording) is sweeping at the moment.
#[derive(Clone)]
pub struct Trajectory(Arc<RwLock<Window>>);

impl Trajectory {
    pub(super) fn empty() -> Self {
        Self(Arc::default())
    }

    pub(super) fn window(&self) -> RwLockReadGuard<'_, Window> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn window_mut(&self) -> RwLockWriteGuard<'_, Window> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Writes the forward state at a time, as far as `x` has room. At an event it is the state
    /// before the reset.
    pub fn state(&self, t: f64, x: &mut [f64]) {
        let window = self.window();
        let time = t - window.initial_time;
        let later =
            window.spans.partition_point(|span| window.direction.precedes(span.start, time));
        let mut cursor = Cursor { x: vec![0.0; window.width], ..Cursor::default() };
        window.read(later.max(1) - 1, time, &mut cursor);
        x.iter_mut().zip(&cursor.x[..window.states]).for_each(|(x, value)| *x = *value);
    }
}

impl std::fmt::Debug for Trajectory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Trajectory").finish_non_exhaustive()
    }
}
