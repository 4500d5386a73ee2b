//! Arrays as NumPy has them: views of a storage that they share and may write.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::layout::Layout;
use super::tape::{Id, Node, Tape};

/// Views with no more elements are read and written one element at a time.
const FEW: usize = 8;

#[derive(Debug, Clone, Copy)]
pub enum Value {
    Known(f64),
    Node(Id),
}

impl Value {
    pub fn node(self, tape: &mut Tape) -> Id {
        match self {
            Self::Known(value) => tape.number(value),
            Self::Node(id) => id,
        }
    }
}

#[derive(Clone)]
pub enum Contents {
    Known(Vec<f64>),
    Node(Id),
}

struct Storage {
    len: usize,
    contents: Contents,
    /// The elements that have been written since.
    patches: BTreeMap<usize, Value>,
}

impl Storage {
    fn get(&self, tape: &mut Tape, place: usize) -> Value {
        match (self.patches.get(&place), &self.contents) {
            (Some(&value), _) => value,
            (None, Contents::Known(values)) => Value::Known(values[place]),
            (None, &Contents::Node(id)) => Value::Node(tape.element(id, place)),
        }
    }

    fn set(&mut self, place: usize, value: Value) {
        if let (Contents::Known(values), Value::Known(value)) = (&mut self.contents, value) {
            values[place] = value;
            self.patches.remove(&place);
        } else {
            self.patches.insert(place, value);
        }
    }

    /// Makes all of it one node.
    fn record(&mut self, tape: &mut Tape) -> Id {
        let mut id = match &self.contents {
            Contents::Known(values) => tape.array(values),
            &Contents::Node(id) => id,
        };
        if !self.patches.is_empty() {
            let patches = std::mem::take(&mut self.patches).into_iter();
            let patches = patches.map(|(place, value)| (place, value.node(tape))).collect();
            id = tape.add(Node::Patch(id, patches));
        }
        self.contents = Contents::Node(id);
        id
    }
}

#[derive(Clone)]
pub struct View {
    storage: Arc<Mutex<Storage>>,
    pub layout: Layout,
    /// Whether it stands for an array that outlives the call, so that writing it is an effect.
    pub is_frozen: bool,
}

impl View {
    pub fn new(contents: Contents, shape: &[usize]) -> Self {
        let layout = Layout::contiguous(shape);
        let storage = Storage { len: layout.len(), contents, patches: BTreeMap::new() };
        Self { storage: Arc::new(Mutex::new(storage)), layout, is_frozen: false }
    }

    pub fn with_layout(&self, layout: Layout) -> Self {
        Self { storage: self.storage.clone(), layout, is_frozen: self.is_frozen }
    }

    fn storage(&self) -> MutexGuard<'_, Storage> {
        self.storage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_known(&self) -> bool {
        let storage = self.storage();
        matches!(storage.contents, Contents::Known(_)) && storage.patches.is_empty()
            || self.layout.len() == 0
    }

    /// The elements in order, if all are known.
    pub fn known(&self) -> Option<Vec<f64>> {
        let storage = self.storage();
        match &storage.contents {
            _ if self.layout.len() == 0 => Some(Vec::new()),
            Contents::Known(values) if storage.patches.is_empty() => {
                Some(match self.layout.is_whole(storage.len) {
                    true => values.clone(),
                    false => self.layout.places().map(|place| values[place]).collect(),
                })
            }
            _ => None,
        }
    }

    pub fn get(&self, tape: &mut Tape, place: usize) -> Value {
        self.storage().get(tape, place)
    }

    pub fn set(&self, place: usize, value: Value) {
        self.storage().set(place, value);
    }

    pub fn contents(&self, tape: &mut Tape) -> Contents {
        self.known().map_or_else(|| Contents::Node(self.node(tape)), Contents::Known)
    }

    /// The node of its elements, in order.
    pub fn node(&self, tape: &mut Tape) -> Id {
        if let Some(values) = self.known() {
            return tape.array(&values);
        }
        let (mut storage, len) = (self.storage(), self.layout.len());
        if len == 1 {
            return storage.get(tape, self.layout.place(0)).node(tape);
        } else if len <= FEW && !storage.patches.is_empty() {
            let elements = self.layout.places().map(|place| storage.get(tape, place).node(tape));
            let (elements, zero) = (elements.enumerate().collect(), tape.literal(0.0));
            return tape.add(Node::Patch(zero, elements));
        }
        let id = storage.record(tape);
        match self.layout.is_whole(storage.len) {
            true => id,
            false => tape.add(Node::View(id, self.layout.merged())),
        }
    }

    /// Writes its elements, from those of a source in order. A single known value fills it.
    pub fn assign(&self, tape: &mut Tape, source: &Contents) {
        let mut storage = self.storage();
        let places = self.layout.places().enumerate();
        match source {
            Contents::Known(values)
                if self.layout.len() <= FEW || matches!(storage.contents, Contents::Known(_)) =>
            {
                places.for_each(|(k, place)| {
                    storage.set(place, Value::Known(values[k.min(values.len() - 1)]))
                })
            }
            &Contents::Node(id) if self.layout.len() <= FEW => {
                places.for_each(|(k, place)| storage.set(place, Value::Node(tape.element(id, k))))
            }
            _ => {
                let mut value = match source {
                    Contents::Known(values) => tape.array(values),
                    &Contents::Node(id) => id,
                };
                if !self.layout.is_whole(storage.len) {
                    let (base, layout) = (storage.record(tape), self.layout.merged());
                    value = tape.add(Node::Put { base, value, layout });
                }
                storage.contents = Contents::Node(value);
                storage.patches.clear();
            }
        }
    }
}
