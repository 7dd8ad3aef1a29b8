//! Connected regions of samples, by breadth-first flood fill.

use super::{Direction, Grid, Site, Window};

impl<const D: usize> Grid<D> {
    /// Finds each connected region of samples that reaches into the window `seeds`, and calls
    /// `found` with the indices of the whole region.
    ///
    /// `is_inside(sample)` says whether a sample belongs to any region. `is_joined(axis, sample)`
    /// says whether a sample is connected to the one below it along `axis`.
    pub fn flood(
        &self,
        site: Site,
        seeds: Window<D>,
        is_inside: impl Fn(usize) -> bool,
        is_joined: impl Fn(usize, usize) -> bool,
        mut found: impl FnMut(&[usize]),
    ) {
        let mut visited = vec![false; self.len()];
        let mut region = Vec::new();
        for seed_point in seeds.within(self.distinct(site)).points() {
            let seed = self.index(seed_point);
            if visited[seed] || !is_inside(seed) {
                continue;
            }
            visited[seed] = true;
            region.clear();
            region.push(seed);

            // The samples of `region` from `queue_start` on are the search's queue.
            let mut queue_start = 0;
            while let Some(&sample) = region.get(queue_start) {
                queue_start += 1;
                let point = self.point(sample);
                for direction in Direction::all::<D>() {
                    let Some(next_point) = self.next_point(site, point, direction) else {
                        continue;
                    };
                    let neighbour = self.index(next_point);
                    let upper = if direction.is_upper() { neighbour } else { sample };
                    if !visited[neighbour]
                        && is_inside(neighbour)
                        && is_joined(direction.axis(), upper)
                    {
                        visited[neighbour] = true;
                        region.push(neighbour);
                    }
                }
            }
            found(&region);
        }
    }
}
