//! Connected regions of samples.

use super::{Grid, Site, Window};

impl<const D: usize> Grid<D> {
    /// Calls `found` with the indices of each connected region of the samples that are `inside`,
    /// as far as they reach into `seeds`.
    /// `joined(axis, sample)` says whether a sample is connected to the one below it.
    pub fn flood(
        &self,
        site: Site,
        seeds: Window<D>,
        inside: impl Fn(usize) -> bool,
        joined: impl Fn(usize, usize) -> bool,
        mut found: impl FnMut(&[usize]),
    ) {
        let mut seen = vec![false; self.len()];
        let mut region = Vec::new();
        for seed in seeds.within(self.distinct(site)).points().map(|point| self.index(point)) {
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
                for (axis, end, _) in self.each_side() {
                    let Some(other) = self.neighbour(site, point, axis, end) else { continue };
                    let other = self.index(other);
                    if !seen[other] && inside(other) && joined(axis, [here, other][end]) {
                        seen[other] = true;
                        region.push(other);
                    }
                }
            }
            found(&region);
        }
    }
}
