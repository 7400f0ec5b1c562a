//! The `kinx` command.

use kinx::tiers::{Settings, Tiers};
use kinx_jit::Mode;
use kinx_runtime::{Halt, Origin, Source};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let mut settings = Settings::default();
    let mut args = std::env::args().skip(1).peekable();
    while let Some(flag) = args.next_if(|arg| arg.starts_with("--")) {
        match flag.split_once('=').unwrap_or((&flag, "")) {
            ("--jit", "off") => settings.jit.mode = Mode::Off,
            ("--jit", "native") => settings.jit.mode = Mode::Native,
            ("--jit", "always") => settings.jit.mode = Mode::Always,
            ("--jit-threshold", count) => settings.jit.threshold = count.parse().unwrap_or(0),
            ("--jit-sync", _) => settings.jit.is_synchronous = true,
            ("--trace-jit", _) => settings.jit.trace = true,
            ("--perf-map", _) => settings.jit.perf_map = true,
            ("--gc-stress", _) => settings.vm.gc_stress = true,
            ("--dump-ir", stage) => settings.dumps.stages.push(stage.into()),
            ("--dump-filter", name) => settings.dumps.filters.push(name.into()),
            ("--disable-pass", name) => settings.jit.disabled_passes.push(name.into()),
            _ => {}
        }
    }
    let args: Vec<_> = args.collect();
    let Some(text) = args.first().and_then(|path| std::fs::read(path).ok()) else {
        std::process::exit(2)
    };
    let (mut vm, tiers) = Tiers::new_engine(settings);
    let status = vm.run(|vm| {
        let list = vm.array();
        for arg in &args {
            let arg = vm.string(arg)?;
            list.push(vm, arg.into())?;
        }
        vm.set_global("$$", list.into());
        let main = match tiers
            .interpreter
            .load(vm, Source { name: &args[0], text: &text, origin: Origin::Script })
        {
            Ok(main) => main,
            Err(errors) => {
                vm.streams.write_error(errors.to_string().as_bytes());
                return Ok(1);
            }
        };
        vm.call(main, &[]).map(|value| value.as_int().unwrap_or(0) as i32).or_else(|throw| {
            let exception = vm.catch(throw)?;
            let report = vm.uncaught_report(exception);
            vm.streams.write_error(&report);
            Ok(1)
        })
    });
    let status = status
        .unwrap_or_else(|_| if let Some(Halt::Exit(status)) = vm.take_halt() { status } else { 1 });
    vm.shut_down();
    std::process::exit(status)
}
