//! Reads the public items out of the source, by following `pub mod` and `pub use`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use quote::ToTokens;
use syn::{Attribute, Fields, ImplItem, Item, TraitItem, UseTree, Visibility};

const FROM_PRIVATE_TYPES: [&str; 2] = ["impl From<Flaw>", "impl From<&LinearError>"];

type ModulePath = Vec<String>;

/// The items of each module.
#[derive(Default)]
struct Crate(BTreeMap<ModulePath, Vec<Item>>);

/// One line for each public item, field, variant, method and trait implementation.
pub fn listing(source: &Path) -> BTreeSet<String> {
    let (mut all, mut lines) = (Crate::default(), BTreeSet::new());
    all.read(source, &source.join("lib.rs"), Vec::new());
    all.list(&[], "tempora", &mut lines);
    lines.extend(all.0.values().flatten().filter_map(exported_macro));
    lines
}

/// An exported macro's name and the pattern of its first rule.
fn exported_macro(item: &Item) -> Option<String> {
    let Item::Macro(it) = item else { return None };
    let pattern = it.mac.tokens.clone().into_iter().next()?;
    let is_exported = it.attrs.iter().any(|it| it.path().is_ident("macro_export"));
    is_exported.then(|| format!("tempora::{}!: macro {}", text(&it.ident), text(pattern)))
}

fn text(tokens: impl ToTokens) -> String {
    let tidy = [
        (" ,", ","),
        (" :", ":"),
        (":: ", "::"),
        (" <", "<"),
        ("< ", "<"),
        (" >", ">"),
        ("& ", "&"),
        (" (", "("),
        (",)", ")"),
    ];
    tidy.iter()
        .fold(tokens.to_token_stream().to_string(), |text, (from, to)| text.replace(from, to))
}

fn is_public(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    matches!(visibility, Visibility::Public(_)) && !is_hidden(attributes)
}

fn is_hidden(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|it| text(&it.meta) == "doc(hidden)")
}

/// The attributes that users can depend on.
fn promises(attributes: &[Attribute]) -> String {
    let kept = attributes.iter().filter(|it| {
        ["derive", "non_exhaustive", "cfg"].iter().any(|name| it.path().is_ident(name))
    });
    kept.map(|it| format!(" #[{}]", text(&it.meta))).collect()
}

/// The full path of each name that a `use` brings in.
fn leaves(tree: &UseTree, path: &[String]) -> Vec<ModulePath> {
    let with = |name: &syn::Ident| [path, &[name.to_string()]].concat();
    match tree {
        UseTree::Path(step) if step.ident == "crate" => leaves(&step.tree, &[]),
        UseTree::Path(step) if step.ident == "super" => leaves(&step.tree, &path[..path.len() - 1]),
        UseTree::Path(step) => leaves(&step.tree, &with(&step.ident)),
        UseTree::Name(leaf) => vec![with(&leaf.ident)],
        UseTree::Group(group) => group.items.iter().flat_map(|tree| leaves(tree, path)).collect(),
        UseTree::Rename(_) | UseTree::Glob(_) => Vec::new(),
    }
}

fn name_of(item: &Item) -> Option<(&syn::Ident, bool)> {
    Some(match item {
        Item::Struct(it) => (&it.ident, is_public(&it.vis, &it.attrs)),
        Item::Enum(it) => (&it.ident, is_public(&it.vis, &it.attrs)),
        Item::Trait(it) => (&it.ident, is_public(&it.vis, &it.attrs)),
        Item::Type(it) => (&it.ident, is_public(&it.vis, &it.attrs)),
        Item::Const(it) => (&it.ident, is_public(&it.vis, &it.attrs)),
        Item::Fn(it) => (&it.sig.ident, is_public(&it.vis, &it.attrs)),
        _ => return None,
    })
}

impl Crate {
    fn read(&mut self, folder: &Path, file: &Path, path: ModulePath) {
        let items = syn::parse_file(&std::fs::read_to_string(file).unwrap()).unwrap().items;
        for item in &items {
            let Item::Mod(module) = item else { continue };
            let (name, inner) = (module.ident.to_string(), folder.join(module.ident.to_string()));
            let file = [inner.with_extension("rs"), inner.join("mod.rs")]
                .into_iter()
                .find(|file| file.exists());
            if let (Some(file), None) = (file, &module.content) {
                self.read(&inner, &file, [&path[..], &[name]].concat());
            }
        }
        self.0.insert(path, items);
    }

    /// Where the item at a path is defined.
    fn resolve(&self, path: &[String]) -> Option<(ModulePath, &Item)> {
        let (name, module) = path.split_last()?;
        self.0.get(module)?.iter().find_map(|item| match item {
            Item::Use(it) => self
                .resolve(leaves(&it.tree, module).iter().find(|leaf| leaf.last() == Some(name))?),
            _ => (name_of(item)?.0 == name).then(|| (path.to_vec(), item)),
        })
    }

    fn list(&self, module: &[String], prefix: &str, lines: &mut BTreeSet<String>) {
        for item in &self.0[module] {
            let paths = match item {
                Item::Mod(it) if is_public(&it.vis, &it.attrs) => {
                    self.list(
                        &[module, &[it.ident.to_string()]].concat(),
                        &format!("{prefix}::{}", it.ident),
                        lines,
                    );
                    continue;
                }
                Item::Use(it) if is_public(&it.vis, &it.attrs) => {
                    assert!(!text(it).contains('*'), "name each export: {}", text(it));
                    leaves(&it.tree, module)
                }
                _ => name_of(item)
                    .filter(|it| it.1)
                    .map(|it| [module, &[it.0.to_string()]].concat())
                    .into_iter()
                    .collect(),
            };
            for path in paths {
                let found = self
                    .resolve(&path)
                    .map(|(home, item)| [parts(item), self.implementations(&home)].concat());
                let name = &path[path.len() - 1];
                lines.extend(
                    found
                        .unwrap_or(vec!["macro".into()])
                        .iter()
                        .map(|part| format!("{prefix}::{name}: {part}")),
                );
            }
        }
    }

    fn implementations(&self, home: &[String]) -> Vec<String> {
        let mut parts = Vec::new();
        for (module, item) in
            self.0.iter().flat_map(|(module, items)| items.iter().map(move |item| (module, item)))
        {
            let Item::Impl(block) = item else { continue };
            let syn::Type::Path(target) = &*block.self_ty else { continue };
            let path = [&module[..], &[target.path.segments[0].ident.to_string()]].concat();
            if path.last() != home.last()
                || self.resolve(&path).is_none_or(|(found, _)| found != home)
            {
                continue;
            }
            let traits = block.trait_.iter().map(|(_, name, _)| format!("impl {}", text(name)));
            parts.extend(traits.filter(|it| !FROM_PRIVATE_TYPES.contains(&it.as_str())));
            parts.extend(block.items.iter().filter_map(|item| match item {
                ImplItem::Fn(it) if is_public(&it.vis, &it.attrs) => {
                    Some(text(&it.sig) + &promises(&it.attrs))
                }
                _ => None,
            }));
        }
        parts
    }
}

fn parts(item: &Item) -> Vec<String> {
    let (head, rest): (String, Vec<String>) = match item {
        Item::Struct(it) => {
            let public = it.fields.iter().filter(|field| is_public(&field.vis, &field.attrs));
            let name = |field: &syn::Field| field.ident.as_ref().map_or("_".into(), text);
            let fields = public.map(|field| format!("field {}: {}", name(field), text(&field.ty)));
            (format!("struct{}{}", text(&it.generics), promises(&it.attrs)), fields.collect())
        }
        Item::Enum(it) => {
            let types = |fields: &Fields| {
                fields.iter().map(|field| format!(" {}", text(&field.ty))).collect::<String>()
            };
            let variants = it
                .variants
                .iter()
                .map(|variant| format!("variant {}{}", variant.ident, types(&variant.fields)));
            (format!("enum{}{}", text(&it.generics), promises(&it.attrs)), variants.collect())
        }
        Item::Trait(it) => {
            let members = it.items.iter().filter_map(|member| match member {
                TraitItem::Fn(it) if !is_hidden(&it.attrs) => Some(format!(
                    "{} {}",
                    if it.default.is_some() { "provided" } else { "required" },
                    text(&it.sig)
                )),
                TraitItem::Const(it) if !is_hidden(&it.attrs) => {
                    Some(format!("const {}: {}", it.ident, text(&it.ty)))
                }
                TraitItem::Type(it) => {
                    Some(format!("type {}{}: {}", it.ident, text(&it.generics), text(&it.bounds)))
                }
                _ => None,
            });
            (
                format!("trait{} where Self: {}", text(&it.generics), text(&it.supertraits)),
                members.collect(),
            )
        }
        Item::Fn(it) => (text(&it.sig), Vec::new()),
        Item::Type(it) => (format!("type = {}", text(&it.ty)), Vec::new()),
        Item::Const(it) => (format!("const: {}", text(&it.ty)), Vec::new()),
        _ => Default::default(),
    };
    [vec![head], rest].concat()
}
