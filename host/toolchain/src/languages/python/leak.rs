//! Patches a leak in componentize-py 0.25.1, by which a box would keep every byte that it sent.
//!
//! To hand `bytes` to the host, its runtime's `wit_dylib_pop_list` makes a copy that nothing
//! frees. This exports a wrapper in its place, which puts the copy on the runtime's own list
//! of what to free after the call. With a release that does so itself, the copy would be
//! freed twice: look again before changing the version.

use wasm_encoder::{Encode, ExportSection, Function, MemArg, ValType};
use wasmparser::{BinaryReader, Export, Parser, Payload, Result, TypeRef};

const POP_LIST: &str = "wit_dylib_pop_list";
const DEALLOCATE: &str = "wit_dylib_dealloc_bytes";

const HEADER_SIZE: usize = 8;
const COMPONENT_MODULE_SECTION: u8 = 1;
const FUNCTION_SECTION: u8 = 3;
const EXPORT_SECTION: u8 = 7;
const CODE_SECTION: u8 = 10;

/// The patched component, or `None` if it lacks the runtime that leaks.
pub(super) fn patch(component: &[u8]) -> Result<Option<Vec<u8>>> {
    let mut found = false;
    let patched = replace_sections(component, |id, contents| {
        if id != COMPONENT_MODULE_SECTION {
            return Ok(None);
        }
        let module = patch_module(contents)?;
        found |= module.is_some();
        Ok(module)
    })?;
    Ok(found.then_some(patched))
}

fn patch_module(module: &[u8]) -> Result<Option<Vec<u8>>> {
    // The type of each function, by its index.
    let mut types = Vec::new();
    let mut exports: Vec<Export<'_>> = Vec::new();
    for payload in Parser::new(0).parse_all(module) {
        match payload? {
            Payload::ImportSection(section) => {
                for import in section.into_imports() {
                    if let TypeRef::Func(index) = import?.ty {
                        types.push(index);
                    }
                }
            }
            Payload::FunctionSection(section) => {
                types.extend(section.into_iter().collect::<Result<Vec<_>>>()?);
            }
            Payload::ExportSection(section) => {
                exports = section.into_iter().collect::<Result<_>>()?;
                break;
            }
            _ => {}
        }
    }
    let index_of = |name| Some(exports.iter().find(|export| export.name == name)?.index);
    let (Some(pop_list), Some(deallocate)) = (index_of(POP_LIST), index_of(DEALLOCATE)) else {
        return Ok(None);
    };
    let patched = replace_sections(module, |id, contents| match id {
        FUNCTION_SECTION => append(contents, types[pop_list as usize]).map(Some),
        CODE_SECTION => append(contents, wrapper(pop_list, deallocate)).map(Some),
        EXPORT_SECTION => redirected(&exports, types.len() as u32).map(Some),
        _ => Ok(None),
    })?;
    Ok(Some(patched))
}

/// `pop_list(call, type, out)` returns a length, and stores at `out` a copy of a list of
/// bytes, or null for any other list.
fn wrapper(pop_list: u32, deallocate: u32) -> Function {
    let [call, list_type, out, length, copy] = [0, 1, 2, 3, 4];
    let (alignment, after_the_call) = (1, 1);
    let word = MemArg {
        offset: 0,
        align: 2,
        memory_index: 0,
    };
    let mut function = Function::new([(2, ValType::I32)]);
    let mut code = function.instructions();
    code.local_get(call).local_get(list_type).local_get(out);
    code.call(pop_list).local_set(length);
    code.local_get(out).i32_load(word).local_tee(copy);
    code.if_(wasm_encoder::BlockType::Empty);
    code.local_get(call).local_get(copy).local_get(length);
    code.i32_const(alignment).i32_const(after_the_call);
    code.call(deallocate).end();
    code.local_get(length).end();
    function
}

fn redirected(exports: &[Export<'_>], wrapper: u32) -> Result<Vec<u8>> {
    let mut section = ExportSection::new();
    for &Export { name, kind, index } in exports {
        let index = if name == POP_LIST { wrapper } else { index };
        section.export(name, kind.into(), index);
    }
    let mut sized = Vec::new();
    section.encode(&mut sized);
    let mut reader = BinaryReader::new(&sized, 0);
    let size = reader.read_var_u32()?;
    Ok(reader.read_bytes(size as usize)?.to_vec())
}

/// The contents of a section, with one more item.
fn append(contents: &[u8], item: impl Encode) -> Result<Vec<u8>> {
    let mut reader = BinaryReader::new(contents, 0);
    let mut longer = Vec::new();
    (reader.read_var_u32()? + 1).encode(&mut longer);
    longer.extend(&contents[reader.current_position()..]);
    item.encode(&mut longer);
    Ok(longer)
}

/// Rewrites the sections of a module or component, which frame them alike. `replace` returns `None`
/// to keep a section.
fn replace_sections(
    binary: &[u8],
    mut replace: impl FnMut(u8, &[u8]) -> Result<Option<Vec<u8>>>,
) -> Result<Vec<u8>> {
    let mut reader = BinaryReader::new(binary, 0);
    let mut result = reader.read_bytes(HEADER_SIZE)?.to_vec();
    while !reader.eof() {
        let (id, size) = (reader.read_u8()?, reader.read_var_u32()?);
        let contents = reader.read_bytes(size as usize)?;
        result.push(id);
        (replace(id, contents)?.as_deref().unwrap_or(contents)).encode(&mut result);
    }
    Ok(result)
}
