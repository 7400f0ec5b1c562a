//! `Xml`: documents as trees that scripts can search, change and write.
//!
//! | Module | Job |
//! | --- | --- |
//! | `decode`, `parse` | From bytes to text, and from text to a tree |
//! | `tree` | The nodes of a document |
//! | `node`, `edit` | The objects that scripts hold, and their methods that change a tree |
//! | `xpath` | XPath 1.0 |
//! | `write` | From a tree to text |

mod decode;
mod edit;
mod node;
mod parse;
mod tree;
mod write;
mod xpath;

use std::fmt::Display;

use kinx_runtime::{Bytes, Obj, Result, Str, TableBuilder, Throw, Value, Vm};

use crate::io::arguments::FileName;
use node::Place;

/// The names of the node types, in the order of their numbers from 1.
const NODE_TYPES: [&str; 20] = [
    "ELEMENT_NODE",
    "ATTRIBUTE_NODE",
    "TEXT_NODE",
    "CDATA_SECTION_NODE",
    "ENTITY_REF_NODE",
    "ENTITY_NODE",
    "PI_NODE",
    "COMMENT_NODE",
    "DOCUMENT_NODE",
    "DOCUMENT_TYPE_NODE",
    "DOCUMENT_FRAG_NODE",
    "NOTATION_NODE",
    "HTML_DOCUMENT_NODE",
    "DTD_NODE",
    "ELEMENT_DECL",
    "ATTRIBUTE_DECL",
    "ENTITY_DECL",
    "NAMESPACE_DECL",
    "XINCLUDE_START",
    "XINCLUDE_END",
];

/// Enough machine stack for nested entities and XPath expressions, whose depths are bounded.
const STACK: usize = 2 << 20;

pub fn create(vm: &mut Vm) -> Result<Value> {
    let writer = vm.export("data/xml_writer", "Writer")?;
    let mut table = TableBuilder::new(vm, "Xml");
    for (number, name) in (1_i64..).zip(NODE_TYPES) {
        table.constant(name, number);
    }
    table
        .function("parseString", parse_string)
        .function("parseFile", parse_file)
        .constant("Writer", writer)
        .finish()
}

/// `__xml`, for `Xml.Writer`.
pub fn create_primitives(vm: &mut Vm) -> Result<Value> {
    TableBuilder::new(vm, "Xml.Writer").function("write", write).finish()
}

fn throw(vm: &mut Vm, message: impl AsRef<[u8]>) -> Throw {
    vm.throw("XmlException", message)
}

/// `Xml.parseString(text)`
fn parse_string(vm: &mut Vm, source: Bytes) -> Result<Obj> {
    let text = match source {
        Bytes::String(_) => decode::decode_string(&source),
        Bytes::Binary(_) => decode::decode(&source),
    };
    document(vm, text, "")
}

/// `Xml.parseFile(path)`
fn parse_file(vm: &mut Vm, path: FileName) -> Result<Obj> {
    crate::io::settle(vm)?;
    let size = path.metadata().map_or(0, |metadata| metadata.len());
    vm.check_size(size as usize)?;
    let bytes = std::fs::read(&*path)
        .map_err(|error| throw(vm, format!("Cannot read {}: {error}", path.display())))?;
    document(vm, decode::decode(&bytes), format_args!(" in {}", path.display()))
}

fn document(vm: &mut Vm, text: Result<String, String>, origin: impl Display) -> Result<Obj> {
    let tree = vm.with_stack(STACK, |_| Ok(text.and_then(|text| parse::parse(&text))))?;
    let tree = tree.map_err(|problem| throw(vm, format!("Invalid XML{origin}: {problem}")))?;
    node::document_object(vm, tree)
}

/// `__xml.write(node, tab, newline)`: the text of a node.
fn write(vm: &mut Vm, node: Place, tab: Str, newline: Str) -> Result<Vec<u8>> {
    write::write(vm, &node.tree(), node.id, write::Layout { tab: &tab, newline: &newline })
}
