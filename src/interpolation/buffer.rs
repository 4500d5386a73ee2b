//! The trailing buffer, which keeps past steps so that earlier times can still be asked for.

use std::collections::VecDeque;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::interpolator::{Interpolator, Linear, Node};
use crate::archive::Archive;
use crate::parameters::{InputError, Selection, family, register};
use crate::system::State;
use crate::time::TimeDirection;

/// The nodes on each side that an interpolator is shown. A spline's dependence on a node falls by
/// about four for each node between, so farther ones are lost in rounding.
const REACH: usize = 28;

/// Keeps past steps, so that a program can ask the integrator for times that it has passed.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct BufferSettings {
    /// Whether there is a buffer, and how much it keeps.
    #[serde(rename = "Trailing Interpolation Buffer Selection")]
    buffer: Selection<dyn BufferKind>,
    /// How steps enter the buffer.
    #[serde(rename = "Interpolation Buffer Appender Selection")]
    appender: Selection<dyn Appender>,
    /// How the buffer interpolates.
    #[serde(rename = "Interpolator Selection")]
    interpolator: Selection<dyn Interpolator>,
}

trait BufferKind: Send + Sync {
    fn storage(&self) -> Storage;
}

family!(
    BufferKind,
    key = "Interpolation Buffer Type",
    default = "None",
    doc = "The kind of buffer."
);

trait Appender: Send + Sync {}

family!(
    Appender,
    key = "Interpolation Buffer Appender Type",
    default = "None",
    doc = "Either choice appends the end of every step."
);

/// Appends the end of every step.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct Pointwise {}

register!(Appender, "Pointwise Interpolation Buffer Appender", Pointwise);
impl Appender for Pointwise {}

/// What a full buffer does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
enum Policy {
    /// Refused, as in Rythmos.
    #[serde(rename = "Invalid Policy")]
    Invalid,
    /// Keeps the points that it has and takes no more.
    #[serde(rename = "Static Policy")]
    Static,
    /// Drops its oldest point.
    #[default]
    #[serde(rename = "Keep Newest Policy")]
    KeepNewest,
}

/// A buffer of the points at the ends of steps.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Storage {
    /// What a full buffer does.
    #[serde(rename = "InterpolationBufferPolicy")]
    policy: Policy,
    /// The most points to keep; 0 for no limit.
    #[serde(rename = "StorageLimit")]
    limit: usize,
}

register!(BufferKind, "Interpolation Buffer", Storage);

impl BufferKind for Storage {
    fn storage(&self) -> Storage {
        *self
    }
}

impl BufferSettings {
    /// The interpolator that the buffer uses, with its name.
    pub fn interpolator(&self) -> (&'static str, &dyn Interpolator) {
        match self.interpolator.get() {
            Some(named) => (self.interpolator.name(), named),
            None => ("Linear Interpolator", &Linear {}),
        }
    }

    pub fn create(&self) -> Result<Option<TrailingBuffer>, InputError> {
        let Some(storage) = self.buffer.get().map(BufferKind::storage) else { return Ok(None) };
        if storage.policy == Policy::Invalid {
            let list = ["Interpolation Buffer Settings", "Trailing Interpolation Buffer Selection"];
            let path = [&list[..], &["Interpolation Buffer", "InterpolationBufferPolicy"]].concat();
            return Err(InputError::at(&path, "choose `Static Policy` or `Keep Newest Policy`"));
        }
        let interpolator = self.interpolator.clone();
        Ok(Some(TrailingBuffer { storage, interpolator, points: VecDeque::new() }))
    }
}

pub(crate) struct TrailingBuffer {
    storage: Storage,
    interpolator: Selection<dyn Interpolator>,
    /// In order of integration. A jump at an event is two points at one time.
    points: VecDeque<State>,
}

impl TrailingBuffer {
    pub fn push(&mut self, point: &State) {
        let is_full = self.storage.limit > 0 && self.points.len() >= self.storage.limit.max(2);
        let mut slot = match (is_full, self.storage.policy) {
            (true, Policy::Static) => return,
            (true, _) => self.points.pop_front().unwrap_or_default(),
            _ => State::default(),
        };
        slot.assign(point);
        self.points.push_back(slot);
    }

    /// Writes the solution at `out.t`, if the buffer reaches it.
    pub fn interpolate(&self, direction: TimeDirection, out: &mut State) -> bool {
        let points = &self.points;
        let after = points.partition_point(|point| direction.precedes(point.t, out.t));
        match points.get(after) {
            Some(point) if point.t == out.t => out.assign(point),
            Some(_) if after > 0 => {
                let is_smooth = |&i: &usize| points[i - 1].t != points[i].t;
                let first =
                    (1..=after).rev().take(REACH).take_while(is_smooth).last().unwrap_or(after) - 1;
                let last =
                    (after..points.len()).take(REACH).take_while(is_smooth).last().unwrap_or(after);
                let nodes: Vec<_> =
                    points.range(first..=last).map(|p| Node::new(p.t, &p.x, &p.x_dot)).collect();
                let interpolator = self.interpolator.get().unwrap_or(&Linear {});
                interpolator.interpolate(
                    &nodes,
                    after - 1 - first,
                    out.t,
                    &mut out.x,
                    &mut out.x_dot,
                );
            }
            _ => return false,
        }
        true
    }

    pub fn persist(&mut self, archive: &mut Archive, len: usize) {
        let mut times = self.points.iter().map(|point| point.t).collect();
        archive.vector(&mut times);
        self.points.resize_with(times.len(), || State::zeros(len));
        self.points.iter_mut().for_each(|point| point.persist(archive));
    }
}
