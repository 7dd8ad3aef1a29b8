//! One set of colours for a whole animation, so that nothing flickers.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU8, Ordering};

use glam::Vec3A;

use super::picture::Picture;

/// The one index that is not a colour.
pub(super) const TRANSPARENT: u8 = 255;
/// Offsets that break up bands. The pattern is fixed, so what stands still does not shimmer.
const DITHER: [[i8; 4]; 4] = [[-2, 0, -2, 1], [1, -1, 2, -1], [-1, 1, -2, 0], [2, 0, 2, 0]];

/// A cluster with no more spread than this, in weighted squared levels, is one colour already.
const MIN_SPREAD: f32 = 0.1;

/// How often each colour occurs.
pub(super) type Histogram = HashMap<[u8; 3], u32>;

/// Counts a sample of a picture's pixels.
pub(super) fn count_colours(picture: &Picture, histogram: &mut Histogram) {
    let pixels = picture.rgb.as_chunks().0;
    // The stride is odd so as not to keep to the same columns.
    for &pixel in pixels.iter().step_by((pixels.len() / 40_000) | 1) {
        *histogram.entry(pixel).or_default() += 1;
    }
}

/// Up to 255 colours.
pub(super) struct Palette {
    colours: Vec<Vec3A>,
    /// The nearest colour to each one of 7 bits a channel, found when it is first needed.
    nearest: Vec<AtomicU8>,
}

impl Palette {
    /// Splits the colours' widest cluster in two until there are enough.
    pub(super) fn new(histogram: Histogram) -> Self {
        let mut counts = Vec::from_iter(histogram);
        counts.sort_unstable();
        // The square root keeps wide, plain areas from taking all the colours.
        let weigh = |(colour, count): ([u8; 3], u32)| (to_vector(colour), (count as f32).sqrt());
        let mut clusters = vec![Cluster::new(counts.into_iter().map(weigh).collect())];
        while clusters.len() < usize::from(TRANSPARENT) {
            let spread = |&index: &usize| clusters[index].spread.max_element();
            let splittable = (0..clusters.len()).filter(|index| spread(index) > MIN_SPREAD);
            let Some(widest) = splittable.max_by(|a, b| spread(a).total_cmp(&spread(b))) else {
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
    pub(super) fn table(&self) -> Vec<u8> {
        let channels = self.colours.iter().flat_map(Vec3A::to_array).map(|channel| channel as u8);
        channels.chain(std::iter::repeat(0)).take(3 * 256).collect()
    }

    /// The entry that stands for a colour at a pixel.
    pub(super) fn index(&self, colour: [u8; 3], x: usize, y: usize) -> u8 {
        let colour = colour.map(|channel| channel.saturating_add_signed(DITHER[y % 4][x % 4]) & !1);
        let key = colour.iter().fold(0, |key, &channel| key << 7 | usize::from(channel >> 1));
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

/// Weighted colours.
struct Cluster {
    members: Vec<(Vec3A, f32)>,
    mean: Vec3A,
    /// The weighted sum of squared differences from the mean, in each channel.
    spread: Vec3A,
}

impl Cluster {
    fn new(members: Vec<(Vec3A, f32)>) -> Self {
        let total: f32 = members.iter().map(|(_, weight)| weight).sum();
        let mean = members.iter().map(|&(colour, weight)| colour * weight).sum::<Vec3A>() / total;
        let square = |&(colour, weight): &(Vec3A, f32)| (colour - mean) * (colour - mean) * weight;
        let spread = members.iter().map(square).sum();
        Self { members, mean, spread }
    }

    fn split(self) -> [Self; 2] {
        let channel = self.spread.max_position();
        let (low, high) =
            self.members.iter().partition(|(colour, _)| colour[channel] < self.mean[channel]);
        [low, high].map(Self::new)
    }
}

fn to_vector(colour: [u8; 3]) -> Vec3A {
    Vec3A::from_array(colour.map(f32::from))
}
