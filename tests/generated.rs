//! The committed documents that are generated from the code are up to date.
//! `TEMPORA_REGENERATE=1 cargo test --test generated` rewrites them.
//!
//! This is a program of its own, so that what other tests register stays out of the documents.

#[path = "suite/convergence/studies.rs"]
mod studies;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use tempora::tools::{ConvergenceStudy, Manual};
use tempora::{IntegratorBuilder, ParameterList};

use studies::Study;

const ADVICE: &str = "is out of date: run `TEMPORA_REGENERATE=1 cargo test --test generated`";

/// A folder that holds generated files and nothing else.
struct Folder {
    path: PathBuf,
    is_rewritten: bool,
    files: usize,
}

impl Folder {
    fn open(name: &str) -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        let is_rewritten = std::env::var_os("TEMPORA_REGENERATE").is_some_and(|value| value == "1");
        if is_rewritten && path.exists() {
            fs::remove_dir_all(&path).unwrap();
        }
        Self { path, is_rewritten, files: 0 }
    }

    /// The file's text, after `write` has made it if the folder is being rewritten.
    fn file(&mut self, name: &str, write: impl FnOnce(&Path) -> std::io::Result<()>) -> String {
        let path = self.path.join(name);
        if self.is_rewritten {
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| write(&path)).unwrap();
        }
        self.files += 1;
        let text =
            fs::read_to_string(&path).unwrap_or_else(|_| panic!("{} {ADVICE}", path.display()));
        text.replace("\r\n", "\n")
    }

    fn holds(&mut self, name: &str, text: &str, agree: fn(&str, &str) -> bool) {
        let committed = self.file(name, |path| fs::write(path, text));
        assert!(agree(&committed, text), "{} {ADVICE}", self.path.join(name).display());
    }

    fn holds_nothing_else(self) {
        fn count(path: &Path) -> usize {
            fs::read_dir(path).map_or(1, |files| files.map(|it| count(&it.unwrap().path())).sum())
        }
        assert_eq!(count(&self.path), self.files, "{} {ADVICE}", self.path.display());
    }
}

/// The path of each setting in a JSON Schema, and of each of its options.
fn settings(schema: &str) -> BTreeSet<String> {
    fn walk(schema: &Value, path: &str, found: &mut BTreeSet<String>) {
        found.insert(path.to_owned());
        schema.as_array().into_iter().flatten().for_each(|part| walk(part, path, found));
        for (keyword, value) in schema.as_object().into_iter().flatten() {
            match (keyword.as_str(), value) {
                ("properties", Value::Object(settings)) => settings
                    .iter()
                    .for_each(|(name, it)| walk(it, &format!("{path}/{name}"), found)),
                ("enum", Value::Array(options)) => {
                    found.extend(options.iter().map(|option| format!("{path}: {option}")))
                }
                _ => walk(value, path, found),
            }
        }
    }
    let mut found = BTreeSet::new();
    walk(&serde_json::from_str(schema).unwrap(), "", &mut found);
    found
}

#[test]
fn the_parameter_reference() {
    let manual = Manual::new();
    // This comes first, so that regenerating can only add.
    let committed = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/reference/deck.schema.json");
    let (listed, found) =
        (settings(&fs::read_to_string(committed).unwrap()), settings(&manual.json_schema()));
    assert!(listed.contains("/Stepper Settings/Stepper Selection/Stepper Type: \"Implicit BDF\""));
    let removed: Vec<_> = listed.difference(&found).collect();
    assert!(removed.is_empty(), "these were released and must stay: {removed:#?}");

    let mut folder = Folder::open("docs/reference");
    let whole = [("index.html", manual.html()), ("deck.schema.json", manual.json_schema())];
    for (name, text) in
        manual.markdown().into_iter().chain(whole.map(|(name, text)| (name.into(), text)))
    {
        folder.holds(&name, &text, str::eq);
    }
    folder.holds_nothing_else();
}

const INTRODUCTION: &str = "# Convergence studies

Each method's order on x0' = x1, x1' = −x0 over [0, 10], against the exact solution: the slope of
error against step over the three finest runs that are not lost in rounding. A method's name leads
to its plot, with its stability region if it is a one-step method.

```sh
tempora convergence convergence/*/*.yaml                # repeats the studies
TEMPORA_REGENERATE=1 cargo test --test generated        # rewrites this folder from the registry
```

[Studying your own problem](../docs/guide/studies.md) explains the tool.
";

#[test]
fn the_convergence_studies() {
    let (mut folder, mut table, mut group) =
        (Folder::open("convergence"), INTRODUCTION.to_owned(), "");
    for study in studies::all() {
        let (text, stem) =
            (study.on_sine_cosine(), format!("{}/{}", study.group, slug(&study.name)));
        let builder =
            IntegratorBuilder::new(&ParameterList::from_text(&text, &stem).unwrap()).unwrap();
        let found = ConvergenceStudy::run(&builder, &*builder.model().unwrap()).unwrap();
        folder.holds(&format!("{stem}.yaml"), &text, str::eq);
        let plot = folder.file(&format!("{stem}.svg"), |path| found.plot(path));
        assert!(plot.contains(&format!("slope {}", found.expected_order)), "{stem}.svg {ADVICE}");
        if std::mem::replace(&mut group, study.group) != study.group {
            table += &format!("\n## {}{}\n\n", group[..1].to_uppercase(), &group[1..]);
            table += "| Method | Order | Measured | Stability | |\n|---|---|---|---|---|\n";
        }
        table += &row(&study, &found, &stem);
    }
    folder.holds("README.md", &table, agree_but_for_rounding);
    folder.holds_nothing_else();
}

fn slug(name: &str) -> String {
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase()
}

fn row(study: &Study, found: &ConvergenceStudy, stem: &str) -> String {
    let stability = match &found.stability_tableau {
        Some(tableau) if tableau.is_l_stable() => "L-stable",
        Some(tableau) if tableau.is_a_stable() => "A-stable",
        Some(_) => "Conditional",
        None => "",
    };
    let (name, order, measured) = (&study.name, found.expected_order, found.order.unwrap());
    format!(
        "| [{name}]({stem}.svg) | {order} | {measured:.1} | {stability} | [deck]({stem}.yaml) |\n"
    )
}

/// The finest errors hold some rounding, so a measured order's last digit depends on the machine.
fn agree_but_for_rounding(a: &str, b: &str) -> bool {
    let (a, b): (Vec<_>, Vec<_>) = (a.split(" | ").collect(), b.split(" | ").collect());
    let agree = |(a, b): (&&str, &&str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(a), Ok(b)) => (a - b).abs() < 0.25,
        _ => a == b,
    };
    a.len() == b.len() && a.iter().zip(&b).all(agree)
}
