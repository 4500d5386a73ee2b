//! Reading the data files that a deck names.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::root::Deck;
use crate::model::DataFile;
use crate::parameters::{InputError, Loaded, Sheet};

/// A data file as it was when the deck was checked.
#[derive(Debug)]
pub(crate) struct FileInUse {
    /// It is absolute.
    pub path: PathBuf,
    pub checksum: u32,
}

impl Deck {
    /// Every data file, with the path of its setting.
    pub(super) fn files_mut(&mut self) -> Vec<(Vec<String>, &mut DataFile)> {
        let of_responses = self.responses.iter_mut().filter_map(|(name, response)| {
            let path = ["Responses", name, "Data File"].map(String::from).to_vec();
            Some((path, response.data_file.as_mut()?))
        });
        self.model.typed.files_mut().into_iter().chain(of_responses).collect()
    }
}

/// Reads each file once, and gives one entry for each setting that names one. What cannot be read
/// is added to `mistakes`, and counts as a lost value.
pub(super) fn read(loaded: &mut Loaded<Deck>, mistakes: &mut Vec<InputError>) -> Vec<FileInUse> {
    let mut sheets: HashMap<PathBuf, Result<Arc<Sheet>, String>> = HashMap::new();
    let here = std::env::current_dir().unwrap_or_default();
    let mut files = Vec::new();
    for (setting, file) in loaded.value.files_mut() {
        let setting: Vec<_> = setting.iter().map(String::as_str).collect();
        let named = loaded.list.file_named(&setting, file.path());
        let path = std::path::absolute(&named).unwrap_or_else(|_| named.clone());
        let shown = path.strip_prefix(&here).ok().filter(|it| it.file_name().is_some());
        let open = || Sheet::open(&path, &shown.unwrap_or(&named).to_string_lossy()).map(Arc::new);
        match sheets.entry(path.clone()).or_insert_with(open) {
            Ok(sheet) => {
                files.push(FileInUse { path: path.clone(), checksum: sheet.checksum() });
                file.fill(path, sheet.clone());
            }
            Err(why) => {
                mistakes.push(InputError::at(&setting, why.as_str()).locate(&loaded.list));
                loaded.losses.add(&setting);
            }
        }
    }
    for (name, response) in &mut loaded.value.responses {
        let setting = ["Responses", name, "Data File"];
        if !loaded.losses.touches(&setting[..2])
            && let Err(why) = response.take_columns()
        {
            mistakes.push(InputError::at(&setting, why).locate(&loaded.list));
            loaded.losses.add(&setting);
        }
    }
    files
}
