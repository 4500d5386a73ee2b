//! NumPy's basic indexing: whole numbers, slices, `None` and `...`.

use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyEllipsis, PyInt, PySlice, PyTuple};

use super::layout::{Axis, Layout};
use super::operand::Object;

/// The part of a view that a key selects. `None` for a key of any other kind.
pub fn select(layout: &Layout, key: &Object) -> PyResult<Option<Layout>> {
    match key.cast::<PyTuple>() {
        Ok(items) => select_by(layout, &items.iter().collect::<Vec<_>>()),
        Err(_) => select_by(layout, std::slice::from_ref(key)),
    }
}

fn select_by(layout: &Layout, items: &[Object]) -> PyResult<Option<Layout>> {
    let mut part = Layout { offset: layout.offset, ..Layout::default() };
    let mut axes = layout.axes.iter().copied();
    for (k, item) in items.iter().enumerate() {
        let mut next = || axes.next().ok_or_else(|| PyIndexError::new_err("too many indices"));
        if item.is_instance_of::<PyInt>() && !item.is_instance_of::<PyBool>() {
            let (Axis { extent, stride }, index) = (next()?, item.extract::<isize>()?);
            if !(-(extent as isize)..extent as isize).contains(&index) {
                let message = format!("index {index} is out of bounds for size {extent}");
                return Err(PyIndexError::new_err(message));
            }
            part.offset += index.rem_euclid(extent as isize) * stride;
        } else if let Ok(slice) = item.cast::<PySlice>() {
            let axis = next()?;
            let range = slice.indices(axis.extent as isize)?;
            let step = if range.slicelength > 1 { range.step } else { 1 };
            part.offset += range.start * axis.stride;
            part.axes.push(Axis { extent: range.slicelength, stride: step * axis.stride });
        } else if item.is_none() {
            part.axes.push(Axis { extent: 1, stride: 0 });
        } else if item.is_instance_of::<PyEllipsis>() {
            let later = items[k + 1..].iter().filter(|it| !it.is_none()).count();
            let skipped = axes.len().saturating_sub(later);
            part.axes.extend(axes.by_ref().take(skipped));
        } else {
            return Ok(None);
        }
    }
    part.axes.extend(axes);
    Ok(Some(part))
}
