//! Connected regions of samples.

use super::{Grid, Site};

impl<const D: usize> Grid<D> {
    /// Calls `found` with the indices of each connected region of the samples that are `inside`.
    /// `joined(axis, lower, upper)` says whether two neighbours are connected.
    pub fn flood(
        &self,
        site: Site,
        inside: impl Fn(usize) -> bool,
        joined: impl Fn(usize, usize, usize) -> bool,
        mut found: impl FnMut(&[usize]),
    ) {
        let counts = self.distinct(site);
        let mut seen = vec![false; self.len()];
        let mut region = Vec::new();
        for seed in super::points(counts).map(|point| self.index(point)) {
            if seen[seed] || !inside(seed) {
                continue;
            }
            seen[seed] = true;
            region.clear();
            region.push(seed);
            let mut next = 0;
            while let Some(&here) = region.get(next) {
                next += 1;
                let point = self.point(here);
                for axis in 0..D {
                    let (stride, last) = (self.strides[axis], counts[axis] - 1);
                    let round = self.periodic(axis);
                    let lower = if point[axis] > 0 {
                        Some(here - stride)
                    } else {
                        round.then(|| here + last * stride)
                    };
                    let upper = if point[axis] < last {
                        Some(here + stride)
                    } else {
                        round.then(|| here - last * stride)
                    };
                    let links = [
                        lower.map(|other| (other, other, here)),
                        upper.map(|other| (other, here, other)),
                    ];
                    for (other, lower, upper) in links.into_iter().flatten() {
                        if !seen[other] && inside(other) && joined(axis, lower, upper) {
                            seen[other] = true;
                            region.push(other);
                        }
                    }
                }
            }
            found(&region);
        }
    }
}
