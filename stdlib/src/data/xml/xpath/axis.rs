//! XPath's view of a tree: attributes are nodes too, and each axis lists nodes nearest first.

use std::iter::{once, successors};

use crate::data::xml::tree::{Attribute, Kind, Name, NodeId, Tree};

/// A node of the tree, or one of its attributes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Item {
    pub node: NodeId,
    attribute: Option<u32>,
}

impl From<NodeId> for Item {
    fn from(node: NodeId) -> Item {
        Item { node, attribute: None }
    }
}

impl Item {
    fn attribute(self, tree: &Tree) -> Option<&Attribute> {
        self.attribute.map(|index| &tree[self.node].content.attributes[index as usize])
    }

    /// `None` for an attribute.
    pub fn kind(self, tree: &Tree) -> Option<Kind> {
        self.attribute.is_none().then(|| tree.kind(self.node))
    }

    pub fn element(self, tree: &Tree) -> Option<NodeId> {
        (self.kind(tree) == Some(Kind::Element)).then_some(self.node)
    }

    pub fn name(self, tree: &Tree) -> &Name {
        self.attribute(tree).map_or(&tree[self.node].content.name, |attribute| &attribute.name)
    }

    pub fn text(self, tree: &Tree) -> String {
        self.attribute(tree).map_or_else(|| tree.text(self.node), |it| it.value.to_string())
    }

    /// A key that sorts items into document order.
    pub fn rank(self, tree: &Tree) -> (u32, Option<u32>) {
        (tree.rank(self.node), self.attribute)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    Ancestor,
    AncestorOrSelf,
    Attribute,
    Child,
    Descendant,
    DescendantOrSelf,
    Following,
    FollowingSibling,
    Parent,
    Preceding,
    PrecedingSibling,
    Itself,
}

impl Axis {
    pub fn named(name: &str) -> Option<Axis> {
        Some(match name {
            "ancestor" => Axis::Ancestor,
            "ancestor-or-self" => Axis::AncestorOrSelf,
            "attribute" => Axis::Attribute,
            "child" => Axis::Child,
            "descendant" => Axis::Descendant,
            "descendant-or-self" => Axis::DescendantOrSelf,
            "following" => Axis::Following,
            "following-sibling" => Axis::FollowingSibling,
            "parent" => Axis::Parent,
            "preceding" => Axis::Preceding,
            "preceding-sibling" => Axis::PrecedingSibling,
            "self" => Axis::Itself,
            _ => return None,
        })
    }

    /// Whether it runs against document order.
    pub fn is_reverse(self) -> bool {
        use Axis::*;
        matches!(self, Ancestor | AncestorOrSelf | Preceding | PrecedingSibling)
    }

    pub fn walk<'a>(self, tree: &'a Tree, from: Item) -> Box<dyn Iterator<Item = Item> + 'a> {
        fn items<'a>(
            ids: impl Iterator<Item = NodeId> + 'a,
        ) -> Box<dyn Iterator<Item = Item> + 'a> {
            Box::new(ids.map(Item::from))
        }
        let (node, is_attribute) = (from.node, from.attribute.is_some());
        let after = move |id: NodeId| successors(tree[id].next, move |&id| tree[id].next);
        let before = move |id: NodeId| successors(tree[id].previous, move |&id| tree[id].previous);
        match self {
            Axis::Itself => Box::new(once(from)),
            Axis::Parent => Box::new(Axis::Ancestor.walk(tree, from).take(1)),
            Axis::Ancestor => items(tree.lineage(node).skip(usize::from(!is_attribute))),
            Axis::AncestorOrSelf => Box::new(once(from).chain(Axis::Ancestor.walk(tree, from))),
            Axis::DescendantOrSelf => Box::new(once(from).chain(Axis::Descendant.walk(tree, from))),
            Axis::Following => {
                // An element's children come after its attributes.
                let children = tree.children(node).filter(move |_| is_attribute);
                let roots = children.chain(tree.lineage(node).flat_map(after));
                items(roots.flat_map(|root| tree.subtree(root)))
            }
            Axis::Preceding => items(
                tree.lineage(node)
                    .flat_map(before)
                    .flat_map(|root| tree.subtree(root).collect::<Vec<_>>().into_iter().rev()),
            ),
            _ if is_attribute => Box::new(std::iter::empty()),
            Axis::Child => items(tree.children(node)),
            Axis::Descendant => items(tree.subtree(node).skip(1)),
            Axis::FollowingSibling => items(after(node)),
            Axis::PrecedingSibling => items(before(node)),
            Axis::Attribute => {
                let all = (0..).zip(&tree[node].content.attributes);
                let plain = all.filter(|(_, attribute)| !attribute.is_declaration());
                Box::new(plain.map(move |(index, _)| Item { node, attribute: Some(index) }))
            }
        }
    }
}
