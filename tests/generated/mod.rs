//! Scripts that are written as the tests start, being too big or too oddly encoded to keep.

mod long_sources;
mod saved_files;

use libtest_mimic::Trial;

pub fn trials() -> impl Iterator<Item = Trial> {
    long_sources::flat().chain(long_sources::nested()).chain(saved_files::trials())
}
