//! The text of a header, and the names that it has given out. C has one namespace for them all.

use std::collections::HashMap;
use std::fmt::Display;

use heck::{ToShoutySnakeCase, ToSnakeCase};

use super::{spelling, standard};
use crate::codegen::compiler::diagnostic::{Mistake, Sink};
use crate::codegen::compiler::model::{ItemId, Model, Name};
use crate::codegen::compiler::source::Span;

pub struct Header<'m, 's> {
    pub model: &'m Model,
    /// For each item, whether its functions take a `diskschema_place` and not a site.
    pub takes_place: Vec<bool>,
    sink: &'m mut Sink<'s>,
    /// The runtime's have no span.
    names: HashMap<String, Option<Span>>,
    /// The names of the item in hand, which count only if it is kept.
    wanted: Vec<(String, Span)>,
    /// The items so far, by name, each with its code.
    written: HashMap<&'m str, (ItemId, String)>,
    /// Of the functions that expressions call, which may come before those in the text.
    prototypes: String,
    text: String,
    /// How many helpers the record in hand has.
    helpers: HashMap<ItemId, usize>,
    /// One mistake for each label is enough.
    blamed: Option<Span>,
}

impl<'m, 's> Header<'m, 's> {
    pub fn new(
        model: &'m Model,
        takes_place: Vec<bool>,
        runtime: &str,
        sink: &'m mut Sink<'s>,
    ) -> Self {
        let words = runtime.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let is_own = |word: &&str| {
            ["ds_", "diskschema_"].iter().any(|it| word.to_ascii_lowercase().starts_with(it))
        };
        let names = words.filter(is_own).map(|word| (word.into(), None)).collect();
        let (wanted, written, prototypes, text, helpers, blamed) = Default::default();
        Self { model, takes_place, sink, names, wanted, written, prototypes, text, helpers, blamed }
    }

    /// Keeps what `write` writes, but once: a user's record may be a copy of a shipped one. Its
    /// guard does the same among headers, and lets the compiler see two that differ.
    pub fn item(&mut self, id: ItemId, write: impl FnOnce(&mut Self)) {
        let (item, start, declared) =
            (&self.model.items[id], self.text.len(), self.prototypes.len());
        write(self);
        let (code, wanted) = (self.text.split_off(start), std::mem::take(&mut self.wanted));
        // A copy from another release may have other comments.
        let is_comment = |line: &&str| line.starts_with("/* ") || line.starts_with(" *");
        let bare: String = code.split_inclusive('\n').filter(|line| !is_comment(line)).collect();
        match self.written.get(&*item.name.written) {
            Some((_, earlier)) if *earlier == bare => self.prototypes.truncate(declared),
            Some(&(twin, _)) => self.refuse_twins([id, twin]),
            None => {
                wanted.into_iter().for_each(|(name, owner)| self.claim(name, owner));
                let name = self.prefix(id).to_shouty_snake_case();
                let guard = format!(
                    "DISKSCHEMA_{name}_{:08X}",
                    crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(bare.as_bytes())
                );
                put!(self, "\n#ifndef {guard}\n#define {guard}\n{code}\n#endif");
                self.written.insert(&item.name.written, (id, bare));
            }
        }
    }

    fn refuse_twins(&mut self, twins: [ItemId; 2]) {
        let own = twins.into_iter().map(|id| &self.model.items[id]).filter(|item| !item.shipped);
        for Name { written, span, .. } in own.map(|item| &item.name) {
            let message = format!(
                "in C this would have the names of the built-in `{written}`, which differs"
            );
            let help = "another built-in record uses that one: give that record's schema too, or rename this one";
            self.sink.push(Mistake::new(*span, message).help(help));
        }
    }

    pub fn line(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
    }

    pub fn comment(&mut self, lines: &[String]) {
        let lines: Vec<_> = lines.iter().map(|line| spelling::comment(line.trim())).collect();
        if !lines.is_empty() {
            put!(self, "/* {} */", lines.join("\n * ").replace(" \n", "\n"));
        }
    }

    /// What the functions of an item start with.
    pub fn prefix(&self, id: ItemId) -> String {
        self.model.items[id].name.written.to_snake_case()
    }

    pub fn define(&mut self, id: ItemId, suffix: &str, owner: &Name, value: impl Display) {
        let name = format!("{}_{suffix}", self.prefix(id).to_shouty_snake_case());
        if standard::may_be_defined(&name) {
            let own = format!("DISKSCHEMA_{name}");
            put!(self, "#define {own} {value}");
            put!(self, "#ifndef {name} /* Where a standard header has this name, it keeps it. */");
            put!(self, "#define {name} {own}\n#endif");
            self.wanted.push((own, owner.span));
        } else {
            put!(self, "#define {name} {value}");
        }
        self.wanted.push((name, owner.span));
    }

    pub fn function(
        &mut self,
        owner: &Name,
        result: &str,
        name: &str,
        parameters: &str,
        body: &[impl Display],
    ) {
        self.wanted.push((name.into(), owner.span));
        put!(self, "{} {{", signature(result, name, parameters));
        body.iter().for_each(|line| put!(self, "    {line}"));
        put!(self, "}}");
    }

    /// Writes a function of a record in hand, which any expression may call.
    pub fn evaluator(&mut self, owner: &Name, result: &str, name: &str, body: &[String]) {
        let parameters = "ds_run *run, ds_ref self";
        self.prototypes.extend([&signature(result, name, parameters), ";\n"]);
        self.function(owner, result, name, parameters, body);
    }

    /// Writes a function for a part of an expression, and gives its name.
    pub fn helper(
        &mut self,
        id: ItemId,
        result: &str,
        parameters: &str,
        body: &[impl Display],
    ) -> String {
        let count = *self.helpers.entry(id).and_modify(|count| *count += 1).or_insert(1);
        let name = format!("ds_step{count}_{}", self.prefix(id));
        self.function(&self.model.items[id].name, result, &name, parameters, body);
        name
    }

    pub fn finish(self) -> String {
        if self.prototypes.is_empty() {
            self.text
        } else {
            format!("\n{}{}", self.prototypes, self.text)
        }
    }

    fn claim(&mut self, name: String, owner: Span) {
        let earlier = self
            .names
            .insert(name.clone(), Some(owner))
            .or(standard::is_taken(&name).then_some(None));
        let Some(earlier) = earlier.filter(|_| self.blamed != Some(owner)) else { return };
        self.blamed = Some(owner);
        let mistake = Mistake::new(owner, format!("in C this would be `{name}`, which is taken"));
        self.sink.push(match earlier {
            Some(span) => mistake.related(span, "by this").help("rename one of the two"),
            None => mistake.help("the header or a standard one has that name; choose another"),
        });
    }
}

fn signature(result: &str, name: &str, parameters: &str) -> String {
    let gap = if result.ends_with('*') { "" } else { " " };
    format!("static inline {result}{gap}{name}({parameters})")
}
