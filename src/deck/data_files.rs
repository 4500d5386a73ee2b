//! Reading the data files that a deck names.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::root::Deck;
use crate::model::DataFile;
use crate::parameters::{InputError, Loaded, Sheet};

impl Deck {
    /// Every data file, with the path of its setting.
    pub fn files_mut(&mut self) -> Vec<(Vec<String>, &mut DataFile)> {
        self.model.typed.files_mut()
    }
}

/// Reads each file once, and gives the mistakes. A file that cannot be read counts as a lost value.
pub(super) fn read(loaded: &mut Loaded<Deck>) -> Vec<InputError> {
    let mut sheets: HashMap<PathBuf, Result<Arc<Sheet>, String>> = HashMap::new();
    let here = std::env::current_dir().unwrap_or_default();
    let mut mistakes = Vec::new();
    for (setting, file) in loaded.value.files_mut() {
        let setting: Vec<_> = setting.iter().map(String::as_str).collect();
        let path = loaded.list.file_named(&setting, file.path());
        let whole = std::path::absolute(&path).unwrap_or_else(|_| path.clone());
        let shown = whole.strip_prefix(&here).unwrap_or(&path).display().to_string();
        let open = || Sheet::open(&whole, &shown).map(Arc::new);
        match sheets.entry(whole.clone()).or_insert_with(open) {
            Ok(sheet) => file.fill(whole, sheet.clone()),
            Err(why) => {
                mistakes.push(InputError::at(&setting, why.as_str()).locate(&loaded.list));
                loaded.losses.add(&setting);
            }
        }
    }
    mistakes
}
