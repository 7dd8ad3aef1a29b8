//! One set of colours for a whole animation, so that nothing flickers.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU8, Ordering};

use glam::Vec3A;

use crate::output::preview::raster::picture::Picture;

/// The one index that is not a colour.
pub(super) const TRANSPARENT: u8 = 255;
/// Offsets that break up bands. The pattern is fixed, so what stands still does not shimmer.
const DITHER: [[i8; 4]; 4] = [[-2, 0, -2, 1], [1, -1, 2, -1], [-1, 1, -2, 0], [2, 0, 2, 0]];

/// A cluster is not split if its spread, in weighted squared levels, is at most this.
const MIN_SPREAD: f32 = 0.1;

/// How often each colour occurs.
pub(super) type Histogram = HashMap<[u8; 3], u32>;

/// Counts a sample of a picture's pixels.
pub(super) fn count_colours(picture: &Picture, histogram: &mut Histogram) {
    let pixels = picture.rgb.as_chunks().0;
    // The stride is odd, so that the samples do not all fall in the same columns.
    for &pixel in pixels.iter().step_by((pixels.len() / 40_000) | 1) {
        *histogram.entry(pixel).or_default() += 1;
    }
}

/// Up to 255 colours.
pub(super) struct Palette {
    colours: Vec<Vec3A>,
    /// A cache of the nearest entry to each colour of 7 bits a channel. [`TRANSPARENT`] marks a
    /// colour that has not been looked up yet.
    nearest: Vec<AtomicU8>,
}

impl Palette {
    /// Starts with one cluster of all colours, and splits the widest until the palette is full.
    pub fn new(histogram: Histogram) -> Self {
        let mut counts = Vec::from_iter(histogram);
        counts.sort_unstable();
        // The square root keeps wide, plain areas from taking all the colours.
        let members = counts
            .into_iter()
            .map(|(colour, count)| Member {
                colour: to_vector(colour),
                weight: (count as f32).sqrt(),
            })
            .collect();
        let mut clusters = vec![Cluster::new(members)];
        while clusters.len() < usize::from(TRANSPARENT) {
            let Some(widest) = widest_cluster(&clusters) else {
                break;
            };
            let halves = clusters.swap_remove(widest).split();
            clusters.extend(halves);
        }
        Self {
            colours: clusters.iter().map(|cluster| cluster.mean.round()).collect(),
            nearest: (0..1 << 21).map(|_| AtomicU8::new(TRANSPARENT)).collect(),
        }
    }

    /// The colour table of a GIF file, with all 256 entries.
    pub fn table(&self) -> Vec<u8> {
        let channels = self.colours.iter().flat_map(Vec3A::to_array);
        let mut table: Vec<u8> = channels.map(|channel| channel as u8).collect();
        table.resize(3 * 256, 0);
        table
    }

    /// The entry that stands for a colour at a pixel.
    pub fn index(&self, colour: [u8; 3], x: usize, y: usize) -> u8 {
        let dither = DITHER[y % 4][x % 4];
        let colour = colour.map(|channel| channel.saturating_add_signed(dither) & !1);
        let [red, green, blue] = colour.map(|channel| usize::from(channel >> 1));
        let key = red << 14 | green << 7 | blue;
        let mut index = self.nearest[key].load(Ordering::Relaxed);
        if index == TRANSPARENT {
            // Threads that race here store the same value.
            let target = to_vector(colour) + 0.5;
            let distance = |&index: &usize| self.colours[index].distance_squared(target) as u32;
            index = (0..self.colours.len()).min_by_key(distance).unwrap_or(0) as u8;
            self.nearest[key].store(index, Ordering::Relaxed);
        }
        index
    }
}

/// The index of the cluster with the largest spread in any channel, if one is worth splitting.
fn widest_cluster(clusters: &[Cluster]) -> Option<usize> {
    let spread = |index: usize| clusters[index].spread.max_element();
    (0..clusters.len())
        .filter(|&index| spread(index) > MIN_SPREAD)
        .max_by(|&a, &b| spread(a).total_cmp(&spread(b)))
}

#[derive(Clone, Copy)]
struct Member {
    colour: Vec3A,
    weight: f32,
}

/// Colours that one entry of the palette stands for.
struct Cluster {
    members: Vec<Member>,
    mean: Vec3A,
    /// The weighted sum of squared differences from the mean, in each channel.
    spread: Vec3A,
}

impl Cluster {
    fn new(members: Vec<Member>) -> Self {
        let total_weight: f32 = members.iter().map(|member| member.weight).sum();
        let weighted_sum: Vec3A = members.iter().map(|member| member.colour * member.weight).sum();
        let mean = weighted_sum / total_weight;
        let spread = members
            .iter()
            .map(|member| (member.colour - mean) * (member.colour - mean) * member.weight)
            .sum();
        Self { members, mean, spread }
    }

    /// Splits the cluster at its mean, in the channel with the largest spread.
    fn split(self) -> [Self; 2] {
        let channel = self.spread.max_position();
        let (low, high) =
            self.members.iter().partition(|member| member.colour[channel] < self.mean[channel]);
        [Self::new(low), Self::new(high)]
    }
}

fn to_vector(colour: [u8; 3]) -> Vec3A {
    Vec3A::from_array(colour.map(f32::from))
}
