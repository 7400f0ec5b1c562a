//! Programs that are too long to keep in the tree.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::workload::Form;

/// One language's text for the long source. `#` stands for the number of a function.
struct Template {
    form: Form,
    opening: &'static str,
    function: &'static str,
    call: &'static str,
    ending: &'static str,
}

const LINES_PER_FUNCTION: u64 = 10;
const KINX: Template = Template {
    form: Form::Kinx,
    opening: "var total = 0;",
    function: r#"function step#(value, limit) {
    var record = { id: #, label: "step #", weights: [1, 2, 3] };
    for (var i = 0; i < limit; i++) {
        value = (value * 31 + record.id + record.weights[1]) % 1000003;
    }
    if (value % 2 == 0 && record.label != "") {
        return value + limit;
    }
    return value;
}"#,
    call: "total = step#(total, 3);",
    ending: "System.println(total);",
};
const JAVASCRIPT: Template =
    Template { form: Form::JavaScript, ending: "console.log(total);", ..KINX };
const LUA: Template = Template {
    form: Form::Lua,
    opening: "local total = 0",
    function: r#"function step#(value, limit)
  local record = { id = #, label = "step #", weights = { 1, 2, 3 } }
  for _ = 1, limit do
    value = (value * 31 + record.id + record.weights[2]) % 1000003
  end
  if value % 2 == 0 and record.label ~= "" then
    return value + limit
  end
  return value
end"#,
    call: "total = step#(total, 3)",
    ending: "print(total)",
};

/// Writes a program of `lines` lines of functions in each language, and gives what they print.
pub fn write_long_sources(folder: &Path, lines: u64) -> io::Result<u64> {
    let functions = 0..lines / LINES_PER_FUNCTION;
    let called = functions.clone().step_by(100);
    for template in [KINX, JAVASCRIPT, LUA] {
        write_file(&folder.join(template.form.file_name()), |out| {
            writeln!(out, "{}", template.opening)?;
            repeat(out, template.function, functions.clone())?;
            repeat(out, template.call, called.clone())?;
            writeln!(out, "{}", template.ending)
        })?;
    }
    Ok(called.fold(0, |total, id| {
        let value = (0..3).fold(total, |value, _| (value * 31 + id + 2) % 1_000_003);
        if value % 2 == 0 { value + 3 } else { value }
    }))
}

/// A function whose text grows with the size, and which gives that size. It is called often
/// enough to be compiled, with an argument of 0 or 1.
pub struct HugeFunction {
    pub name: &'static str,
    /// Each is repeated as many times as the size, with `#` counting.
    parts: &'static [&'static str],
}

pub const HUGE_FUNCTIONS: [HugeFunction; 3] = [
    HugeFunction {
        name: "many-variables",
        parts: &["    var v# = bit + #;", "    count += v# - bit - # + 1;"],
    },
    HugeFunction {
        name: "many-branches",
        parts: &["    if ((bit + #) % 2 == 0) { count++; } else { spare += #; count += 1; }"],
    },
    HugeFunction {
        name: "many-lines",
        parts: &["    spare = (spare * 3 + bit + #) % 1009; count++;"],
    },
];

impl HugeFunction {
    pub fn write(&self, path: &Path, size: u64) -> io::Result<()> {
        write_file(path, |out| {
            writeln!(out, "var kept = 0;\nfunction huge(bit) {{\n    var count = 0, spare = 0;")?;
            for part in self.parts {
                repeat(out, part, 0..size)?;
            }
            writeln!(out, "    kept = spare;\n    return count;\n}}\nvar total = 0;")?;
            writeln!(out, "for (var i = 0; i < 2000; i++) total += huge(i % 2);")?;
            writeln!(out, "System.println(total / 2000);")
        })
    }
}

fn write_file(path: &Path, fill: impl Fn(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    fill(&mut out)?;
    out.flush()
}

fn repeat(out: &mut dyn Write, text: &str, numbers: impl Iterator<Item = u64>) -> io::Result<()> {
    for number in numbers {
        writeln!(out, "{}", text.replace('#', &number.to_string()))?;
    }
    Ok(())
}
