//! The step loop does not allocate.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use tempora::{Error, IntegratorBuilder};

use super::harness::{STEPPER, STEPPERS, TAYLOR};
use crate::support::deck;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[allow(unsafe_code)]
// SAFETY: every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are those that the system's allocator needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[test]
fn steps_allocate_nothing_once_under_way() {
    let decks = [
        "Model: {States: {x: 0, v: 1}, Equations: [x' = v, v' = -x - x^3]}",
        "Model: {States: {x: 0, v: 1, z: 0}, Equations: [x' = v, v' = -z, 0 = z^3 + z - 2*x]}",
        "{Model: {States: {x: 0, v: 1}, Equations: [x' = v, v' = -x*abs(x + 5)]}, \
          Events: {far: {When: x - 9}}, Responses: {G: {Integral: x^2}}}",
    ];
    let mut allocating = Vec::new();
    for (text, &(stepper, _)) in
        decks.iter().flat_map(|text| STEPPERS.iter().map(move |it| (text, it)))
    {
        let mut list = deck(text, &["Integrator Settings/Final Time=1e4"]);
        let builder = IntegratorBuilder::new(list.set(STEPPER, stepper)).unwrap();
        let model = builder.model().unwrap();
        let mut integrator = match builder.create(&*model) {
            Err(Error::Input(_)) if stepper == TAYLOR => continue,
            created => created.unwrap(),
        };
        let counts = [100, 200].map(|steps| {
            (0..steps).for_each(|_| assert!(integrator.step().is_ok()));
            ALLOCATIONS.get()
        });
        if counts[1] > counts[0] {
            allocating.push(format!("{stepper}, {} times on {text}", counts[1] - counts[0]));
        }
    }
    assert!(allocating.is_empty(), "{allocating:#?}");
}
