//! Lists to and from YAML, Teuchos XML and serde.

mod arrays;
mod decode;
mod dialect;
mod flow;
mod limits;
mod quotes;
mod root;
mod serde;
mod xml_reader;
mod xml_writer;
mod yaml_reader;
mod yaml_writer;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub(super) use arrays::teuchos_array;
pub(super) use decode::plain_text;
pub(super) use flow::{Break, breaks};

use super::error::{InputError, Remark, quoted};
use super::tree::{Content, ParameterList, ParameterValue};

/// What a reader made of a well-formed file, and the mistakes that it read past.
type Reading<T> = Result<(T, Vec<Remark>), InputError>;

impl ParameterList {
    /// The size of the largest deck.
    pub(crate) const MOST_BYTES: usize = limits::BYTES;

    /// Reads a deck in YAML or Teuchos XML, which are told apart by their content. The data files that it
    /// names are relative to its folder.
    ///
    /// # Errors
    /// When the file cannot be read, is malformed, or is past the limits on size and nesting.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, InputError> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let (list, flaws) = Self::read(&Self::bytes_of(path)?, &name, folder_of(path))?;
        InputError::unless_empty(flaws).map(|()| list)
    }

    /// The contents of a deck's file, up to just past the limit on its size.
    pub(crate) fn bytes_of(path: &Path) -> Result<Vec<u8>, InputError> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(Self::MOST_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| InputError::new(format!("cannot read {}: {error}", path.display())))?;
        Ok(bytes)
    }

    /// Reads a deck from text, as [`from_file`](Self::from_file) does. Messages call it `name`.
    pub fn from_text(text: &str, name: &str) -> Result<Self, InputError> {
        Self::from_bytes(text.as_bytes(), name)
    }

    /// Reads a deck from the bytes of a file, in UTF-8, UTF-16, UTF-32 or a Windows code page.
    pub fn from_bytes(bytes: &[u8], name: &str) -> Result<Self, InputError> {
        let (list, flaws) = Self::read(bytes, name, PathBuf::new())?;
        InputError::unless_empty(flaws).map(|()| list)
    }

    /// As [`from_bytes`](Self::from_bytes), but only a malformed file is an error. Mistakes such as
    /// a repeated name come beside the list, which is then good only for finding further ones.
    /// `name` is the file's path, if the bytes are a file's.
    #[cfg(any(test, feature = "cli"))]
    pub(crate) fn read_past_flaws(
        bytes: &[u8],
        name: &str,
    ) -> Result<(Self, Option<InputError>), InputError> {
        let (list, flaws) = Self::read(bytes, name, folder_of(Path::new(name)))?;
        Ok((list, InputError::unless_empty(flaws).err()))
    }

    fn read(bytes: &[u8], name: &str, folder: PathBuf) -> Reading<Self> {
        let source = decode::decode(bytes, name, folder)?;
        let start = source.text.trim_start();
        if start.starts_with('<') && !start.starts_with("<<") {
            return xml_reader::read(&source);
        }
        let (value, flaws) = yaml_reader::read_deck(&source)?;
        match value.content {
            Content::List(list) => {
                Ok((root::unwrap(*list, root::has_directive(&source.text)), flaws))
            }
            _ => {
                let place = value.place.clone().unwrap_or_else(|| source.line(1));
                Err(InputError::on(place, value.is_not("a deck of `name: value` lines")))
            }
        }
    }

    /// Applies an override such as `Integrator Settings/Final Time=10`, whose value is YAML.
    ///
    /// # Errors
    /// When it has no `=`, or its value is malformed.
    pub fn assign(&mut self, assignment: &str) -> Result<(), InputError> {
        let decode = |text: &str| decode::decode(text.as_bytes(), "override", PathBuf::new());
        let source = decode(assignment)?;
        let malformed = |why| InputError::new(format!("the override {} {why}", quoted(assignment)));
        let (path, text) =
            source.text.split_once('=').ok_or_else(|| malformed("is not `List/Name=value`"))?;
        let names = self.below_root(path);
        if names.iter().any(String::is_empty) || names.len() > limits::DEPTH {
            return Err(malformed("has an empty name or too many names in its path"));
        }
        let text = decode(text.trim())?;
        let (value, flaws) = yaml_reader::read_value(&text)?;
        InputError::unless_empty(flaws)?;
        // The value is about to lose its line, from which the cure is made.
        if let Some(message) = text.line(1).broken_item() {
            return Err(InputError::on(text.line(1), message));
        }
        self.put(&names, without_places(value));
        Ok(())
    }

    /// The list as YAML.
    pub fn to_yaml(&self) -> String {
        if root::is_wrapped(self, false) {
            self.to_teuchos_yaml()
        } else {
            yaml_writer::write(self, 0)
        }
    }

    /// The list as Teuchos writes YAML: with a header, and under one top-level key.
    pub fn to_teuchos_yaml(&self) -> String {
        format!("%YAML 1.1\n---\n{}:\n{}...\n", root::ANONYMOUS, yaml_writer::write(self, 1))
    }

    /// The list as Teuchos XML.
    pub fn to_xml(&self) -> String {
        xml_writer::write(self)
    }
}

/// What the paths in a deck are relative to. One that comes through a pipe or as `/dev/stdin` has
/// only the working directory.
fn folder_of(deck: &Path) -> PathBuf {
    let is_stream =
        !deck.is_file() || deck == Path::new("/dev/stdin") || deck.starts_with("/dev/fd");
    // The working directory may change before the files are read.
    let whole = std::path::absolute(deck).ok().filter(|_| !is_stream);
    whole.as_deref().and_then(Path::parent).map(Path::to_owned).unwrap_or_default()
}

fn without_places(mut value: ParameterValue) -> ParameterValue {
    fn clear(value: &mut ParameterValue) {
        value.place = None;
        match &mut value.content {
            Content::Scalar(_) => {}
            Content::Array(items) => items.iter_mut().for_each(clear),
            Content::List(list) => list.entries.values_mut().for_each(clear),
        }
    }
    clear(&mut value);
    value
}
