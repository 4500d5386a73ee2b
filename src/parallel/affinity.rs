//! Which cores a launcher has bound a rank to.

/// A bit for each core.
pub(super) type Cores = [u32; 128];

const EVERY: Cores = [u32::MAX; 128];

/// The cores that this process may use. It claims them all where the system does not say, or where
/// a quota is the tighter limit, since the ranks of a job share that.
#[cfg(feature = "mpi")]
pub(super) fn allowed() -> Cores {
    let usable = std::thread::available_parallelism().map_or(1, |count| count.get());
    let count = |cores: &Cores| cores.iter().map(|word| word.count_ones() as usize).sum::<usize>();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    parse(&status).filter(|cores| count(cores) <= usable).unwrap_or(EVERY)
}

fn parse(status: &str) -> Option<Cores> {
    let mask = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed:"))?;
    let mut cores = [0; EVERY.len()];
    for (word, digits) in cores.iter_mut().zip(mask.trim().rsplit(',')) {
        *word = u32::from_str_radix(digits, 16).ok()?;
    }
    Some(cores)
}

/// How many ranks may run on any of these cores. `all` holds each rank's, end to end.
pub(super) fn sharers(own: &Cores, all: &[u32]) -> usize {
    let overlaps = |other: &&[u32]| own.iter().zip(*other).any(|(a, b)| a & b != 0);
    all.chunks(own.len()).filter(overlaps).count().max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shares(masks: &[&str]) -> Vec<usize> {
        let cores =
            |mask| parse(&format!("Name:\tx\nCpus_allowed:\t{mask}\nCpus_allowed_list:\t0"));
        let all: Vec<_> = masks.iter().map(|mask| cores(mask).unwrap_or(EVERY)).collect();
        all.iter().map(|own| sharers(own, all.as_flattened())).collect()
    }

    #[test]
    fn cores_are_divided_only_among_the_ranks_bound_to_them() {
        assert_eq!(shares(&["ff", "ff", "ff"]), [3, 3, 3]);
        assert_eq!(shares(&["0f", "f0"]), [1, 1]);
        let (low, high) = ("00000000,ffffffff", "ffffffff,00000000");
        assert_eq!(shares(&[low, high, low]), [2, 1, 2]);
        assert_eq!(shares(&["unknown", "unknown"]), [2, 2]);
    }
}
