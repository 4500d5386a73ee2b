//! Where the elements of a view lie in flat storage, as in NumPy.

use smallvec::SmallVec;

pub type Shape = SmallVec<[usize; 4]>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Axis {
    pub extent: usize,
    pub stride: isize,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Layout {
    pub offset: isize,
    pub axes: SmallVec<[Axis; 2]>,
}

impl Layout {
    /// With the last index fastest.
    pub fn contiguous(shape: &[usize]) -> Self {
        let mut axes: SmallVec<[_; 2]> =
            shape.iter().map(|&extent| Axis { extent, stride: 1 }).collect();
        for k in (1..shape.len()).rev() {
            axes[k - 1].stride = axes[k].stride * shape[k] as isize;
        }
        Self { offset: 0, axes }
    }

    pub fn shape(&self) -> Shape {
        self.axes.iter().map(|axis| axis.extent).collect()
    }

    pub fn len(&self) -> usize {
        self.axes.iter().map(|axis| axis.extent).product()
    }

    /// The place of an element, by its number in the view.
    pub fn place(&self, mut element: usize) -> usize {
        let mut place = self.offset;
        for axis in self.axes.iter().skip(1).rev() {
            place += (element % axis.extent) as isize * axis.stride;
            element /= axis.extent;
        }
        (place + self.axes.first().map_or(0, |axis| element as isize * axis.stride)) as usize
    }

    pub fn places(&self) -> impl Iterator<Item = usize> + use<> {
        let merged = self.merged();
        (0..self.len()).map(move |element| merged.place(element))
    }

    /// The same places in the same order, with the fewest axes.
    pub fn merged(&self) -> Self {
        let mut axes = SmallVec::<[Axis; 2]>::new();
        for &axis in self.axes.iter().filter(|axis| axis.extent != 1) {
            match axes.last_mut() {
                Some(outer) if outer.stride == axis.stride * axis.extent as isize => {
                    *outer = Axis { extent: outer.extent * axis.extent, ..axis }
                }
                _ => axes.push(axis),
            }
        }
        Self { offset: self.offset, axes }
    }

    pub fn is_contiguous(&self) -> bool {
        matches!(self.merged().axes[..], [] | [Axis { stride: 1, .. }])
    }

    /// Whether it is all of a storage of this length, in order.
    pub fn is_whole(&self, len: usize) -> bool {
        self.offset == 0 && self.len() == len && self.is_contiguous()
    }

    /// A view with another shape of the same size, if strides can give it.
    pub fn reshaped(&self, shape: &[usize]) -> Option<Self> {
        let mut reshaped = Self { offset: self.offset, ..Self::contiguous(shape) };
        let mut left = self.merged().axes;
        for axis in reshaped.axes.iter_mut().rev().filter(|it| it.extent > 1 && self.len() > 0) {
            let last = left.pop().filter(|last| last.extent % axis.extent == 0)?;
            axis.stride = last.stride;
            if last.extent > axis.extent {
                let (extent, stride) =
                    (last.extent / axis.extent, last.stride * axis.extent as isize);
                left.push(Axis { extent, stride });
            }
        }
        Some(reshaped)
    }

    pub fn broadcast_to(&self, shape: &[usize]) -> Option<Self> {
        let mut own = self.axes.iter().rev();
        let mut axes: SmallVec<[_; 2]> = (shape.iter().rev())
            .map(|&extent| match own.next() {
                Some(&axis) if axis.extent == extent => Some(axis),
                None | Some(Axis { extent: 1, .. }) => Some(Axis { extent, stride: 0 }),
                Some(_) => None,
            })
            .collect::<Option<_>>()?;
        axes.reverse();
        own.all(|axis| axis.extent == 1).then_some(Self { offset: self.offset, axes })
    }
}

/// Widens a shape so that the other may be broadcast to it, if they agree at all.
pub fn widen(shape: &mut Shape, other: &Layout) {
    while shape.len() < other.axes.len() {
        shape.insert(0, 1);
    }
    for (extent, axis) in shape.iter_mut().rev().zip(other.axes.iter().rev()) {
        *extent = if *extent == 1 { axis.extent } else { *extent };
    }
}
