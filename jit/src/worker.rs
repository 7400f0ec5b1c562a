//! From a built graph to machine code. Nothing here touches the heap, so any thread can do it.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use kinx_ir::Graph;
use kinx_ir::passes::PIPELINE;

use crate::codegen::{Backend, Machine, Target};
use crate::explain::graph_text;

/// Cranelift and the passes recurse little, but their frames are not small.
pub const STACK_SIZE: usize = 8 << 20;

pub struct Job {
    pub name: String,
    pub graph: Graph,
    pub target: Target,
    pub disabled_passes: Vec<String>,
    /// The stages to show, and the names of the graph's constants.
    pub stages: Vec<String>,
    pub names: Vec<(u64, String)>,
}

pub struct Outcome {
    pub number: usize,
    pub machine: Result<Machine, String>,
    /// Each stage that was wanted, and its text.
    pub dumps: Vec<(&'static str, String)>,
    pub time: Duration,
}

impl Job {
    pub fn run(mut self, backend: &mut Option<Backend>) -> Outcome {
        let start = Instant::now();
        let mut dumps = Vec::new();
        let mut show = |stage: &'static str, text: &dyn Fn() -> String| {
            if self.stages.iter().any(|wanted| wanted == stage) {
                dumps.push((stage, text()));
            }
        };
        let mut after = |stage: &'static str, graph: &Graph| {
            show(stage, &|| graph_text(graph, &self.names));
            if cfg!(debug_assertions)
                && let Err(fault) = kinx_ir::verify(graph)
            {
                panic!("after {stage}: {fault}\n{}", graph_text(graph, &self.names));
            }
        };
        after("speculated", &self.graph);
        for pass in PIPELINE
            .iter()
            .filter(|pass| !self.disabled_passes.iter().any(|name| name == pass.name))
        {
            (pass.run)(&mut self.graph);
            after(pass.name, &self.graph);
        }
        after("final", &self.graph);

        let wants_assembly = self.stages.iter().any(|stage| stage == "asm");
        let backend = match backend {
            Some(backend) => Ok(backend),
            None => Backend::new().map(|new| backend.insert(new)),
        };
        let machine = backend.and_then(|backend| {
            backend.compile(&self.name, &self.graph, self.target, wants_assembly, &mut show)
        });
        Outcome { number: self.target.number, machine, dumps, time: start.elapsed() }
    }
}

/// A thread that compiles jobs in order. It ends, and frees its code, when this is dropped.
pub struct Worker {
    pub jobs: Sender<Job>,
    pub outcomes: Receiver<Outcome>,
}

impl Worker {
    pub fn start() -> std::io::Result<Worker> {
        let ((jobs, queue), (results, outcomes)) = (channel::<Job>(), channel());
        let work = move || {
            let mut backend = None;
            for job in queue {
                if results.send(job.run(&mut backend)).is_err() {
                    return;
                }
            }
        };
        std::thread::Builder::new().name("kinx-jit".into()).stack_size(STACK_SIZE).spawn(work)?;
        Ok(Worker { jobs, outcomes })
    }
}
