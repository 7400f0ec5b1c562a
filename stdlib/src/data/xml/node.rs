//! The objects that stand for nodes, and their methods that only read.
//!
//! An object is made each time that a script reaches a node. It holds the node's place and a copy
//! of what never changes: its type, names and value.

use std::cell::{Cell, Ref, RefCell, RefMut};
use std::rc::Rc;

use kinx_runtime::{
    ClassBuilder, FromArg, Host, HostClass, Hosted, IntoValue, Obj, Result, Str, This, Tracer,
    Value, Vm,
};

use super::tree::{Attribute, Kind, Node, NodeId, Tree, split_name};
use super::{edit, throw, xpath};
use crate::data::listing::{class_of, list_methods};
use crate::data::record::record;

/// A document in the script heap, which counts its size once for all its nodes.
struct Document(Rc<RefCell<Tree>>);

impl Host for Document {
    fn external_size(&self) -> usize {
        self.0.try_borrow().map_or(0, |tree| tree.size())
    }
}

/// What a node object holds. It changes when the node moves to another document.
pub struct Anchor(Cell<(Hosted<Document>, NodeId)>);

impl Host for Anchor {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(self.0.get().0);
    }
}

/// A node as an argument. It keeps the tree alive even if the object is collected meanwhile.
pub struct Place {
    anchor: Hosted<Anchor>,
    document: Hosted<Document>,
    tree: Rc<RefCell<Tree>>,
    pub id: NodeId,
}

impl FromArg for Place {
    const WANTED: &'static str = "an XML node";

    fn from_arg(value: Value) -> Option<Place> {
        let anchor = Hosted::<Anchor>::from_arg(value)?;
        let (document, id) = anchor.0.get();
        Some(Place { anchor, document, tree: document.0.clone(), id })
    }
}

impl Place {
    pub fn tree(&self) -> Ref<'_, Tree> {
        self.tree.borrow()
    }

    /// It fails only for a signal handler that runs in the middle of a search.
    pub fn tree_mut(&self, vm: &mut Vm) -> Result<RefMut<'_, Tree>> {
        self.tree.try_borrow_mut().map_err(|_| throw(vm, "The document is being searched"))
    }

    pub fn shares_document(&self, other: &Place) -> bool {
        Rc::ptr_eq(&self.tree, &other.tree)
    }

    /// Makes the object stand for a node in the document of `other`.
    pub fn rebind(&self, vm: &mut Vm, other: &Place, id: NodeId) {
        self.anchor.0.set((other.document, id));
        self.anchor.remember(vm);
    }

    /// The object for a node of the same document.
    pub fn object(&self, vm: &mut Vm, id: NodeId) -> Result<Obj> {
        node_object(vm, self.document, &self.tree(), id)
    }

    fn optional(&self, vm: &mut Vm, id: Option<NodeId>) -> Result<Option<Obj>> {
        id.map(|id| self.object(vm, id)).transpose()
    }

    fn follow(&self, vm: &mut Vm, link: fn(&Node) -> Option<NodeId>) -> Result<Option<Obj>> {
        self.optional(vm, link(&self.tree()[self.id]))
    }

    fn push_all(&self, vm: &mut Vm, list: Obj, ids: impl Iterator<Item = NodeId>) -> Result<Obj> {
        for id in ids {
            let object = self.object(vm, id)?;
            list.push(vm, object.into())?;
        }
        Ok(list)
    }
}

pub fn document_object(vm: &mut Vm, tree: Tree) -> Result<Obj> {
    let tree = Rc::new(RefCell::new(tree));
    let document = vm.host(Document(tree.clone()));
    node_object(vm, document, &tree.borrow(), NodeId::DOCUMENT)
}

fn node_object(vm: &mut Vm, document: Hosted<Document>, tree: &Tree, id: NodeId) -> Result<Obj> {
    let content = &tree[id].content;
    let (name, value) = match content.kind {
        Kind::Element | Kind::Document => (&*content.name.qualified, None),
        Kind::Text => ("text", Some(&*content.value)),
        Kind::Comment => ("comment", Some(&*content.value)),
        _ => (&*content.name.qualified, Some(&*content.value)),
    };
    let (prefix, local) = split_name(name);
    let local_text = local.into_value(vm)?;
    let fields = [
        Value::small(content.kind as i64),
        if prefix.is_empty() { local_text } else { name.into_value(vm)? },
        local_text,
        local_text,
        prefix.into_value(vm)?,
        (&*content.name.namespace).into_value(vm)?,
        value.into_value(vm)?,
    ];
    let class = match content.kind {
        Kind::Document => class_of(vm, document_class),
        _ => class_of(vm, |vm| node_methods(vm, "XmlNode").finish()),
    };
    let anchor = vm.host(Anchor(Cell::new((document, id))));
    Ok(class.instance(vm, anchor.into(), &fields))
}

fn node_methods<'vm>(vm: &'vm mut Vm, name: &'static str) -> ClassBuilder<'vm> {
    let fields = ["type", "name", "tagName", "localName", "prefix", "namespaceURI", "value"];
    let mut class = ClassBuilder::new(vm, name, &fields);
    class
        .method("parentNode", |vm: &mut Vm, This(at): This<Place>| at.follow(vm, |it| it.parent))
        .method("nextSibling", |vm: &mut Vm, This(at): This<Place>| at.follow(vm, |it| it.next))
        .method("previousSibling", |vm: &mut Vm, This(at): This<Place>| {
            at.follow(vm, |it| it.previous)
        })
        .method("firstChild", |vm: &mut Vm, This(at): This<Place>| {
            at.follow(vm, |it| it.first_child)
        })
        .method("lastChild", |vm: &mut Vm, This(at): This<Place>| at.follow(vm, |it| it.last_child))
        .method("hasChildren", |This(at): This<Place>| at.tree()[at.id].first_child.is_some())
        .method("hasAttributes", |This(at): This<Place>| {
            at.tree()[at.id].content.plain_attributes().next().is_some()
        })
        .method("children", children)
        .method("attributes", attributes)
        .method("getAttribute", get_attribute)
        .method("getAttributeNS", get_attribute_ns)
        .method("textContent", text_content)
        .method("innerText", text_content)
        .method("getElementById", get_element_by_id)
        .method("getElementsByTagName", get_elements_by_tag_name)
        .method("xpath", search_node);
    edit::add_node_methods(&mut class);
    class
}

fn document_class(vm: &mut Vm) -> HostClass {
    let mut class = node_methods(vm, "XmlDocument");
    class.method("documentElement", |vm: &mut Vm, This(at): This<Place>| {
        at.optional(vm, at.tree().root_element())
    });
    edit::add_document_methods(&mut class);
    class.finish()
}

/// An empty array that also has the method `xpath`.
fn node_set(vm: &mut Vm) -> Obj {
    let class = class_of(vm, |vm| {
        list_methods(&mut ClassBuilder::new(vm, "XmlNodeSet", &[]))
            .method("xpath", search_set)
            .finish()
    });
    class.instance(vm, Value::NULL, &[])
}

/// `node.children()`
fn children(vm: &mut Vm, This(at): This<Place>) -> Result<Obj> {
    let list = vm.array();
    at.push_all(vm, list, at.tree().children(at.id))
}

/// `node.attributes()`
fn attributes(vm: &mut Vm, This(at): This<Place>) -> Result<Obj> {
    let list = vm.array();
    for attribute in at.tree()[at.id].content.plain_attributes() {
        let name = (&*attribute.name.qualified).into_value(vm)?;
        let value = (&*attribute.value).into_value(vm)?;
        let pair = record(vm, [("name", name), ("value", value)])?;
        list.push(vm, pair)?;
    }
    Ok(list)
}

/// `node.getAttribute(name)`. A name without a prefix also finds an attribute that has one.
fn get_attribute(vm: &mut Vm, This(at): This<Place>, name: Str) -> Result<Str> {
    let tree = at.tree();
    let content = &tree[at.id].content;
    let found = (content.attributes.iter().find(|it| it.name.qualified.as_bytes() == &*name))
        .or_else(|| content.plain_attributes().find(|it| it.name.local().as_bytes() == &*name));
    vm.string(found.map_or("", |attribute| &attribute.value))
}

/// Whether an attribute is in `namespace` and has the local part of `name`.
pub fn is_named(attribute: &Attribute, namespace: Option<Str>, name: &[u8]) -> bool {
    let local = name.rsplit(|&byte| byte == b':').next().unwrap_or(name);
    !attribute.is_declaration()
        && attribute.name.local().as_bytes() == local
        && attribute.name.namespace.as_bytes() == namespace.as_deref().unwrap_or_default()
}

/// `node.getAttributeNS(namespace, name)`
fn get_attribute_ns(
    vm: &mut Vm,
    This(at): This<Place>,
    namespace: Option<Str>,
    name: Str,
) -> Result<Str> {
    let tree = at.tree();
    let found = tree[at.id].content.attributes.iter().find(|it| is_named(it, namespace, &name));
    vm.string(found.map_or("", |attribute| &attribute.value))
}

/// `node.textContent()`
fn text_content(This(at): This<Place>) -> String {
    at.tree().text(at.id)
}

/// `node.getElementById(id)`
fn get_element_by_id(vm: &mut Vm, This(at): This<Place>, id: Value) -> Result<Option<Obj>> {
    let id = edit::text_of(vm, id)?;
    at.optional(vm, at.tree().element_with_id(at.id, id.as_bytes()))
}

/// `node.getElementsByTagName(name)`
fn get_elements_by_tag_name(vm: &mut Vm, This(at): This<Place>, wanted: Str) -> Result<Obj> {
    let (tree, list) = (at.tree(), node_set(vm));
    let found = tree.elements(at.id).filter(|&id| {
        let name = &tree[id].content.name;
        id != at.id && ["*", &name.qualified, name.local()].map(str::as_bytes).contains(&&*wanted)
    });
    at.push_all(vm, list, found)
}

/// Adds the elements that a query selects to `list`, or gives its value if that is no node set.
fn search(vm: &mut Vm, at: &Place, query: &xpath::Query, list: Obj) -> Result<Option<Value>> {
    let tree = at.tree();
    Ok(Some(match query.evaluate(vm, &tree, at.id)? {
        xpath::Outcome::Nodes(items) => {
            let elements = items.iter().filter_map(|item| item.element(&tree));
            return at.push_all(vm, list, elements).map(|_| None);
        }
        xpath::Outcome::Boolean(truth) => Value::bool(truth),
        xpath::Outcome::Number(x) if x == (x as i64) as f64 => vm.int(x as i64),
        xpath::Outcome::Number(x) => vm.double(x),
        xpath::Outcome::Text(text) => text.into_value(vm)?,
    }))
}

/// `node.xpath(expression)`
fn search_node(vm: &mut Vm, This(at): This<Place>, expression: Str) -> Result<Value> {
    let (query, list) = (xpath::Query::parse(vm, &expression)?, node_set(vm));
    Ok(search(vm, &at, &query, list)?.unwrap_or(list.into()))
}

/// `nodes.xpath(expression)`: what it gives at each node in turn.
fn search_set(vm: &mut Vm, This(nodes): This<Obj>, expression: Str) -> Result<Obj> {
    let (query, list) = (xpath::Query::parse(vm, &expression)?, node_set(vm));
    for index in 0..nodes.len() {
        let at = Place::from_arg(nodes.at(index))
            .ok_or_else(|| throw(vm, "An XPath search starts only from nodes"))?;
        if let Some(value) = search(vm, &at, &query, list)? {
            list.push(vm, value)?;
        }
    }
    Ok(list)
}
