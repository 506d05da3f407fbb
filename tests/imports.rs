//! Holds `src/` to the table of modules in `docs/architecture.md`: imports point down it only, and
//! no sibling modules import each other in a circle. Test code and doc links are exempt.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};

/// Path segments. A module's name starts below the crate root, whose own is empty.
type Name = Vec<String>;
/// Reads a file, given its path from `src/`.
type Read<'a> = &'a dyn Fn(&str) -> Option<String>;

#[test]
fn imports_follow_the_table_of_modules() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let rows = table_rows(&std::fs::read_to_string(root.join("docs/architecture.md")).unwrap());
    let read = |file: &str| std::fs::read_to_string(root.join("src").join(file)).ok();
    let faults = ["lib.rs", "main.rs"].map(|file| Crate::load(file, &read).faults(&rows)).concat();
    assert!(faults.is_empty(), "see Modules in docs/architecture.md:\n{}", faults.join("\n"));
}

/// The row of each module, from 0 at the top.
fn table_rows(page: &str) -> BTreeMap<String, usize> {
    let section = page.lines().skip_while(|line| line.trim_end() != "## Modules").skip(1);
    let table = section
        .take_while(|line| !line.starts_with("## "))
        .skip_while(|line| !line.starts_with('|'))
        .take_while(|line| line.starts_with('|'));
    let mut rows = BTreeMap::new();
    for (row, line) in table.enumerate() {
        for name in line.split('|').nth(1).unwrap().split('`').skip(1).step_by(2) {
            let earlier = rows.insert(name.trim_end_matches('/').to_owned(), row);
            assert!(earlier.is_none(), "`{name}` is in the table of modules twice");
        }
    }
    assert!(!rows.is_empty(), "there is no table under `## Modules`");
    rows
}

#[derive(Default)]
struct Module {
    file: String,
    /// What each name that a `use` brings in stands for.
    aliases: BTreeMap<String, Name>,
    /// Every path in its code, as written.
    paths: BTreeSet<Name>,
    /// What it imports with `*`.
    globs: Vec<Name>,
}

struct Crate(BTreeMap<Name, Module>);

impl Crate {
    fn load(root_file: &str, read: Read<'_>) -> Self {
        let root = Module { file: root_file.to_owned(), ..Module::default() };
        let mut loader =
            Loader { read, modules: BTreeMap::from([(Name::new(), root)]), current: Name::new() };
        loader.visit_file(&parse(root_file, &read(root_file).expect("the crate has a root")));
        Self(loader.modules)
    }

    fn faults(&self, rows: &BTreeMap<String, usize>) -> Vec<String> {
        let mut faults = BTreeSet::new();
        // An import from one sibling, or anything inside it, to another; and an example of it.
        let mut imports: BTreeMap<(Name, Name), String> = BTreeMap::new();
        for (name, module) in &self.0 {
            let top = name.first().map_or(module.file.trim_end_matches(".rs"), String::as_str);
            if top != "lib" && !rows.contains_key(top) {
                faults.insert(format!("missing from the table: {top}"));
            }
            let place = |path: &Name| format!("src/{} uses {}", module.file, path.join("::"));
            for path in &module.globs {
                if self.resolve(name, path, &mut Vec::new()).is_some() {
                    faults.insert(format!("cannot be followed: {}::*", place(path)));
                }
            }
            // Backwards, so that an example is the `use` itself rather than a type that it brings in.
            for path in module.paths.iter().rev() {
                let mut reached = Vec::new();
                self.resolve(name, path, &mut reached);
                for (from, to) in reached.iter().filter_map(|target| siblings(name, target)) {
                    let row = |name: &Name| rows.get(&name.join("::"));
                    if row(&from).zip(row(&to)).is_some_and(|(from, to)| to < from) {
                        faults.insert(format!("up from {} to {}: {}", from[0], to[0], place(path)));
                    } else {
                        imports.entry((from, to)).or_insert_with(|| place(path));
                    }
                }
            }
        }
        for ((from, to), example) in &imports {
            if reaches(&imports, to, from) {
                let (from, to) = (from.join("::"), to.join("::"));
                faults.insert(format!("circle through {from} and {to}: {example}"));
            }
        }
        faults.into_iter().collect()
    }

    /// Follows `path` as written in `start`, through re-exports, and notes each module that it
    /// enters. Returns the module that the whole path names, if it names one.
    fn resolve(&self, start: &Name, path: &[String], reached: &mut Vec<Name>) -> Option<Name> {
        let mut current = start.clone();
        for segment in path {
            let child = [&current[..], std::slice::from_ref(segment)].concat();
            current = match segment.as_str() {
                "crate" => Name::new(),
                "self" => current,
                "super" => current.split_last()?.1.to_vec(),
                _ if self.0.contains_key(&child) => child,
                _ => self.resolve(&current, self.0[&current].aliases.get(segment)?, reached)?,
            };
            reached.push(current.clone());
        }
        Some(current)
    }
}

/// The two modules where the names part, unless one lies inside the other.
fn siblings(one: &Name, other: &Name) -> Option<(Name, Name)> {
    let depth = one.iter().zip(other).position(|(one, other)| one != other)?;
    Some((one[..=depth].to_vec(), other[..=depth].to_vec()))
}

fn reaches(imports: &BTreeMap<(Name, Name), String>, start: &Name, goal: &Name) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
    while let Some(name) = pending.pop() {
        if seen.insert(name) {
            pending.extend(imports.keys().filter(|(from, _)| from == name).map(|(_, to)| to));
        }
    }
    seen.contains(goal)
}

fn parse(file: &str, text: &str) -> syn::File {
    syn::parse_file(text).unwrap_or_else(|error| panic!("src/{file}: {error}"))
}

fn is_test_only(attributes: &[syn::Attribute]) -> bool {
    let lists = attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
    lists.filter(|list| list.path.is_ident("cfg")).any(|list| {
        let condition = list.tokens.to_string().replace(' ', "");
        condition == "test" || condition.starts_with("all(test,")
    })
}

struct Loader<'a> {
    read: Read<'a>,
    modules: BTreeMap<Name, Module>,
    current: Name,
}

impl Loader<'_> {
    fn module(&mut self) -> &mut Module {
        self.modules.entry(self.current.clone()).or_default()
    }

    fn add_use(&mut self, mut path: Name, tree: &syn::UseTree) {
        let (last, alias) = match tree {
            syn::UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(path, &step.tree);
            }
            syn::UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.add_use(path.clone(), tree));
            }
            syn::UseTree::Glob(_) => {
                self.module().paths.insert(path.clone());
                return self.module().globs.push(path);
            }
            syn::UseTree::Name(name) => (&name.ident, None),
            syn::UseTree::Rename(name) => (&name.ident, Some(name.rename.to_string())),
        };
        path.extend((last != "self").then(|| last.to_string()));
        let alias = alias.unwrap_or_else(|| path[path.len() - 1].clone());
        // `use mpi;` names another crate, and following it would never end.
        if alias != path[0] {
            self.module().aliases.insert(alias, path.clone());
        }
        self.module().paths.insert(path);
    }

    /// A single name may be a variable's, and if it is imported, its `use` has been counted.
    fn add_path(&mut self, path: Name) {
        if path.len() > 1 {
            self.module().paths.insert(path);
        }
    }

    /// A macro's arguments are not parsed, so take every run of names joined by `::`.
    fn add_tokens(&mut self, tokens: TokenStream) {
        let (mut path, mut colons) = (Name::new(), 0);
        for token in tokens {
            if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':') {
                colons += 1;
                continue;
            }
            if std::mem::take(&mut colons) != 2 || !matches!(token, TokenTree::Ident(_)) {
                self.add_path(std::mem::take(&mut path));
            }
            match token {
                TokenTree::Ident(name) => path.push(name.to_string()),
                TokenTree::Group(group) => self.add_tokens(group.stream()),
                _ => {}
            }
        }
        self.add_path(path);
    }
}

/// Overrides each `visit` function to pass over items under `#[cfg(test)]`.
macro_rules! skip_test_code {
    ($($visit:ident: $item:ident),*) => {$(
        fn $visit(&mut self, item: &syn::$item) {
            if !is_test_only(&item.attrs) {
                visit::$visit(self, item);
            }
        }
    )*};
}

impl Visit<'_> for Loader<'_> {
    skip_test_code!(
        visit_item_const: ItemConst, visit_item_enum: ItemEnum, visit_item_fn: ItemFn,
        visit_item_impl: ItemImpl, visit_item_macro: ItemMacro, visit_item_static: ItemStatic,
        visit_item_struct: ItemStruct, visit_item_trait: ItemTrait, visit_item_type: ItemType,
        visit_impl_item_fn: ImplItemFn, visit_field: Field
    );

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if is_test_only(&item.attrs) || item.ident == "tests" || item.ident == "testing" {
            return;
        }
        let outer_file = self.module().file.clone();
        self.current.push(item.ident.to_string());
        if item.content.is_some() {
            self.module().file = outer_file;
            visit::visit_item_mod(self, item);
        } else {
            let stem = self.current.join("/");
            let (text, file) = [format!("{stem}.rs"), format!("{stem}/mod.rs")]
                .into_iter()
                .find_map(|file| Some(((self.read)(&file)?, file)))
                .unwrap_or_else(|| panic!("there is no src/{stem}.rs or src/{stem}/mod.rs"));
            self.module().file = file.clone();
            self.visit_file(&parse(&file, &text));
        }
        self.current.pop();
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if !is_test_only(&item.attrs) && item.leading_colon.is_none() {
            self.add_use(Name::new(), &item.tree);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.leading_colon.is_none() {
            self.add_path(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.add_tokens(call.tokens.clone());
        visit::visit_macro(self, call);
    }
}

mod samples {
    use super::*;

    const TABLE: &str = "\
## Modules

| Module | Job |
| --- | --- |
| `high/` | Uses `low` |
| `left`, `right` | |
| `low` | |
";
    const LIB: &str = "mod high; mod left; mod right; mod low; pub use high::Top; pub use mpi;";

    /// Files that are not given are empty.
    fn faults(files: &[(&str, &str)]) -> Vec<String> {
        let read = |wanted: &str| {
            let given = files.iter().chain(&[("lib.rs", LIB)]).find(|(file, _)| *file == wanted);
            Some(given.map_or("", |(_, text)| text).to_owned())
        };
        Crate::load("lib.rs", &read).faults(&table_rows(TABLE))
    }

    #[test]
    fn imports_down_and_along_a_row_pass() {
        let files = [
            ("high.rs", "use crate::{left, low::Item, mpi}; mod part;"),
            ("high/part.rs", "use super::Top; use crate::Top as Same; use rayon::prelude::*;"),
            ("left.rs", "use super::right::Item;"),
        ];
        assert_eq!(faults(&files), [""; 0]);
    }

    #[test]
    fn an_upward_import_fails_however_it_is_written() {
        for code in [
            "use crate::high::Top;",
            "use crate::{high::{self as other}};",
            "use crate::Top;",
            "use crate as root; type Alias = root::Top;",
            "fn call() { super::high::run() }",
            "fn call() { use crate::high::run; }",
            "fn call(_: Vec<crate::Top>) {}",
            "fn call() { assert!(all(crate::high::run())) }",
            "mod inner { use super::super::high; }",
            "#[cfg(not(test))] use crate::high;",
        ] {
            let faults = faults(&[("low.rs", code)]);
            assert!(
                faults.len() == 1 && faults[0].starts_with("up from low to high: src/low.rs"),
                "{code}: {faults:?}"
            );
        }
    }

    #[test]
    fn a_circle_within_a_row_fails() {
        assert_eq!(
            faults(&[("left.rs", "use crate::right;"), ("right.rs", "use crate::left::Item;")]),
            [
                "circle through left and right: src/left.rs uses crate::right",
                "circle through right and left: src/right.rs uses crate::left::Item",
            ]
        );
    }

    #[test]
    fn a_longer_circle_fails_at_any_depth_and_through_a_re_export() {
        let files = [
            ("high.rs", "mod a; mod b; mod c; mod bystander; pub use a::Top;"),
            ("high/a.rs", "use super::b;"),
            ("high/b.rs", "mod inner;"),
            ("high/b/inner.rs", "use crate::high::c::Item;"),
            ("high/c.rs", "use super::Top;"),
            ("high/bystander.rs", "use super::a;"),
        ];
        assert_eq!(
            faults(&files),
            [
                "circle through high::a and high::b: src/high/a.rs uses super::b",
                "circle through high::b and high::c: src/high/b/inner.rs uses crate::high::c::Item",
                "circle through high::c and high::a: src/high/c.rs uses super::Top",
            ]
        );
    }

    #[test]
    fn a_module_that_the_table_lacks_fails() {
        assert_eq!(faults(&[("lib.rs", "mod low; mod new;")]), ["missing from the table: new"]);
    }

    #[test]
    fn a_glob_cannot_hide_an_import() {
        assert_eq!(
            faults(&[("low.rs", "use crate::*;")]),
            ["cannot be followed: src/low.rs uses crate::*"]
        );
    }

    #[test]
    fn test_code_and_doc_links_are_exempt() {
        let low = "
            /// See [`crate::Top`].
            struct Item;
            impl Item { #[cfg(test)] fn top() -> crate::Top {} }
            #[cfg(test)] use crate::Top;
            #[cfg(test)] mod checks { use crate::high; }
            mod tests;
            mod testing;";
        let upward = "use crate::high;";
        let files = [("low.rs", low), ("low/tests.rs", upward), ("low/testing.rs", upward)];
        assert_eq!(faults(&files), [""; 0]);
    }
}
