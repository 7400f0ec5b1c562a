//! A document's nodes, in one arena.
//!
//! Nodes are linked by index, so no walk recurses and a document can be as deep as it likes. A
//! removed node stays in the arena, as the root of a tree of its own. Every edit keeps the nodes a
//! forest that could be written as XML.

use std::cell::OnceCell;
use std::iter::successors;
use std::num::NonZeroU32;
use std::ops::Index;
use std::rc::Rc;

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct NodeId(NonZeroU32);

impl NodeId {
    pub const DOCUMENT: NodeId = NodeId(NonZeroU32::MIN);

    fn at(index: usize) -> NodeId {
        NodeId(NonZeroU32::MIN.saturating_add(index as u32))
    }

    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// The kinds of node, with their DOM numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Element = 1,
    Text = 3,
    Cdata = 4,
    EntityReference = 5,
    Instruction = 7,
    Comment = 8,
    Document = 9,
}

impl Kind {
    pub fn is_text(self) -> bool {
        matches!(self, Kind::Text | Kind::Cdata | Kind::EntityReference)
    }
}

/// A name as it is written, and the namespace that it is in. Without one, that is `""`.
#[derive(Clone, Default)]
pub struct Name {
    pub qualified: Rc<str>,
    pub namespace: Rc<str>,
}

impl Name {
    pub fn new(qualified: &str, namespace: &str) -> Name {
        Name { qualified: qualified.into(), namespace: namespace.into() }
    }

    pub fn prefix(&self) -> &str {
        split_name(&self.qualified).0
    }

    pub fn local(&self) -> &str {
        split_name(&self.qualified).1
    }
}

/// The prefix, which may be `""`, and the local part.
pub fn split_name(qualified: &str) -> (&str, &str) {
    qualified.split_once(':').unwrap_or(("", qualified))
}

/// The prefix that an attribute of this name declares; `""` for the default namespace.
pub fn declared_prefix(qualified: &str) -> Option<&str> {
    qualified.strip_prefix("xmlns:").or((qualified == "xmlns").then_some(""))
}

/// The namespace of the one prefix that needs no declaration.
pub fn built_in_namespace(prefix: &str) -> Option<&'static str> {
    (prefix == "xml").then_some(XML_NAMESPACE)
}

#[derive(Clone)]
pub struct Attribute {
    pub name: Name,
    pub value: Box<str>,
}

impl Attribute {
    pub fn is_declaration(&self) -> bool {
        declared_prefix(&self.name.qualified).is_some()
    }
}

/// What a node holds apart from its place in the tree.
#[derive(Clone)]
pub struct Content {
    pub kind: Kind,
    pub name: Name,
    pub value: Box<str>,
    /// In document order, namespace declarations included.
    pub attributes: Vec<Attribute>,
}

impl Content {
    pub fn new(kind: Kind, name: Name, value: &str) -> Content {
        Content { kind, name, value: value.into(), attributes: Vec::new() }
    }

    /// A reference to an entity. Its text is the character of a predefined one, or else itself.
    pub fn entity_reference(name: &str) -> Content {
        let written = format!("&{name};");
        let value = match xmlparser::Stream::from(&*written).consume_reference() {
            Ok(xmlparser::Reference::Char(predefined)) => predefined.to_string(),
            _ => written.clone(),
        };
        Content::new(Kind::EntityReference, Name::new(name, ""), &value)
    }

    pub fn size(&self) -> usize {
        let attributes = self.attributes.iter().map(|it| size_of::<Attribute>() + it.value.len());
        size_of::<Node>() + self.value.len() + attributes.sum::<usize>()
    }

    /// The attributes that are not namespace declarations.
    pub fn plain_attributes(&self) -> impl Iterator<Item = &Attribute> {
        self.attributes.iter().filter(|attribute| !attribute.is_declaration())
    }

    /// Each prefix that this node declares, and then each that it uses, with its namespace.
    pub fn bindings(&self) -> impl Iterator<Item = (&str, &str)> {
        let declared = self.attributes.iter().filter_map(|attribute| {
            declared_prefix(&attribute.name.qualified).map(|prefix| (prefix, &*attribute.value))
        });
        let names = std::iter::once(&self.name).chain(self.plain_attributes().map(|it| &it.name));
        let used = names.filter(|name| !name.namespace.is_empty());
        declared.chain(used.map(|name| (name.prefix(), &*name.namespace)))
    }

    pub fn namespace_of(&self, prefix: &str) -> Option<&str> {
        self.bindings().find(|binding| binding.0 == prefix).map(|binding| binding.1)
    }
}

pub struct Node {
    pub content: Content,
    pub parent: Option<NodeId>,
    pub first_child: Option<NodeId>,
    pub last_child: Option<NodeId>,
    pub previous: Option<NodeId>,
    pub next: Option<NodeId>,
}

/// Where a node goes: under `parent`, in front of `before` or else last.
#[derive(Clone, Copy)]
pub struct Gap {
    pub parent: NodeId,
    pub before: Option<NodeId>,
}

impl Gap {
    pub fn end_of(parent: NodeId) -> Gap {
        Gap { parent, before: None }
    }
}

pub struct Tree {
    nodes: Vec<Node>,
    /// Each node's place in document order, worked out when it is needed after an edit.
    ranks: OnceCell<Vec<u32>>,
    size: usize,
}

impl Index<NodeId> for Tree {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl Tree {
    pub fn new() -> Tree {
        let mut tree = Tree { nodes: Vec::new(), ranks: OnceCell::new(), size: 0 };
        tree.add(Content::new(Kind::Document, Name::default(), ""));
        tree
    }

    /// Roughly the bytes that it takes.
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn kind(&self, id: NodeId) -> Kind {
        self[id].content.kind
    }

    pub fn children(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        successors(self[id].first_child, |&child| self[child].next)
    }

    /// The node, then its parent, and so on up.
    pub fn lineage(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        successors(Some(id), |&id| self[id].parent)
    }

    /// The node and all below it, in document order.
    pub fn subtree(&self, root: NodeId) -> impl Iterator<Item = NodeId> {
        successors(Some(root), move |&id| {
            let mut inside = self.lineage(id).take_while(|&id| id != root);
            self[id].first_child.or_else(|| inside.find_map(|id| self[id].next))
        })
    }

    /// The elements of [`Tree::subtree`].
    pub fn elements(&self, root: NodeId) -> impl Iterator<Item = NodeId> {
        self.subtree(root).filter(|&id| self.kind(id) == Kind::Element)
    }

    pub fn root_element(&self) -> Option<NodeId> {
        self.children(NodeId::DOCUMENT).find(|&id| self.kind(id) == Kind::Element)
    }

    /// The first element, of `root` and those below it, with this `id` attribute.
    pub fn element_with_id(&self, root: NodeId, id: &[u8]) -> Option<NodeId> {
        let is_match = |it: &Attribute| it.value.as_bytes() == id && it.name.local() == "id";
        self.elements(root).find(|&node| self[node].content.plain_attributes().any(is_match))
    }

    /// All the text below an element or document; the value of any other node.
    pub fn text(&self, id: NodeId) -> String {
        let parts = self.subtree(id).filter(|&part| part == id || self.kind(part).is_text());
        parts.map(|part| &*self[part].content.value).collect()
    }

    /// What `prefix` means at a node.
    pub fn namespace_at(&self, id: NodeId, prefix: &str) -> Option<&str> {
        built_in_namespace(prefix)
            .or_else(|| self.lineage(id).find_map(|id| self[id].content.namespace_of(prefix)))
    }

    /// A number that sorts nodes into document order.
    pub fn rank(&self, id: NodeId) -> u32 {
        self.ranks.get_or_init(|| {
            let mut ranks = vec![0; self.nodes.len()];
            let roots = (0..ranks.len()).map(NodeId::at).filter(|&id| self[id].parent.is_none());
            for (rank, id) in (0..).zip(roots.flat_map(|root| self.subtree(root))) {
                ranks[id.index()] = rank;
            }
            ranks
        })[id.index()]
    }

    fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }

    pub fn attributes_mut(&mut self, id: NodeId) -> &mut Vec<Attribute> {
        &mut self.node_mut(id).content.attributes
    }

    /// A new node without a parent.
    pub fn add(&mut self, content: Content) -> NodeId {
        self.size += content.size();
        self.ranks.take();
        let (parent, first_child, last_child, previous, next) = Default::default();
        self.nodes.push(Node { content, parent, first_child, last_child, previous, next });
        NodeId::at(self.nodes.len() - 1)
    }

    /// A copy, without a parent, of a node of another tree and all below it.
    pub fn import(&mut self, source: &Tree, root: NodeId) -> NodeId {
        let copy = self.add(source[root].content.clone());
        let mut pending = vec![(root, copy)];
        while let Some((original, parent)) = pending.pop() {
            for child in source.children(original) {
                let copy = self.add(source[child].content.clone());
                self.link(copy, Gap::end_of(parent));
                pending.push((child, copy));
            }
        }
        copy
    }

    /// Takes a node away from its parent, if it has one.
    pub fn detach(&mut self, id: NodeId) {
        let node = self.node_mut(id);
        let Some(parent) = node.parent.take() else { return };
        let (previous, next) = (node.previous.take(), node.next.take());
        self.join(parent, previous, next);
    }

    /// Puts a node that has no parent into a gap. [`Tree::insert`] checks that it may go there.
    pub fn link(&mut self, id: NodeId, Gap { parent, before }: Gap) {
        let previous = before.map_or(self[parent].last_child, |next| self[next].previous);
        self.node_mut(id).parent = Some(parent);
        self.join(parent, previous, Some(id));
        self.join(parent, Some(id), before);
    }

    /// Makes two children neighbours. `None` stands for that end of the parent's list.
    fn join(&mut self, parent: NodeId, left: Option<NodeId>, right: Option<NodeId>) {
        self.ranks.take();
        match left {
            Some(left) => self.node_mut(left).next = right,
            None => self.node_mut(parent).first_child = right,
        }
        match right {
            Some(right) => self.node_mut(right).previous = left,
            None => self.node_mut(parent).last_child = left,
        }
    }

    /// Moves a node into a gap, in place of `replaced` if that is given.
    pub fn insert(
        &mut self,
        id: NodeId,
        gap: Gap,
        replaced: Option<NodeId>,
    ) -> Result<(), &'static str> {
        let is_staying = |root| root != id && Some(root) != replaced;
        match (self.kind(gap.parent), self.kind(id)) {
            (_, Kind::Document) => return Err("A document cannot go inside another node"),
            (Kind::Element, _) => {}
            (Kind::Document, kind) if kind.is_text() => {
                return Err("Text cannot stand outside the root element");
            }
            (Kind::Document, Kind::Element) if self.root_element().is_some_and(is_staying) => {
                return Err("A document has only one root element");
            }
            (Kind::Document, _) => {}
            _ => return Err("Only elements and documents have children"),
        }
        // A leaf is nobody's ancestor, which keeps the building of a deep tree linear.
        let reach = if self[id].first_child.is_some() { usize::MAX } else { 1 };
        if self.lineage(gap.parent).take(reach).any(|ancestor| ancestor == id) {
            return Err("A node cannot go inside itself");
        }
        if gap.before != Some(id) {
            self.detach(id);
            self.link(id, gap);
        }
        if let Some(replaced) = replaced.filter(|&replaced| replaced != id) {
            self.detach(replaced);
        }
        Ok(())
    }
}
