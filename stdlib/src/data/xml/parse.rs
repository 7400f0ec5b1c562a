//! Builds a tree from `xmlparser`'s tokens: matches tags, resolves namespaces, expands entities.
//!
//! Nothing outside the text is ever read. Only entities defined in the document itself expand, and
//! each expansion is paid for from a budget in proportion to the document's size.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use xmlparser::{
    ElementEnd, EntityDefinition, Reference, StrSpan, Stream, Token, Tokenizer, XmlCharExt,
};

use super::tree::{
    Attribute, Content, Gap, Kind, Name, NodeId, Tree, built_in_namespace, declared_prefix,
    split_name,
};

const MAX_ENTITY_DEPTH: usize = 32;
/// Entities may expand to this many bytes, plus [`EXPANSION_FACTOR`] times the document.
const EXPANSION_ALLOWANCE: usize = 4 << 20;
const EXPANSION_FACTOR: usize = 10;
/// What a reference costs beyond its text, so that empty entities are not free.
const REFERENCE_COST: usize = 16;

type Parsed<T = ()> = Result<T, String>;

pub fn parse(text: &str) -> Parsed<Tree> {
    let mut builder = Builder {
        tree: Tree::new(),
        budget: EXPANSION_ALLOWANCE + text.len().saturating_mul(EXPANSION_FACTOR),
        open: Vec::new(),
        floor: 0,
        text: String::new(),
        tag: None,
        scope: Vec::new(),
        strings: FxHashSet::default(),
        entities: FxHashMap::default(),
        entity_depth: 0,
        is_in_dtd: false,
        has_external_dtd: false,
    };
    let locate = |problem: String, offset: usize| {
        format!("{problem} at {}", Stream::from(text).gen_text_pos_from(offset))
    };
    for token in Tokenizer::from(text) {
        let token = token.map_err(|error| error.to_string())?;
        builder.accept(token).map_err(|problem| locate(problem, token.span().start()))?;
    }
    builder.expect_closed().map_err(|problem| locate(problem, text.len()))?;
    builder.tree.root_element().ok_or("there is no root element")?;
    Ok(builder.tree)
}

/// A start tag whose end has not been reached.
struct Tag {
    name: Rc<str>,
    attributes: Vec<(Rc<str>, String)>,
}

struct Builder {
    tree: Tree,
    /// The open elements, each with the length that `scope` had before it.
    open: Vec<(NodeId, usize)>,
    /// How many of them were opened outside the entity being expanded, and so cannot close in it.
    floor: usize,
    /// Text that has no node yet.
    text: String,
    tag: Option<Tag>,
    /// Prefixes and their namespaces, innermost last.
    scope: Vec<(Rc<str>, Rc<str>)>,
    /// One copy of each name and namespace.
    strings: FxHashSet<Rc<str>>,
    /// The text of each entity; `None` for an external one.
    entities: FxHashMap<String, Option<Rc<str>>>,
    entity_depth: usize,
    budget: usize,
    is_in_dtd: bool,
    has_external_dtd: bool,
}

impl Builder {
    fn accept(&mut self, token: Token<'_>) -> Parsed {
        match token {
            Token::Declaration { .. } => {}
            Token::DtdStart { external_id, .. } | Token::EmptyDtd { external_id, .. } => {
                self.has_external_dtd = external_id.is_some();
                self.is_in_dtd = matches!(token, Token::DtdStart { .. });
            }
            Token::DtdEnd { .. } => self.is_in_dtd = false,
            Token::EntityDeclaration { name, definition, span } => {
                let is_parameter = span[..name.start() - span.start()].contains('%');
                if !is_parameter {
                    self.declare_entity(&name, definition)?;
                }
            }
            Token::Comment { .. } | Token::ProcessingInstruction { .. } if self.is_in_dtd => {}
            Token::Comment { text, .. } => self.add_leaf(Kind::Comment, "", &text),
            Token::Cdata { text, .. } => self.add_leaf(Kind::Cdata, "", &text),
            // A declaration with a line break after its name comes as an instruction.
            Token::ProcessingInstruction { target, .. } if target == "xml" => {}
            Token::ProcessingInstruction { target, content, .. } => {
                self.add_leaf(Kind::Instruction, &target, content.map_or("", |it| it.as_str()));
            }
            Token::Text { text } => self.add_text(&text)?,
            Token::ElementStart { span, .. } => {
                self.tag = Some(Tag { name: self.intern(&span[1..]), attributes: Vec::new() });
            }
            Token::Attribute { local, value, span, .. } => {
                let (name, mut text) =
                    (self.intern(&span[..local.end() - span.start()]), "".into());
                self.expand_attribute(&value, &mut text)?;
                if let Some(tag) = &mut self.tag {
                    tag.attributes.push((name, text));
                }
            }
            Token::ElementEnd { end: ElementEnd::Open, .. } => self.open_element()?,
            Token::ElementEnd { end: ElementEnd::Empty, .. } => {
                self.open_element()?;
                self.close_element();
            }
            Token::ElementEnd { end: ElementEnd::Close(prefix, local), span } => {
                self.match_end_tag(prefix, local, span)?;
                self.close_element();
            }
        }
        Ok(())
    }

    fn intern(&mut self, text: &str) -> Rc<str> {
        self.strings.get(text).cloned().unwrap_or_else(|| {
            let text = Rc::<str>::from(text);
            self.strings.insert(text.clone());
            text
        })
    }

    fn plain_name(&mut self, name: &str) -> Name {
        Name { qualified: self.intern(name), namespace: self.intern("") }
    }

    /// A name in its namespace. An attribute does not take the default one, and a prefix that
    /// nothing declares has none.
    fn resolve(&mut self, qualified: Rc<str>, takes_default: bool) -> Name {
        let prefix = split_name(&qualified).0;
        let declared = self.scope.iter().rev().find(|binding| &*binding.0 == prefix);
        let namespace = match declared.filter(|_| takes_default || !prefix.is_empty()) {
            Some(binding) => binding.1.clone(),
            None => self.intern(built_in_namespace(prefix).unwrap_or_default()),
        };
        Name { qualified, namespace }
    }

    fn append(&mut self, content: Content) -> NodeId {
        let parent = self.open.last().map_or(NodeId::DOCUMENT, |open| open.0);
        let id = self.tree.add(content);
        self.tree.link(id, Gap::end_of(parent));
        id
    }

    fn finish_text(&mut self) {
        if !self.text.is_empty() {
            let name = self.plain_name("");
            self.append(Content::new(Kind::Text, name, &self.text));
            self.text.clear();
        }
    }

    fn add_leaf(&mut self, kind: Kind, name: &str, value: &str) {
        self.finish_text();
        let name = self.plain_name(name);
        self.append(Content::new(kind, name, value));
    }

    fn open_element(&mut self) -> Parsed {
        self.finish_text();
        let tag = self.tag.take().ok_or("a tag ends that has not begun")?;
        let mut names: Vec<&str> = tag.attributes.iter().map(|it| &*it.0).collect();
        names.sort_unstable();
        if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("<{}> has the attribute {} twice", tag.name, pair[0]));
        }
        let outer_scope = self.scope.len();
        for (name, value) in &tag.attributes {
            if let Some(prefix) = declared_prefix(name) {
                let binding = (self.intern(prefix), self.intern(value));
                self.scope.push(binding);
            }
        }
        let name = self.resolve(tag.name, true);
        let mut content = Content::new(Kind::Element, name, "");
        content.attributes = (tag.attributes.into_iter())
            .map(|(name, value)| Attribute { name: self.resolve(name, false), value: value.into() })
            .collect();
        let id = self.append(content);
        self.open.push((id, outer_scope));
        Ok(())
    }

    /// The name of the innermost element that the text being read may close.
    fn innermost(&self) -> Option<&str> {
        self.open[self.floor..].last().map(|open| &*self.tree[open.0].content.name.qualified)
    }

    fn match_end_tag(&self, prefix: StrSpan<'_>, local: StrSpan<'_>, tag: StrSpan<'_>) -> Parsed {
        match self.innermost() {
            Some(name) if split_name(name) == (&*prefix, &*local) => Ok(()),
            Some(name) => Err(format!("expected </{name}> but found {tag}")),
            None => Err(format!("{tag} closes nothing")),
        }
    }

    fn close_element(&mut self) {
        self.finish_text();
        if let Some((_, outer_scope)) = self.open.pop() {
            self.scope.truncate(outer_scope);
        }
    }

    fn expect_closed(&self) -> Parsed {
        match (&self.tag, self.innermost()) {
            (Some(tag), _) => Err(format!("the tag <{} has no end", tag.name)),
            (None, Some(name)) => Err(format!("<{name}> is not closed")),
            (None, None) => Ok(()),
        }
    }

    /// Numeric references are replaced where an entity is declared, named ones where it is used.
    fn declare_entity(&mut self, name: &str, definition: EntityDefinition<'_>) -> Parsed {
        let text = match definition {
            EntityDefinition::ExternalId(_) => None,
            EntityDefinition::EntityValue(value) => {
                if !value.chars().all(|c| c.is_xml_char()) {
                    return Err(format!("the entity &{name}; holds a control character"));
                }
                let mut text = String::new();
                for piece in pieces(&value) {
                    match piece? {
                        (written, Some(Reference::Char(c))) if written.starts_with("&#") => {
                            text.push(c);
                        }
                        (written, _) => text.push_str(written),
                    }
                }
                Some(text.into())
            }
        };
        self.entities.entry(name.to_owned()).or_insert(text);
        Ok(())
    }

    /// Has `read` read the text of an entity, within the limits.
    fn expand(&mut self, name: &str, read: impl FnOnce(&mut Self, &str) -> Parsed) -> Parsed {
        let text = match self.entities.get(name) {
            Some(Some(text)) => text.clone(),
            Some(None) => return Err(format!("&{name}; is external, and is never loaded")),
            None => return Err(format!("the entity &{name}; is not defined")),
        };
        let budget = self.budget.checked_sub(text.len() + REFERENCE_COST);
        self.budget = budget.ok_or("entities expand to too much text")?;
        if self.entity_depth == MAX_ENTITY_DEPTH {
            return Err(format!("the entity &{name}; nests too deeply"));
        }
        self.entity_depth += 1;
        read(self, &text)?;
        self.entity_depth -= 1;
        Ok(())
    }

    fn add_text(&mut self, text: &str) -> Parsed {
        for piece in pieces(text) {
            match piece? {
                (written, None) => self.text.push_str(written),
                (_, Some(Reference::Char(c))) => self.text.push(c),
                // The DTD that is not loaded may define it, as XHTML's defines `&nbsp;`.
                (_, Some(Reference::Entity(name)))
                    if self.has_external_dtd && !self.entities.contains_key(name) =>
                {
                    self.finish_text();
                    self.append(Content::entity_reference(name));
                }
                (_, Some(Reference::Entity(name))) => self.expand(name, Self::add_fragment)?,
            }
        }
        Ok(())
    }

    fn add_fragment(&mut self, text: &str) -> Parsed {
        let floor = std::mem::replace(&mut self.floor, self.open.len());
        for token in Tokenizer::from_fragment(text, 0..text.len()) {
            self.accept(token.map_err(|error| format!("{error} of an entity used"))?)?;
        }
        self.expect_closed()?;
        self.floor = floor;
        Ok(())
    }

    fn expand_attribute(&mut self, text: &str, out: &mut String) -> Parsed {
        for piece in pieces(text) {
            match piece? {
                (written, None) => {
                    out.extend(written.chars().map(|c| if c < ' ' { ' ' } else { c }));
                }
                (_, Some(Reference::Char(c))) => out.push(c),
                (_, Some(Reference::Entity(name))) => {
                    self.expand(name, |builder, text| builder.expand_attribute(text, out))?;
                }
            }
        }
        Ok(())
    }
}

/// Splits text into plain runs and references, each as it is written.
fn pieces(mut rest: &str) -> impl Iterator<Item = Parsed<(&str, Option<Reference<'_>>)>> {
    std::iter::from_fn(move || {
        let (length, reference) = match rest.find('&') {
            _ if rest.is_empty() => return None,
            Some(0) => {
                let mut stream = Stream::from(rest);
                let Ok(reference) = stream.consume_reference() else {
                    return Some(Err("an & starts no valid reference (write &amp;)".into()));
                };
                (stream.pos(), Some(reference))
            }
            next => (next.unwrap_or(rest.len()), None),
        };
        let written;
        (written, rest) = rest.split_at(length);
        Some(Ok((written, reference)))
    })
}
