//! A plug-in, through the C API of a prebuilt libextism. The `extism` crate is the same
//! runtime, but would compile a second wasmtime.

use std::ffi::{CStr, OsStr, c_char, c_void};
use std::{ptr, slice};

use libloading::Library;

use crate::Result;

type Handle = *mut c_void;
type New =
    unsafe extern "C" fn(*const u8, u64, *const Handle, u64, bool, *mut *const c_char) -> Handle;

/// It is never freed, since it lasts as long as the process.
pub struct Plugin {
    handle: Handle,
    call: unsafe extern "C" fn(Handle, *const c_char, *const u8, u64) -> i32,
    error: unsafe extern "C" fn(Handle) -> *const c_char,
    output_data: unsafe extern "C" fn(Handle) -> *const u8,
    output_length: unsafe extern "C" fn(Handle) -> u64,
}

impl Plugin {
    pub fn new(library: &OsStr, wasm: &[u8]) -> Result<Self> {
        let (with_wasi, mut error) = (true, ptr::null());
        // SAFETY: the library is libextism, whose header gives these signatures, and it is
        // never unloaded. The call reads only `wasm` and writes only `error`.
        unsafe {
            let library = Box::leak(Box::new(Library::new(library)?));
            let new = library.get::<New>(b"extism_plugin_new")?;
            let length = wasm.len() as u64;
            let handle = new(wasm.as_ptr(), length, ptr::null(), 0, with_wasi, &mut error);
            if handle.is_null() {
                return Err(reason(error).into());
            }
            Ok(Self {
                handle,
                call: *library.get(b"extism_plugin_call")?,
                error: *library.get(b"extism_plugin_error")?,
                output_data: *library.get(b"extism_plugin_output_data")?,
                output_length: *library.get(b"extism_plugin_output_length")?,
            })
        }
    }

    pub fn call(&mut self, function: &CStr, input: &[u8]) -> Result<&[u8]> {
        let (handle, length) = (self.handle, input.len() as u64);
        // SAFETY: the handle is live. The output stays in place until the next call, which
        // the borrow of `self` holds off.
        unsafe {
            if (self.call)(handle, function.as_ptr(), input.as_ptr(), length) != 0 {
                return Err(reason((self.error)(handle)).into());
            }
            Ok(match (self.output_length)(handle) as usize {
                0 => &[],
                length => slice::from_raw_parts((self.output_data)(handle), length),
            })
        }
    }
}

/// # Safety
///
/// `error` is null or a C string.
unsafe fn reason(error: *const c_char) -> String {
    if error.is_null() {
        return "Extism failed and gave no reason".into();
    }
    // SAFETY: it is not null, so it is a C string.
    unsafe { CStr::from_ptr(error) }.to_string_lossy().into()
}
