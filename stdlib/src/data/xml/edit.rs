//! The methods that make nodes and change a tree.
//!
//! Names and text are checked here, on their way in, so that a tree holds nothing that would be
//! read as markup once it is written.

use kinx_runtime::{ClassBuilder, Obj, Result, Str, This, Value, Vm};
use xmlparser::{Stream, XmlCharExt};

use super::node::{Place, is_named};
use super::throw;
use super::tree::{Attribute, Content, Gap, Kind, Name, NodeId, split_name};

pub fn add_node_methods(class: &mut ClassBuilder<'_>) {
    class
        .method("setAttribute", set_attribute)
        .method("setAttributeNS", set_attribute_ns)
        .method("removeAttribute", |vm: &mut Vm, This(at): This<Place>, name: Str| {
            remove_attributes(vm, &at, |it| it.name.qualified.as_bytes() == &*name)
        })
        .method(
            "removeAttributeNS",
            |vm: &mut Vm, This(at): This<Place>, namespace: Option<Str>, name: Str| {
                remove_attributes(vm, &at, |it| is_named(it, namespace, &name))
            },
        )
        .method("appendChild", |vm: &mut Vm, This(at): This<Place>, new: Place| {
            insert(vm, &at, &new, Gap::end_of(at.id), None)
        })
        .method("insertBefore", |vm: &mut Vm, This(at): This<Place>, new: Place| {
            let gap = gap_beside(vm, &at, Some(at.id))?;
            insert(vm, &at, &new, gap, None)
        })
        .method("insertAfter", |vm: &mut Vm, This(at): This<Place>, new: Place| {
            let gap = gap_beside(vm, &at, at.tree()[at.id].next)?;
            insert(vm, &at, &new, gap, None)
        })
        .method("replaceNode", |vm: &mut Vm, This(at): This<Place>, new: Place| {
            replace(vm, &at, &new)
        })
        .method("replaceChild", |vm: &mut Vm, This(at): This<Place>, old: Place, new: Place| {
            expect_child(vm, &at, &old).and_then(|()| replace(vm, &old, &new))
        })
        .method("remove", |vm: &mut Vm, This(at): This<Place>| remove(vm, &at))
        .method("removeChild", |vm: &mut Vm, This(at): This<Place>, child: Place| {
            expect_child(vm, &at, &child).and_then(|()| remove(vm, &child))
        });
}

pub fn add_document_methods(class: &mut ClassBuilder<'_>) {
    class
        .method("createElement", |vm: &mut Vm, This(at): This<Place>, name: Str| {
            create_element_ns(vm, This(at), Value::NULL, name)
        })
        .method("createElementNS", create_element_ns)
        .method("createTextNode", |vm: &mut Vm, This(at): This<Place>, text: Value| {
            create_leaf(vm, &at, Kind::Text, "", text)
        })
        .method("createCdataSection", |vm: &mut Vm, This(at): This<Place>, text: Value| {
            create_leaf(vm, &at, Kind::Cdata, "", text)
        })
        .method("createComment", |vm: &mut Vm, This(at): This<Place>, text: Value| {
            create_leaf(vm, &at, Kind::Comment, "", text)
        })
        .method("createProcessingInstruction", create_instruction)
        .method("createEntityReference", |vm: &mut Vm, This(at): This<Place>, name: Str| {
            let content = Content::entity_reference(checked_name(vm, &name)?);
            create(vm, &at, content)
        });
}

/// What `print` would write for a value, if XML can hold it.
pub fn text_of(vm: &mut Vm, value: Value) -> Result<String> {
    let mut bytes = Vec::new();
    crate::basics::write_printed(vm, &mut bytes, value)?;
    let text = String::from_utf8(bytes).map_err(|_| throw(vm, "XML text must be UTF-8"))?;
    match text.chars().find(|c| !c.is_xml_char()) {
        Some(c) => Err(throw(vm, format!("XML cannot hold the character U+{:04X}", c as u32))),
        None => Ok(text),
    }
}

fn checked_name<'a>(vm: &mut Vm, name: &'a [u8]) -> Result<&'a str> {
    let is_valid = |name: &&str| {
        let mut stream = Stream::from(*name);
        stream.consume_qname().is_ok() && stream.at_end() && !name.starts_with(':')
    };
    str::from_utf8(name).ok().filter(is_valid).ok_or_else(|| {
        throw(vm, format!("\"{}\" is not a valid XML name", String::from_utf8_lossy(name)))
    })
}

fn create(vm: &mut Vm, document: &Place, content: Content) -> Result<Obj> {
    vm.heap.count_external(content.size());
    let id = document.tree_mut(vm)?.add(content);
    document.object(vm, id)
}

/// `document.createElementNS(namespace, name)`
fn create_element_ns(
    vm: &mut Vm,
    This(at): This<Place>,
    namespace: Value,
    name: Str,
) -> Result<Obj> {
    let name = Name::new(checked_name(vm, &name)?, &text_of(vm, namespace)?);
    create(vm, &at, Content::new(Kind::Element, name, ""))
}

fn create_leaf(vm: &mut Vm, document: &Place, kind: Kind, name: &str, text: Value) -> Result<Obj> {
    let text = text_of(vm, text)?;
    if kind == Kind::Instruction && text.contains("?>") {
        return Err(throw(vm, "A processing instruction cannot hold \"?>\""));
    }
    create(vm, document, Content::new(kind, Name::new(name, ""), &text))
}

/// `document.createProcessingInstruction(target, data)`
fn create_instruction(vm: &mut Vm, This(at): This<Place>, target: Str, data: Value) -> Result<Obj> {
    let target = checked_name(vm, &target)?;
    create_leaf(vm, &at, Kind::Instruction, target, data)
}

/// `element.setAttribute(name, value)`. A prefix means what it means at the element.
fn set_attribute(vm: &mut Vm, This(at): This<Place>, name: Str, value: Value) -> Result<()> {
    let (name, value) = (checked_name(vm, &name)?, text_of(vm, value)?);
    let name = match split_name(name).0 {
        "" => Name::new(name, ""),
        prefix => Name::new(name, at.tree().namespace_at(at.id, prefix).unwrap_or_default()),
    };
    store_attribute(vm, &at, Attribute { name, value: value.into() })
}

/// `element.setAttributeNS(namespace, name, value)`
fn set_attribute_ns(
    vm: &mut Vm,
    This(at): This<Place>,
    namespace: Value,
    name: Str,
    value: Value,
) -> Result<()> {
    let (namespace, value) = (text_of(vm, namespace)?, text_of(vm, value)?);
    let name = checked_name(vm, &name)?;
    let name = Name::new(&prefixed(&at.tree()[at.id].content, name, &namespace), &namespace);
    store_attribute(vm, &at, Attribute { name, value: value.into() })
}

/// `name`, with a prefix of our own if it has none that can mean `namespace` on this element.
fn prefixed(element: &Content, name: &str, namespace: &str) -> String {
    let (prefix, local) = split_name(name);
    let is_usable = |prefix: &str| {
        !prefix.is_empty() && element.namespace_of(prefix).is_none_or(|bound| bound == namespace)
    };
    if namespace.is_empty() || name == "xmlns" || is_usable(prefix) {
        return name.to_owned();
    }
    let prefix = (1..).map(|n| format!("ns{n}")).find(|prefix| is_usable(prefix));
    format!("{}:{local}", prefix.unwrap_or_default())
}

fn store_attribute(vm: &mut Vm, at: &Place, new: Attribute) -> Result<()> {
    let mut tree = at.tree_mut(vm)?;
    if tree.kind(at.id) != Kind::Element {
        return Err(throw(vm, "Only elements have attributes"));
    }
    let (attributes, name) = (tree.attributes_mut(at.id), &new.name);
    let is_same = |old: &Name| {
        let is_synonym = old.namespace == name.namespace && old.local() == name.local();
        old.qualified == name.qualified || is_synonym && !name.namespace.is_empty()
    };
    match attributes.iter_mut().find(|old| is_same(&old.name)) {
        Some(old) => old.value = new.value,
        None => attributes.push(new),
    }
    Ok(())
}

fn remove_attributes(vm: &mut Vm, at: &Place, is_match: impl Fn(&Attribute) -> bool) -> Result<()> {
    at.tree_mut(vm)?.attributes_mut(at.id).retain(|attribute| !is_match(attribute));
    Ok(())
}

/// The gap in front of `before` among the siblings of a node.
fn gap_beside(vm: &mut Vm, at: &Place, before: Option<NodeId>) -> Result<Gap> {
    let parent = at.tree()[at.id].parent;
    Ok(Gap { parent: parent.ok_or_else(|| throw(vm, "The node has no parent"))?, before })
}

fn expect_child(vm: &mut Vm, parent: &Place, child: &Place) -> Result<()> {
    match parent.shares_document(child) && child.tree()[child.id].parent == Some(parent.id) {
        true => Ok(()),
        false => Err(throw(vm, "The node is not a child of this one")),
    }
}

/// Moves `new`, of any document, into a gap in the document of `at`.
fn insert(vm: &mut Vm, at: &Place, new: &Place, gap: Gap, old: Option<NodeId>) -> Result<Obj> {
    let mut tree = at.tree_mut(vm)?;
    let source = (!at.shares_document(new)).then(|| new.tree_mut(vm)).transpose()?;
    let id = source.as_ref().map_or(new.id, |source| tree.import(source, new.id));
    tree.insert(id, gap, old).map_err(|problem| throw(vm, problem))?;
    drop(tree);
    if let Some(mut source) = source {
        source.detach(new.id);
        new.rebind(vm, at, id);
    }
    at.object(vm, id)
}

fn replace(vm: &mut Vm, old: &Place, new: &Place) -> Result<()> {
    let gap = gap_beside(vm, old, Some(old.id))?;
    insert(vm, old, new, gap, Some(old.id)).map(drop)
}

fn remove(vm: &mut Vm, node: &Place) -> Result<()> {
    node.tree_mut(vm).map(|mut tree| tree.detach(node.id))
}
