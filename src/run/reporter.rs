//! From the integrator's vector to the rows and events that a deck asks for.

use super::rows::Row;
use crate::integrator::{Columns, Occurrence};
use crate::model::{ModelError, Point, agreed};
use crate::parallel::Communicator;

pub(super) struct Reporter {
    columns: Columns,
    /// The chosen states of the last row, and then their sensitivities.
    picked: Vec<f64>,
    quantities: Vec<f64>,
    /// How many events hold only the chosen states.
    pub narrowed_events: usize,
}

impl Reporter {
    /// `None` where a row is the whole state as it lies.
    #[inline]
    pub fn new(columns: &Columns) -> Option<Box<Self>> {
        (!columns.is_whole_state()).then(|| {
            let (columns, quantities) = (columns.clone(), vec![0.0; columns.quantity_count()]);
            Box::new(Self { columns, picked: Vec::new(), quantities, narrowed_events: 0 })
        })
    }

    /// The row to report for one of the whole state. A quantity that is not defined there is NaN,
    /// and the error is the message of a model that ends the run. Collective.
    pub fn row<'a>(
        &'a mut self,
        whole: Row<'a>,
        parameters: &[f64],
        ranks: &Communicator,
    ) -> Result<Row<'a>, String> {
        if let Some(quantities) = &self.columns.quantities {
            self.quantities.fill(0.0);
            let at = Point { takes_limits: true, ..Point::new(whole.t, whole.x, &[], parameters) };
            match agreed(ranks, quantities.values.evaluate(&at, &mut self.quantities)) {
                Ok(()) => ranks.sum_each(&mut self.quantities),
                Err(ModelError::Fatal(message)) => return Err(message),
                Err(_) => self.quantities.fill(f64::NAN),
            }
        }
        let mut row = Row { quantities: &self.quantities, ..whole };
        if let Some(chosen) = &self.columns.chosen {
            self.picked.clear();
            for block in
                [whole.x].into_iter().chain(whole.sensitivities.chunks(whole.x.len().max(1)))
            {
                self.picked.extend(chosen.pick(block));
            }
            (row.x, row.sensitivities) = self.picked.split_at(chosen.locals.len());
        }
        Ok(row)
    }

    /// Leaves only the chosen states in the events that have occurred since the last call.
    pub fn narrow(&mut self, events: &mut [Occurrence]) {
        let Some(chosen) = &self.columns.chosen else { return };
        for event in events.iter_mut().skip(self.narrowed_events) {
            event.x = chosen.pick(&event.x).collect();
        }
        self.narrowed_events = events.len();
    }
}
