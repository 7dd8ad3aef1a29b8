//! Keeps a region full of liquid.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::fluid::Flip;
use crate::grid::Grid;

pub(crate) struct LiquidSource<const D: usize> {
    /// The pattern's sites in the region, by their nearest node.
    sites: BTreeMap<usize, Vec<[f32; D]>>,
    pub velocity: [f32; D],
    /// In seconds.
    pub active: Range<f64>,
}

impl<const D: usize> LiquidSource<D> {
    pub fn new(
        grid: &Grid<D>,
        sites: Vec<[f32; D]>,
        velocity: [f32; D],
        active: Range<f64>,
    ) -> Self {
        let mut grouped = BTreeMap::<_, Vec<_>>::new();
        for site in sites {
            grouped.entry(grid.index(site.map(|x| (x + 0.5) as usize))).or_default().push(site);
        }
        Self { sites: grouped, velocity, active }
    }

    /// Gives the region's sorted particles the source's velocity. Where a node has fewer particles
    /// than sites, adds some on the sites that are farthest from any, if `is_fluid` there.
    pub fn top_up(&self, flip: &mut Flip<D>, is_fluid: impl Fn([f64; D]) -> bool) {
        let Flip { particles, sorter, .. } = flip;
        for (&node, sites) in &self.sites {
            let (present, first_new) = (sorter.around(node), particles.len());
            for (n, column) in particles.cargo.iter_mut().enumerate() {
                column[present.clone()].fill(self.velocity.get(n).copied().unwrap_or(0.0));
            }
            let sites = || sites.iter().filter(|site| is_fluid(site.map(f64::from)));
            for _ in present.len()..sites().count() {
                let gap = |site: &[f32; D]| {
                    let apart = |other: [f32; D]| {
                        (0..D).map(|axis| (site[axis] - other[axis]).powi(2)).sum::<f32>()
                    };
                    present
                        .clone()
                        .chain(first_new..particles.len())
                        .map(|n| apart(particles.at(n)))
                        .fold(f32::MAX, f32::min)
                };
                if let Some(&site) = sites().max_by(|a, b| gap(a).total_cmp(&gap(b))) {
                    particles.push(site, 0.0, &self.velocity);
                }
            }
        }
    }
}
