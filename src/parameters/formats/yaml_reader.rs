//! YAML, with Teuchos's types, to a value that remembers its lines.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::Arc;

use saphyr_parser::{BufferedInput, Event, Marker, Parser, ScalarStyle, ScanError, Tag};

use super::arrays::{Gap, rejoin, rejoin_decimal_commas};
use super::{Break, Reading, dialect, limits, quotes};
use crate::parameters::error::{InputError, MOST_SHOWN, Remark, quoted};
use crate::parameters::place::{Place, Source};
use crate::parameters::tree::{Content, Flaw, Kind, ParameterList, ParameterValue};

/// A whole file, which may be in Teuchos's dialect.
pub fn read_deck(source: &Arc<Source>) -> Reading<ParameterValue> {
    read(source, &dialect::standardize(&quotes::straighten_yaml(&source.text)))
}

/// One value, in which `a:b` is a text.
pub fn read_value(source: &Arc<Source>) -> Reading<ParameterValue> {
    read(source, &quotes::straighten_yaml(&source.text))
}

/// `text` has the lines of the source.
fn read(source: &Arc<Source>, text: &str) -> Reading<ParameterValue> {
    let allowance = Cell::new(0_usize);
    let mut chars = text.chars();
    let mut rationed = std::iter::from_fn(|| {
        allowance.set(allowance.get().checked_sub(1)?);
        chars.next()
    });
    let mut reader = Reader {
        source,
        parser: Parser::new_from_iter(&mut rationed),
        allowance: &allowance,
        anchors: HashMap::new(),
        used: Size::default(),
        path: Vec::new(),
        last_plain_end: None,
        mistakes: Vec::new(),
    };
    match reader.document() {
        Ok(document) => Ok((document, reader.mistakes)),
        Err(malformed) => Err(InputError([reader.mistakes, malformed.0].concat())),
    }
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    parser: Parser<'a, BufferedInput<&'a mut dyn Iterator<Item = char>>>,
    /// How many more characters the parser may read before it gives its next event.
    allowance: &'a Cell<usize>,
    anchors: HashMap<usize, (ParameterValue, Size)>,
    used: Size,
    path: Vec<String>,
    /// The line and column just past the last event, if that was a scalar without quotes.
    last_plain_end: Option<(usize, usize)>,
    mistakes: Vec<Remark>,
}

/// An event of the parser, where it starts, and what separates it from a scalar just before.
struct Token<'a> {
    event: Event<'a>,
    start: Marker,
    gap: Gap,
}

#[derive(Clone, Copy, Default)]
struct Size {
    values: usize,
    bytes: usize,
    depth: usize,
}

impl Size {
    fn of(value: &ParameterValue) -> Self {
        let add = |sum: Self, (name, child): (&str, &ParameterValue)| {
            let size = Self::of(child);
            Self {
                values: sum.values + size.values,
                bytes: sum.bytes + size.bytes + name.len(),
                depth: sum.depth.max(size.depth + 1),
            }
        };
        let one = Self { values: 1, bytes: 0, depth: 0 };
        match &value.content {
            Content::Scalar(scalar) => Self { bytes: scalar.text.len(), ..one },
            Content::Array(items) => items.iter().map(|item| ("", item)).fold(one, add),
            Content::List(list) => list.names().zip(list.entries.values()).fold(one, add),
        }
    }
}

impl<'a> Reader<'a> {
    /// The one document. Empty ones, as after a stray `---`, do not count.
    fn document(&mut self) -> Result<ParameterValue, InputError> {
        let mut document = ParameterValue::from(ParameterList::new());
        loop {
            let token = self.next()?;
            match token.event {
                Event::StreamEnd => return Ok(document),
                Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd => {}
                _ => {
                    let start = token.start;
                    let value = self.value(token)?;
                    if document.is_empty() {
                        document = value;
                    } else if !value.is_empty() {
                        return Err(
                            self.error(start, "a second YAML document starts here; a deck is one")
                        );
                    }
                }
            }
        }
    }

    fn next(&mut self) -> Result<Token<'a>, InputError> {
        self.allowance.set(limits::LOOKAHEAD);
        let next = self.parser.next_event();
        if self.allowance.get() == 0 {
            return Err(InputError::new(format!("{}: {}", self.source.name, limits::too_long())));
        }
        let (event, span) = match next {
            Some(result) => result.map_err(|error| self.syntax_error(&error))?,
            None => return Err(InputError::new(format!("{}: ends too soon", self.source.name))),
        };
        let (line, column) = (span.start.line(), span.start.col());
        let gap = match self.last_plain_end.take() {
            Some(end) if end == (line, column.wrapping_sub(1)) => Gap::Comma,
            Some((end_line, _)) if end_line == line => Gap::CommaAndSpace,
            _ => Gap::Other,
        };
        if let Event::Scalar(text, ScalarStyle::Plain, ..) = &event {
            self.last_plain_end = Some((line, column + text.chars().count()));
        }
        Ok(Token { event, start: span.start, gap })
    }

    fn value(
        &mut self,
        Token { event, start, .. }: Token<'a>,
    ) -> Result<ParameterValue, InputError> {
        self.spend(Size { values: 1, bytes: 0, depth: 0 }, start, false)?;
        let misreading = match &event {
            Event::Scalar(text, style, _, tag) => scalar_flaw(text, *style, tag.as_deref()),
            _ => None,
        };
        let (mut value, anchor): (ParameterValue, _) = match event {
            Event::Scalar(text, ScalarStyle::Plain, anchor, _) if text.is_empty() => {
                (ParameterList::new().into(), anchor)
            }
            Event::Scalar(text, style, anchor, _) => {
                let kind = if style == ScalarStyle::Plain {
                    dialect::plain_kind(&text)
                } else {
                    Kind::Text
                };
                (ParameterValue::scalar(&*text, kind), anchor)
            }
            Event::SequenceStart(anchor, _) => (self.array()?.into(), anchor),
            Event::MappingStart(anchor, _) => (self.list()?.into(), anchor),
            Event::Alias(anchor) => (self.alias(anchor, start)?, 0),
            _ => return Err(self.error(start, "expected a value")),
        };
        if let Some(why) = misreading {
            let place = self.source.line(start.line());
            self.note(Remark::new(&self.path, Some(&place), why));
            value.flaw = Some(Flaw::Garbled);
        }
        if anchor != 0 {
            let size = Size::of(&value);
            self.spend(size, start, true)?;
            self.anchors.insert(anchor, (value.clone(), size));
        }
        Ok(value.placed(Some(self.source.line(start.line()))))
    }

    fn alias(&mut self, anchor: usize, start: Marker) -> Result<ParameterValue, InputError> {
        let Some(&(_, size)) = self.anchors.get(&anchor) else {
            return Err(self.error(start, "this alias stands inside the value that it names"));
        };
        self.spend(size, start, true)?;
        Ok(self.anchors[&anchor].0.clone())
    }

    fn spend(&mut self, size: Size, start: Marker, is_copy: bool) -> Result<(), InputError> {
        self.used.values += size.values;
        self.used.bytes += size.bytes;
        let why = if self.path.len() + size.depth > limits::DEPTH {
            limits::too_deep()
        } else if self.used.values > limits::VALUES {
            limits::too_many()
        } else if self.used.bytes > limits::BYTES {
            limits::too_large()
        } else {
            return Ok(());
        };
        Err(self
            .error(start, if is_copy { format!("with its aliases expanded, {why}") } else { why }))
    }

    fn child(&mut self, name: String, token: Token<'a>) -> Result<ParameterValue, InputError> {
        self.path.push(name);
        let value = self.value(token);
        self.path.pop();
        value
    }

    fn array(&mut self) -> Result<Vec<ParameterValue>, InputError> {
        let (mut items, mut gaps) = (Vec::new(), Vec::new());
        loop {
            let token = self.next()?;
            if token.event == Event::SequenceEnd {
                return Ok(rejoin_decimal_commas(items, &gaps));
            }
            gaps.push(if items.is_empty() { Gap::Other } else { token.gap });
            let mut item = self.child(items.len().to_string(), token)?;
            // In `[y, no]` the words are names, and must be written back as they are.
            if let Content::Scalar(scalar) = &mut item.content
                && ["yes", "no"].iter().any(|word| word.eq_ignore_ascii_case(&scalar.text))
            {
                scalar.kind = Kind::Text;
            }
            items.push(item);
        }
    }

    fn list(&mut self) -> Result<ParameterList, InputError> {
        let mut list = ParameterList::new();
        let mut inherited = Vec::new();
        loop {
            let Token { event, start, gap } = self.next()?;
            let (name, style) = match event {
                Event::MappingEnd => break,
                Event::Scalar(name, style, ..) => (String::from(&*name), style),
                _ => return Err(self.error(start, "expected a name before the colon")),
            };
            self.used.values += 1;
            let token = self.next()?;
            let has_value = !matches!(&token.event, Event::Scalar(text, ScalarStyle::Plain, ..) if text.is_empty());
            let value =
                self.child(name.clone(), token)?.placed(Some(self.source.line(start.line())));
            if name == "<<" && style == ScalarStyle::Plain {
                inherited.push(value);
            } else if has_value || !self.continues_last(&mut list, &name, gap) {
                self.insert(&mut list, name, value);
            }
        }
        inherited.into_iter().for_each(|value| self.inherit(&mut list, value));
        Ok(list)
    }

    /// YAML reads `{a: 1,5}` and `{a: max(b, c)}` as two entries, the second with no value.
    fn continues_last(&mut self, list: &mut ParameterList, name: &str, gap: Gap) -> bool {
        let Some((last_name, last)) = list.entries.last_mut().filter(|_| gap != Gap::Other) else {
            return false;
        };
        let text = last.as_text().unwrap_or_default();
        let is_digit = |c: char| c.is_ascii_digit();
        if gap == Gap::Comma && text.ends_with(is_digit) && name.starts_with(is_digit) {
            rejoin(last, name);
            return true;
        }
        let why = if text.matches('(').count() > text.matches(')').count() {
            match last.place.as_ref().and_then(Place::broken_item) {
                Some(message) => message.to_owned(),
                None => format!(
                    "a comma inside `{{...}}` cuts {} short; put the expression in quotes",
                    quoted(text)
                ),
            }
        } else if text.ends_with(is_digit) && name.starts_with(is_digit) {
            let whole = quoted(&format!("{text}, {name}"));
            format!(
                "a comma cuts {whole} in two; write a decimal point for a decimal comma, and several values in `[...]`"
            )
        } else {
            return false;
        };
        self.complain(last_name, last, why);
        // Further pieces then belong to it without the whole text being searched again.
        *last =
            ParameterValue { flaw: Some(Flaw::Garbled), place: last.place.take(), .."(".into() };
        true
    }

    fn insert(&mut self, list: &mut ParameterList, name: String, value: ParameterValue) {
        if let Some(first) = list.entries.get_mut(&name) {
            let line = first.place.as_ref().map_or(0, |place| place.line);
            self.complain(&name, &value, format!("repeated; it is already set on line {line}"));
            first.absorb(value);
        } else {
            list.entries.insert(name, value);
        }
    }

    /// Applies the merge key `<<`, whose entries yield to the list's own.
    fn inherit(&mut self, list: &mut ParameterList, value: ParameterValue) {
        match value.content {
            Content::List(other) => other.entries.into_iter().for_each(|(name, value)| {
                list.entries.entry(name).or_insert(value);
            }),
            Content::Array(others) => {
                others.into_iter().for_each(|other| self.inherit(list, other))
            }
            Content::Scalar(_) => self.complain("<<", &value, value.is_not("a list to merge")),
        }
    }

    fn complain(&mut self, name: &str, value: &ParameterValue, why: String) {
        let path: Vec<_> = self.path.iter().map(String::as_str).chain([name]).collect();
        self.note(Remark::new(&path, value.place.as_ref(), why));
    }

    fn note(&mut self, mistake: Remark) {
        let is_new = self.mistakes.last().is_none_or(|last| last.path != mistake.path);
        if is_new && self.mistakes.len() <= MOST_SHOWN {
            self.mistakes.push(mistake);
        }
    }

    fn error(&self, at: Marker, why: impl Into<String>) -> InputError {
        InputError::on(self.source.line(at.line()), why)
    }

    fn syntax_error(&self, error: &ScanError) -> InputError {
        let place = self.source.line(error.marker().line());
        let nearby = [place.line, place.line + 1].map(|line| self.source.line(line));
        let info = error.info();
        if info.contains("recursion limit") {
            return InputError::on(place, limits::too_deep());
        }
        if let Some(tabbed) = nearby.into_iter().find(|place| place.text().contains('\t')) {
            return InputError::on(tabbed, "this line is indented with a tab; YAML needs spaces");
        }
        let breaks = self.source.breaks();
        if quotes::hint(place.text()).is_none() && place.broken_item().is_some() {
            let no_path: &[&str] = &[];
            let remark =
                |it: &Break| Remark::new(no_path, Some(&self.source.line(it.line)), &it.message);
            // Those on earlier lines may be among the mistakes that were read past.
            let is_new = |it: &&Break| {
                it.line >= place.line
                    || self.mistakes.iter().all(|known| known.message != it.message)
            };
            return InputError(breaks.iter().filter(is_new).map(remark).collect());
        }
        let hint = if let Some(hint) = quotes::hint(place.text()) {
            hint
        } else if info.contains("sequence entries are not allowed") {
            "; `- ` begins an array item, so write a leading minus with no space after it"
        } else if info.contains("mapping values") || info.contains("expected key") {
            "; check the indentation, and that a space follows each colon here and on the line before"
        } else if info.contains("anchor") {
            "; put quotes around a value that starts with `*` or `&`"
        } else {
            ""
        };
        InputError::on(place, format!("not valid YAML: {info}{hint}"))
    }
}

/// What is wrong with a scalar that YAML reads, but not as it was meant.
fn scalar_flaw(text: &str, style: ScalarStyle, tag: Option<&Tag>) -> Option<&'static str> {
    if tag.is_some_and(|tag| !tag.is_yaml_core_schema()) {
        Some("YAML takes a leading `!` for a tag; for negation write `not`")
    } else if style == ScalarStyle::Plain && text.starts_with(quotes::is_curly) {
        Some("this curly quote is not closed on its line; use straight quotes")
    } else {
        None
    }
}
