//! What each operator means, for every pair of types.
//!
//! Both tiers handle small integers and doubles themselves, and come here for all else.
//!
//! | Module | Job |
//! | --- | --- |
//! | `arithmetic`, `unary` | Binary and unary arithmetic |
//! | `compare` | Equality, order and truth |
//! | `index` | `x[i]`, read and written |
//! | `spread` | Spreading, rest patterns and the start of `for-in` |
//! | `native` | The arithmetic of `native` functions |

mod arithmetic;
mod compare;
mod index;
mod native;
mod remainder;
mod spread;
mod unary;

pub use arithmetic::{double_remainder, shift_right};
pub use compare::{DOUBLE_EPSILON, doubles_equal};
pub use spread::Iteration;

use crate::{Callee, Result, Symbol, Table, Value, Vm};

macro_rules! operators {
    ($($name:ident $text:literal)*) => {
        /// A binary operator. Each can be overloaded by a method named after it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Operator { $($name),* }

        impl Operator {
            pub const ALL: &[Operator] = &[$(Operator::$name),*];

            pub const fn text(self) -> &'static str {
                match self { $(Operator::$name => $text),* }
            }
        }
    };
}

operators! {
    Add "+" Sub "-" Mul "*" Div "/" Rem "%" Pow "**" And "&" Or "|" Xor "^" Shl "<<" Shr ">>"
    Eq "==" Ne "!=" Lt "<" Le "<=" Gt ">" Ge ">=" Cmp "<=>"
}

impl Operator {
    pub const fn is_comparison(self) -> bool {
        self as u8 >= Operator::Eq as u8
    }
}

impl Vm {
    /// `left operator right`
    pub fn operate(&mut self, operator: Operator, left: Value, right: Value) -> Result<Value> {
        let name = Symbol::of_operator(operator);
        if let Some(method) = left.as_object().and_then(|object| self.own_method(object, name)) {
            return self.call_function(method.function, method.env, &[right]);
        }
        let plain = match operator.is_comparison() {
            true => self.compare(operator, left, right),
            false => self.calculate(operator, left, right)?,
        };
        plain.map_or_else(|| self.operate_with_object(operator, left, right), Ok)
    }

    /// The last resorts: the left operand's table, and for equality the right operand.
    #[cold]
    fn operate_with_object(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value> {
        let Some(object) = right.as_object() else {
            return Err(self.throw_unsupported(operator, left, right));
        };
        let name = Symbol::of_operator(operator);
        if let Some(table) = Table::of(left.kind())
            && let Some(method) =
                self.special_table(table)?.get(self, name).and_then(Value::as_closure)
        {
            return self.call_found(Callee::of(method, true), left, &[right]);
        }
        let is_equality = matches!(operator, Operator::Eq | Operator::Ne);
        let is_scalar = left.unpack().to_double().is_some() || left.as_string().is_some();
        match self.own_method(object, name).filter(|_| is_equality && is_scalar) {
            Some(method) => self.call_function(method.function, method.env, &[left]),
            None => Err(self.throw_unsupported(operator, left, right)),
        }
    }
}
