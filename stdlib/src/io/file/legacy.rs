//! Warning of data files that are in a legacy code page.
//!
//! Strings are bytes, so such a file can be read, and some scripts mean to. Nothing tells which
//! code page it is, so the bytes stay as they are and the user is told.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use kinx_runtime::{Str, Vm};

/// The address and length of the text that was last loaded from a file, and that file.
#[derive(Default)]
struct LastLoaded(RefCell<Option<((usize, usize), PathBuf)>>);

fn identity(text: Str) -> (usize, usize) {
    (text.as_ptr().addr(), text.len())
}

/// Notes that `text` is the whole of the file at `path`.
pub fn note_loaded(vm: &mut Vm, text: Str, path: &Path) {
    vm.state::<LastLoaded>().0.replace(Some((identity(text), path.into())));
}

/// Warns if `text` has just been loaded from a file, and is not UTF-8.
pub fn check_loaded(vm: &mut Vm, text: Str) {
    let last = vm.state::<LastLoaded>().0.borrow_mut().take_if(|last| last.0 == identity(text));
    if let Some((_, path)) = last
        && let Err(error) = str::from_utf8(&text)
    {
        let line = 1 + memchr::memchr_iter(b'\n', &text[..error.valid_up_to()]).count();
        warn_of_encoding(vm, &path, line);
    }
}

pub fn warn_of_encoding(vm: &mut Vm, path: &Path, line: usize) {
    let warning = format!(
        "Warning: line {line} of {} is not UTF-8, so its bytes are kept as they are. Save the \
         file as UTF-8, or convert it from its code page with Iconv\n",
        path.display()
    );
    vm.streams.write_error(warning.as_bytes());
}
