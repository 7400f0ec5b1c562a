//! The process's surroundings: environment variables and folders.
//!
//! C's environment cannot be changed safely while another thread may read it. So what scripts set
//! goes into a locked overlay, which all engines share and which children are started with.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::sync::{Mutex, MutexGuard, PoisonError};

use kinx_runtime::{IntoValue, Obj, Result, Str, Value, Vm};

type Variables = BTreeMap<OsString, OsString>;

fn overlay() -> MutexGuard<'static, Variables> {
    static OVERLAY: Mutex<Variables> = Mutex::new(BTreeMap::new());
    OVERLAY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Every environment variable as scripts see it. Pass it to `Command::envs`.
pub fn environment() -> Variables {
    std::env::vars_os().chain(overlay().clone()).collect()
}

fn is_name(name: &[u8]) -> bool {
    !name.is_empty() && !name.contains(&b'=') && !name.contains(&0)
}

/// `System.getenv(name)`
pub fn get(name: Str) -> Vec<u8> {
    let key = OsStr::from_bytes(&name);
    let inherited = || is_name(&name).then(|| std::env::var_os(key)).flatten();
    overlay().get(key).cloned().or_else(inherited).unwrap_or_default().into_vec()
}

/// `System.setenv(name, value)`
pub fn set(vm: &mut Vm, name: Str, value: Str) -> Result<()> {
    if !is_name(&name) {
        return Err(vm.throw_system("System.setenv needs a name that is not empty and has no `=`"));
    }
    overlay().insert(OsStr::from_bytes(&name).into(), OsStr::from_bytes(&value).into());
    Ok(())
}

/// `System.getenvall()`
pub fn get_all(vm: &mut Vm) -> Result<Obj> {
    let all = vm.object();
    for (name, value) in environment() {
        let (name, value) = (vm.string(name.as_bytes())?, vm.string(value.as_bytes())?);
        all.set_key(vm, name, value.into())?;
    }
    Ok(all)
}

/// `System.cwd()`
pub fn current_folder(vm: &mut Vm) -> Result<Value> {
    let folder = std::env::current_dir()
        .map_err(|error| vm.throw_system(format!("Cannot find the current folder: {error}")))?;
    folder.as_os_str().as_bytes().into_value(vm)
}

/// `System.exepath()`
pub fn executable_folder(vm: &mut Vm) -> Result<Value> {
    beside_executable(vm, "")
}

/// The folder of the running executable, followed by `suffix`.
pub fn beside_executable(vm: &mut Vm, suffix: &str) -> Result<Value> {
    let mut path = std::env::current_exe()
        .map_err(|error| vm.throw_system(format!("Cannot find the executable: {error}")))?;
    path.pop();
    [path.as_os_str().as_bytes(), suffix.as_bytes()].concat().into_value(vm)
}
