//! The build without MPI. Its types have no values, so every distributed branch compiles away.

pub(super) enum Ranks {}

impl Ranks {
    pub fn rank(&self) -> usize {
        match *self {}
    }

    pub fn size(&self) -> usize {
        match *self {}
    }

    pub fn core_sharers(&self) -> usize {
        match *self {}
    }

    pub fn allows_any_thread(&self) -> bool {
        match *self {}
    }

    pub fn sum(&self, _values: &mut [f64]) {
        match *self {}
    }

    pub fn max(&self, _value: f64) -> f64 {
        match *self {}
    }

    #[cfg(feature = "cli")]
    pub fn barrier(&self) {
        match *self {}
    }

    pub fn broadcast(&self, _root: usize, _bytes: &mut Vec<u8>) {
        match *self {}
    }

    pub fn gather(&self, _bytes: &[u8]) -> Option<Vec<Vec<u8>>> {
        match *self {}
    }

    pub fn shift(&self, _send: Option<(usize, &[f64])>, _receive: Option<(usize, &mut [f64])>) {
        match *self {}
    }
}

#[cfg(feature = "cli")]
pub(super) enum World {}

#[cfg(feature = "cli")]
impl World {
    pub fn start() -> Result<Self, &'static str> {
        Err("this tempora was built without MPI: run it by itself, or install it with \
             `--features mpi`")
    }

    pub fn ranks(&self) -> Option<Ranks> {
        match *self {}
    }
}
