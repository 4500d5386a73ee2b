//! The flat record behind adjoint checkpoints and restart files.

/// A sequence of numbers that is either being written or being read back.
///
/// A component lists its state once, in one `persist` method that serves both directions, so
/// saving and loading cannot drift apart.
#[derive(Debug, Clone, Default)]
pub struct Archive {
    words: Vec<f64>,
    /// The next word to read; `None` while saving.
    cursor: Option<usize>,
    damaged: bool,
}

impl Archive {
    pub(crate) fn saving() -> Self {
        Self::default()
    }

    pub(crate) fn loading(words: Vec<f64>) -> Self {
        Self { words, cursor: Some(0), damaged: false }
    }

    pub(crate) fn into_words(self) -> Vec<f64> {
        self.words
    }

    /// Whether loading read exactly what was saved.
    pub(crate) fn is_exhausted(&self) -> bool {
        !self.damaged && self.cursor == Some(self.words.len())
    }

    /// Whether values flow from the archive into the component.
    pub fn is_loading(&self) -> bool {
        self.cursor.is_some()
    }

    /// Saves or loads a slice whose length the component already knows.
    pub fn numbers(&mut self, values: &mut [f64]) {
        let Some(cursor) = &mut self.cursor else {
            return self.words.extend_from_slice(values);
        };
        match self.words.get(*cursor..*cursor + values.len()) {
            Some(saved) => {
                values.copy_from_slice(saved);
                *cursor += saved.len();
            }
            None => self.damaged = true,
        }
    }

    /// Saves or loads one number.
    pub fn number(&mut self, value: &mut f64) {
        self.numbers(std::slice::from_mut(value));
    }

    /// Saves or loads a count.
    pub fn count(&mut self, value: &mut usize) {
        self.index(value, usize::MAX);
    }

    /// Saves or loads a count that may not pass `largest`, as when it indexes an array.
    pub fn index(&mut self, value: &mut usize, largest: usize) {
        let mut word = *value as f64;
        self.number(&mut word);
        self.damaged |= word as usize > largest;
        *value = largest.min(word as usize);
    }

    /// Saves or loads a flag.
    pub fn flag(&mut self, value: &mut bool) {
        let mut word = usize::from(*value);
        self.index(&mut word, 1);
        *value = word == 1;
    }

    /// Saves or loads a vector together with its length.
    pub fn vector(&mut self, values: &mut Vec<f64>) {
        let mut len = values.len();
        let largest = if self.is_loading() { self.words.len() } else { len };
        self.index(&mut len, largest);
        values.resize(len, 0.0);
        self.numbers(values);
    }
}
