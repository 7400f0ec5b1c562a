//! The text that `Xml.Writer` prints for a node.
//!
//! Whatever the nodes hold, the result is well-formed: text is escaped, and each namespace that a
//! name uses is declared, also when the declaration was above the node being written.

use kinx_runtime::{Result, Vm};

use super::tree::{Content, Kind, NodeId, Tree, built_in_namespace, declared_prefix};

/// What indents one level, and what ends a line.
pub struct Layout<'a> {
    pub tab: &'a [u8],
    pub newline: &'a [u8],
}

enum Task {
    Node(NodeId),
    /// The end tag of an element, and the length that `scope` had before it.
    Close(NodeId, usize),
}

struct Writer<'a> {
    tree: &'a Tree,
    layout: Layout<'a>,
    out: Vec<u8>,
    depth: usize,
    /// The prefixes declared so far and their namespaces, innermost last.
    scope: Vec<(&'a str, &'a str)>,
    /// What is still to be written, last first.
    tasks: Vec<Task>,
}

pub fn write(vm: &mut Vm, tree: &Tree, root: NodeId, layout: Layout<'_>) -> Result<Vec<u8>> {
    let tasks = vec![Task::Node(root)];
    let mut writer = Writer { tree, layout, out: Vec::new(), depth: 0, scope: Vec::new(), tasks };
    while let Some(task) = writer.tasks.pop() {
        vm.check_size(writer.out.len() + writer.depth * writer.layout.tab.len())?;
        match task {
            Task::Node(id) => writer.node(id),
            Task::Close(id, outer_scope) => {
                writer.depth -= 1;
                writer.indent();
                writer.end_tag(id, outer_scope);
            }
        }
    }
    Ok(writer.out)
}

fn is_written(content: &Content) -> bool {
    match content.kind {
        Kind::Comment => false,
        Kind::Text => !content.value.trim_ascii().is_empty(),
        _ => true,
    }
}

impl<'a> Writer<'a> {
    fn node(&mut self, id: NodeId) {
        let content = &self.tree[id].content;
        match content.kind {
            Kind::Document => self.queue(&self.written_children(id)),
            Kind::Element => self.element(id),
            _ if is_written(content) => {
                self.indent();
                self.leaf(content);
                self.out.extend(self.layout.newline);
            }
            _ => {}
        }
    }

    fn written_children(&self, id: NodeId) -> Vec<NodeId> {
        self.tree.children(id).filter(|&child| is_written(&self.tree[child].content)).collect()
    }

    fn queue(&mut self, children: &[NodeId]) {
        self.tasks.extend(children.iter().rev().copied().map(Task::Node));
    }

    fn element(&mut self, id: NodeId) {
        let (tree, outer_scope) = (self.tree, self.scope.len());
        self.indent();
        self.start_tag(&tree[id].content);
        let fits_line = |content: &Content| match content.kind {
            Kind::Text => !content.value.trim_ascii().contains('\n'),
            kind => kind.is_text(),
        };
        match *self.written_children(id) {
            [] => {
                self.put(&[" />"]);
                self.end_element(outer_scope);
            }
            [only] if fits_line(&tree[only].content) => {
                self.put(&[">"]);
                self.leaf(&tree[only].content);
                self.end_tag(id, outer_scope);
            }
            ref children => {
                self.put(&[">"]);
                self.out.extend(self.layout.newline);
                self.depth += 1;
                self.tasks.push(Task::Close(id, outer_scope));
                self.queue(children);
            }
        }
    }

    fn start_tag(&mut self, element: &'a Content) {
        let outer_scope = self.scope.len();
        self.put(&["<", &element.name.qualified]);
        for attribute in &element.attributes {
            self.attribute(&[&attribute.name.qualified], &attribute.value);
            if let Some(prefix) = declared_prefix(&attribute.name.qualified) {
                self.scope.push((prefix, &attribute.value));
            }
        }
        for (prefix, namespace) in element.bindings() {
            let latest = self.scope.iter().rposition(|binding| binding.0 == prefix);
            let is_settled =
                latest.is_some_and(|at| at >= outer_scope || self.scope[at].1 == namespace);
            if !is_settled && built_in_namespace(prefix).is_none() {
                let colon = if prefix.is_empty() { "" } else { ":" };
                self.attribute(&["xmlns", colon, prefix], namespace);
                self.scope.push((prefix, namespace));
            }
        }
    }

    fn attribute(&mut self, name: &[&str], value: &str) {
        self.put(&[" "]);
        self.put(name);
        self.put(&["=\""]);
        // A reader turns bare line breaks and tabs in a value into spaces.
        self.escape(value, b"&<>\"\r\n\t");
        self.put(&["\""]);
    }

    fn end_tag(&mut self, id: NodeId, outer_scope: usize) {
        self.put(&["</", &self.tree[id].content.name.qualified, ">"]);
        self.end_element(outer_scope);
    }

    fn end_element(&mut self, outer_scope: usize) {
        self.out.extend(self.layout.newline);
        self.scope.truncate(outer_scope);
    }

    fn leaf(&mut self, Content { kind, name, value, .. }: &Content) {
        match kind {
            Kind::Cdata => {
                self.put(&["<![CDATA[", &value.replace("]]>", "]]]]><![CDATA[>"), "]]>"]);
            }
            Kind::EntityReference => self.put(&["&", &name.qualified, ";"]),
            Kind::Instruction if value.is_empty() => self.put(&["<?", &name.qualified, "?>"]),
            Kind::Instruction => self.put(&["<?", &name.qualified, " ", value, "?>"]),
            _ => self.escape(value.trim_ascii(), b"&<>\r"),
        }
    }

    fn escape(&mut self, text: &str, special: &[u8]) {
        for byte in text.bytes() {
            match byte {
                _ if byte > b'>' || !special.contains(&byte) => self.out.push(byte),
                b'&' => self.put(&["&amp;"]),
                b'<' => self.put(&["&lt;"]),
                b'>' => self.put(&["&gt;"]),
                b'"' => self.put(&["&quot;"]),
                _ => self.put(&[&format!("&#{byte};")]),
            }
        }
    }

    fn indent(&mut self) {
        self.out.extend(self.layout.tab.repeat(self.depth));
    }

    fn put(&mut self, parts: &[&str]) {
        parts.iter().for_each(|part| self.out.extend(part.as_bytes()));
    }
}
