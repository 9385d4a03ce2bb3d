//! The linear code that an argument names.

use std::any::Any;
use std::path::Path;

use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_ecc::Linear;
use otik_info::typed;

use super::inputs::Opened;
use crate::common::failure::Failure;

/// The code that `spec` names, if it is a linear one.
pub(crate) fn linear(spec: &Spec) -> Option<Linear> {
    (spec.build(Simd::PORTABLE).ok()? as Box<dyn Any>).downcast().ok().map(|code| *code)
}

/// The code whose generator matrix is in the file `matrix`, or is `matrix` itself, or has that name.
pub(crate) fn linear_code(matrix: &Path) -> Result<Linear, Failure> {
    let text = matrix.to_str().filter(|&text| text != "-" && !matrix.exists()).unwrap_or_default();
    let preset = text.parse::<Spec>().ok().and_then(|spec| linear(&spec));
    if !text.is_empty() && text.chars().all(|letter| "01/ ".contains(letter)) {
        return typed::parse_generator(text.as_bytes()).map_err(|error| Failure::new(text, error));
    }
    preset.map_or_else(
        || {
            Opened::file(matrix, None)?
                .with_bytes(typed::MAX_LEN, |bytes| typed::parse_generator(&bytes))
        },
        Ok,
    )
}
