//! What the JIT and the collector have done.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use kinx_runtime::HeapStats;

/// Counts since an engine was made. They display as one `name: number` a line.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Functions compiled from their entry.
    pub functions_compiled: u64,
    /// Loops compiled to be entered while they run.
    pub loops_compiled: u64,
    /// How many of those two replaced code that had been given up.
    pub recompiled: u64,
    /// Calls that compiled code does in place.
    pub inlined_calls: u64,
    /// Times that the interpreter handed a running loop to compiled code.
    pub loop_entries: u64,
    /// Times that compiled code handed back, by reason. Releases may rename the reasons.
    pub exits: BTreeMap<&'static str, u64>,
    /// The size of all machine code.
    pub code_bytes: u64,
    /// Time that the script's thread spent on compiling.
    pub compile_time: Duration,
    /// Time that another thread spent on it.
    pub background_compile_time: Duration,
    /// Collections of young objects.
    pub minor_collections: u64,
    /// Collections of the whole heap.
    pub major_collections: u64,
    /// Time spent on both.
    pub collection_time: Duration,
    /// Bytes allocated up to the last collection.
    pub allocated_bytes: u64,
}

impl Stats {
    pub(crate) fn new(jit: kinx_jit::Stats, heap: HeapStats) -> Stats {
        Stats {
            functions_compiled: jit.functions,
            loops_compiled: jit.loops,
            recompiled: jit.recompiled,
            inlined_calls: jit.inlined_calls,
            loop_entries: jit.loop_entries,
            exits: jit.exits,
            code_bytes: jit.code_bytes,
            compile_time: jit.time,
            background_compile_time: jit.background_time,
            minor_collections: heap.minor_collections,
            major_collections: heap.major_collections,
            collection_time: heap.time,
            allocated_bytes: heap.allocated,
        }
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "functions_compiled: {}", self.functions_compiled)?;
        writeln!(f, "loops_compiled: {}", self.loops_compiled)?;
        writeln!(f, "recompiled: {}", self.recompiled)?;
        writeln!(f, "inlined_calls: {}", self.inlined_calls)?;
        writeln!(f, "loop_entries: {}", self.loop_entries)?;
        writeln!(f, "code_bytes: {}", self.code_bytes)?;
        writeln!(f, "compile_time_us: {}", self.compile_time.as_micros())?;
        writeln!(f, "background_compile_time_us: {}", self.background_compile_time.as_micros())?;
        writeln!(f, "exits: {}", self.exits.values().sum::<u64>())?;
        for (reason, count) in &self.exits {
            writeln!(f, "exits.{reason}: {count}")?;
        }
        writeln!(f, "gc.minor_collections: {}", self.minor_collections)?;
        writeln!(f, "gc.major_collections: {}", self.major_collections)?;
        writeln!(f, "gc.time_us: {}", self.collection_time.as_micros())?;
        writeln!(f, "gc.allocated_bytes: {}", self.allocated_bytes)
    }
}
