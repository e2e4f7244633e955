//! Reads one file a piece at a time, and carries on after a piece that is wrong.
//!
//! A piece is an import, a header or a body. A header opens a net and a body closes the
//! innermost one, whether or not they parse, so the nets around a mistake keep their shape.

use std::ops::Range;

use pest::Parser;
use pest::iterators::Pair;

use super::build::Builder;
use super::tokens::Tokens;
use super::tree::{
    Bracket, Core, Depth, File, Header, HeaderChannel, Import, Inside, Name, Net, NetId, Operand,
    Program, Renaming, Value, ValueKind, Wiring,
};
use super::{Grammar, Rule, explain, passport};
use crate::diagnostic::Report;
use crate::source::FileId;
use crate::wording::suggestion;
use crate::{Diagnostic, did_you_mean, limits};

/// Adds the nets of a file to `program`. Its imports are left for the caller to follow.
pub fn read(
    id: FileId,
    text: &str,
    program: &mut Program,
    report: &mut Report,
) -> (File, Vec<Import>) {
    let mut outline = Outline::new(id, text, program, report);
    outline.read_all();
    (outline.file, outline.imports)
}

/// Adds a net `main (in:depth | out)`, whose wiring is all of `text`.
pub fn read_wiring(
    id: FileId,
    (text, depth): (&str, u32),
    program: &mut Program,
    report: &mut Report,
) -> File {
    let mut outline = Outline::new(id, text, program, report);
    let (span, tokens) = (outline.tokens.span(0), outline.tokens.count());
    let name = |text: &str| Name {
        text: text.to_owned(),
        span,
    };
    let channel = |text| HeaderChannel {
        name: name(text),
        depth: None,
    };
    let bracket = |text| Bracket {
        renamings: vec![Renaming {
            key: None,
            name: name(text),
        }],
    };
    let written = Depth {
        span,
        base: Value {
            span,
            kind: ValueKind::Scalar(depth.into()),
        },
        shift: None,
    };
    let header = Header {
        parameters: Vec::new(),
        inputs: vec![HeaderChannel {
            depth: (depth > 0).then_some(written),
            ..channel("in")
        }],
        outputs: vec![channel("out")],
    };
    let net = outline.open_net(name("main"), Some(header));
    if let Ok((pair, mut builder)) = outline.parse_piece(Rule::wiring, 0..tokens.max(1)) {
        let operand = Operand {
            left: Some(bracket("in")),
            core: Core::Group(builder.body(pair)),
            right: Some(bracket("out")),
        };
        outline.program.nets[net].inside = Inside::Wiring(Some(Wiring::Operand(Box::new(operand))));
    }
    outline.file
}

struct Outline<'a> {
    tokens: Tokens<'a>,
    /// The first token that has not been read.
    next: usize,
    /// The nets that still lack a body, outermost first.
    open_nets: Vec<NetId>,
    file: File,
    imports: Vec<Import>,
    program: &'a mut Program,
    report: &'a mut Report,
}

impl<'a> Outline<'a> {
    fn new(id: FileId, text: &'a str, program: &'a mut Program, report: &'a mut Report) -> Self {
        Self {
            tokens: Tokens::new(id, text),
            next: 0,
            open_nets: Vec::new(),
            file: File::default(),
            imports: Vec::new(),
            program,
            report,
        }
    }

    fn read_all(&mut self) {
        while self.next < self.tokens.count() {
            match self.tokens.text(self.next) {
                "import" => self.import(),
                "net" => self.header(),
                "connect" if !self.open_nets.is_empty() => self.body(),
                "pure" => self.pure_net(),
                "synch" | "tab" => self.synchroniser(),
                "morph" => self.morphism(),
                "vertex" => self.passport(),
                _ => self.stray_text(),
            }
            if self.nets_are_too_deep() || self.report.is_full() {
                self.file.incomplete = true;
                return;
            }
        }
        self.report_open_net();
    }

    fn import(&mut self) {
        if !self.open_nets.is_empty() {
            self.report.add(
                Diagnostic::error("an import cannot stand inside a net")
                    .with_label(self.tokens.span(self.next), "")
                    .with_hint("move it to the top of the file"),
            );
        }
        let import = match self.parse(Rule::import) {
            Ok((pair, mut builder)) => builder.import(pair),
            Err(failure) => {
                self.skip_declaration(failure);
                None
            }
        };
        self.file.incomplete |= import.is_none();
        self.imports.extend(import);
    }

    fn header(&mut self) {
        let name = self.name_at(self.next + 1);
        match self.parse(Rule::header) {
            Ok((pair, mut builder)) => {
                let header = builder.header(pair);
                self.open_net(name, Some(header));
            }
            Err(failure) => {
                self.open_net(name, None);
                self.skip_declaration(failure);
            }
        }
    }

    fn body(&mut self) {
        let net = self.open_nets.pop();
        match self.parse(Rule::body) {
            Ok((pair, mut builder)) => {
                let wiring = builder.body(pair);
                if let Some(net) = net {
                    self.program.nets[net].inside = Inside::Wiring(Some(wiring));
                }
            }
            Err(failure) => self.skip(failure),
        }
    }

    fn synchroniser(&mut self) {
        let start = self.next;
        let (header_end, brace) = self.tokens.synchroniser_header(start);
        let name = (start..header_end).find(|&token| self.tokens.text(token) == "synch");
        let name = self.name_at(name.map_or(self.tokens.count(), |keyword| keyword + 1));
        let (header, mut synchroniser) =
            match self.parse_piece(Rule::synchroniser_header, start..header_end) {
                Ok((pair, mut builder)) => {
                    let synchroniser = builder.synchroniser(&pair);
                    (Some(builder.header(pair)), synchroniser)
                }
                Err(_) => {
                    self.lose_names(start..header_end);
                    Default::default()
                }
            };
        let end = brace.map_or(header_end, |brace| self.tokens.after_synchroniser(brace));
        if let Some(brace) = brace.filter(|_| header.is_some())
            && let Ok((pair, mut builder)) = self.parse_piece(Rule::synchroniser_body, brace..end)
        {
            synchroniser.body = Some(builder.synchroniser_body(pair, end - brace));
        }
        self.next = end;
        self.program.nets.push(Net {
            name,
            parent: self.open_nets.last().copied(),
            header,
            purity: None,
            inside: Inside::Synchroniser(Box::new(synchroniser)),
        });
    }

    /// Parses the piece at `next` and moves past it, or reports it and says at which token.
    fn parse(&mut self, rule: Rule) -> Result<(Pair<'a, Rule>, Builder<'_>), usize> {
        self.parse_piece(rule, self.next..self.tokens.next_piece(self.next))
    }

    fn parse_piece(
        &mut self,
        rule: Rule,
        piece: Range<usize>,
    ) -> Result<(Pair<'a, Rule>, Builder<'_>), usize> {
        let start = self.tokens.span(piece.start);
        let offset = start.bytes().start;
        // pest recurses, so it is shown only text that is known to be shallow.
        let outcome = match explain::limit_passed(&self.tokens, piece.clone()) {
            Some(failure) => Err(failure),
            None => Grammar::parse(rule, self.tokens.stretch(piece.clone()))
                .map_err(|error| explain::parse_error(&self.tokens, rule, piece.start, &error)),
        };
        match outcome {
            Ok(mut pairs) => {
                let pair = pairs.next().expect("a rule that matches gives its pair");
                self.next = self.tokens.at(offset + pair.as_span().end());
                Ok((pair, Builder::new(start, self.report)))
            }
            Err((token, diagnostic)) => {
                self.report.add(diagnostic);
                Err(token)
            }
        }
    }

    /// Moves from a failure to the next piece, or past the next `end` if that comes first.
    fn skip(&mut self, failure: usize) {
        let next_piece = self.tokens.next_piece(self.next);
        let end = (failure..next_piece).find(|&token| self.tokens.closes_net(token));
        self.next = end.map_or(next_piece, |end| end + 1);
    }

    fn skip_declaration(&mut self, failure: usize) {
        let start = self.next;
        self.skip(failure);
        self.file.garbled = true;
        self.lose_names(start..self.next);
        if self.tokens.closes_net(self.next - 1) {
            self.open_nets.pop();
        }
    }

    fn lose_names(&mut self, skipped: Range<usize>) {
        let lost = skipped.filter(|&token| self.tokens.is_declared_name(token));
        self.program
            .lost_names
            .extend(lost.map(|token| self.tokens.text(token).to_owned()));
    }

    fn stray_text(&mut self) {
        let start = self.next;
        let in_net = !self.open_nets.is_empty();
        let keywords = if in_net {
            ["connect", "net", "synch", "tab"]
        } else {
            ["net", "synch", "tab", "import"]
        };
        let diagnostic = explain::no_declaration(&self.tokens, start, keywords);
        let rare = suggestion(self.tokens.text(start), ["morph", "pure", "vertex"]);
        let hint = diagnostic.hint.clone().or(rare);
        self.report.add(diagnostic.with_optional_hint(hint));

        let meant = did_you_mean(self.tokens.text(start), keywords);
        self.file.incomplete |= meant == Some("import");
        let mut skipped = start..self.tokens.next_piece(start);
        // A body may follow. It must not be taken for that of the net around it.
        let stands_for_header = self.tokens.text(skipped.end) == "connect"
            && (!in_net || meant != Some("connect") && self.tokens.is_declared_name(start + 1))
            && !skipped
                .any(|token| self.tokens.closes_net(token) || self.tokens.text(token) == "}");
        if stands_for_header {
            self.open_net(
                Name {
                    text: String::new(),
                    span: self.tokens.span(start),
                },
                None,
            );
        }
        self.skip_declaration(start);
    }

    fn pure_net(&mut self) {
        let has_prefix = matches!(self.tokens.text(self.next + 3), ":" | ";");
        let name = self.name_at(self.next + if has_prefix { 4 } else { 2 });
        match self.parse(Rule::pure_header) {
            Ok((pair, mut builder)) => {
                let purity = builder.purity(&pair);
                // Without a pure net's category, nothing is known of how the net is used.
                let header = Some(builder.header(pair)).filter(|_| purity.is_some());
                let net = self.open_net(name, header);
                self.program.nets[net].purity = purity;
            }
            Err(failure) => {
                self.open_net(name, None);
                self.skip_declaration(failure);
            }
        }
    }

    fn passport(&mut self) {
        let (keyword, name) = (self.name_at(self.next), self.name_at(self.next + 1));
        match passport::read(&self.tokens, name) {
            Ok(vertex) => {
                self.next = self.tokens.at(vertex.passport.span.end);
                self.program.nets.push(Net {
                    name: keyword,
                    parent: self.open_nets.last().copied(),
                    header: Some(Header::default()),
                    purity: None,
                    inside: Inside::Passport(Box::new(vertex)),
                });
            }
            Err(diagnostic) => {
                let errors = self.report.errors();
                self.report.add(diagnostic);
                self.report.contain_errors_since(errors);
                self.next = self.tokens.next_piece(self.next);
            }
        }
    }

    fn morphism(&mut self) {
        let name = self.name_at(self.next);
        match self.parse(Rule::morphism) {
            Ok((pair, mut builder)) => {
                let inside = Inside::Morphism(Box::new(builder.morphism(pair)));
                self.program.nets.push(Net {
                    name,
                    parent: self.open_nets.last().copied(),
                    header: Some(Header::default()),
                    purity: None,
                    inside,
                });
            }
            Err(_) => self.next = self.tokens.after_morphism(self.next),
        }
    }

    fn name_at(&self, token: usize) -> Name {
        let text = self.tokens.text(token);
        let readable = self.tokens.is_word(token) && text.len() <= limits::NAME_LENGTH;
        Name {
            text: if readable { text } else { "" }.to_owned(),
            span: self.tokens.span(token),
        }
    }

    fn open_net(&mut self, name: Name, header: Option<Header>) -> NetId {
        let (id, parent) = (self.program.nets.len(), self.open_nets.last().copied());
        self.open_nets.push(id);
        self.program.nets.push(Net {
            name,
            parent,
            header,
            purity: None,
            inside: Inside::Wiring(None),
        });
        id
    }

    fn nets_are_too_deep(&mut self) -> bool {
        let Some(&net) = self.open_nets.get(limits::NESTING) else {
            return false;
        };
        self.report.add(
            Diagnostic::error(format!(
                "nets are declared more than {} deep",
                limits::NESTING
            ))
            .with_label(self.program.nets[net].name.span, "")
            .with_hint("declare some of them at the top of the file"),
        );
        true
    }

    fn report_open_net(&mut self) {
        let Some(&outermost) = self.open_nets.first() else {
            return;
        };
        // The nets after the unclosed one were probably not meant to be inside it.
        let swallowed = self.program.nets[outermost..].iter();
        self.program
            .lost_names
            .extend(swallowed.map(|net| net.name.text.clone()));
        // Skipped text may have held the body.
        if !std::mem::replace(&mut self.file.garbled, true) {
            let name = &self.program.nets[outermost].name;
            self.report.add(
                Diagnostic::error(format!("net `{}` has no wiring", name.text))
                    .with_label(name.span, "the file ends inside this net")
                    .with_hint("a net ends with `connect`, its wiring and `end`"),
            );
        }
    }
}
