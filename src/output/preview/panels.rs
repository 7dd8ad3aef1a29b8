//! One captioned panel for each particle set, so that sets can be compared side by side.

use super::dots::{self, Place};
use super::font;
use super::picture::{Colour, Picture};
use crate::grid::parallel::each_chunk;
use crate::simulation::ParticleFrame;

/// Further sets share panels, in other colours.
const MAX_PANELS: usize = 6;
/// In pixels. A smaller picture has no room for captions, so it has one panel.
const SMALLEST_CAPTIONED: usize = 96;
const COLOURS: [Colour; 4] = [
    Colour::new(0.70, 0.89, 1.0),
    Colour::new(1.0, 0.84, 0.40),
    Colour::new(0.50, 0.92, 0.58),
    Colour::new(0.80, 0.62, 1.0),
];
const SURROUND: Colour = Colour::new(0.02, 0.025, 0.035);

/// The arrangement of a picture. Lengths are in pixels.
pub(super) struct Panels {
    count: usize,
    columns: usize,
    /// The size of one panel without its caption.
    panel: [usize; 2],
    /// The space between columns.
    gap: usize,
    /// The height of the strip above each panel.
    caption: usize,
    /// The side of one dot of a letter.
    lettering: usize,
    /// The whole picture.
    size: [usize; 2],
}

impl Panels {
    /// The grid with the largest panels of an aspect ratio whose longest side is `longest`.
    pub(super) fn new(sets: usize, aspect: f32, longest: usize) -> Self {
        let count = if longest < SMALLEST_CAPTIONED { 1 } else { sets.clamp(1, MAX_PANELS) };
        let grids = (1..=count).map(|columns| Self::grid(count, columns, aspect, longest.max(1)));
        let merit = |grid: &Self| {
            let waste = grid.columns * count.div_ceil(grid.columns) - count;
            // Each empty slot takes an eighth off the score, so it must allow much larger panels.
            ((grid.panel[0] + grid.panel[1]) * (8 - waste), grid.columns)
        };
        grids.max_by_key(merit).expect("there is at least one panel")
    }

    fn grid(count: usize, columns: usize, aspect: f32, longest: usize) -> Self {
        let rows = count.div_ceil(columns);
        let lettering = (longest / 600).max(1);
        let [gap, caption] =
            [4, font::HEIGHT + 6].map(|dots| if count > 1 { dots * lettering } else { 0 });
        let room = [(longest - gap * (columns - 1)) / columns, longest / rows - caption];
        let fitted = [room[1] as f32 * aspect, room[0] as f32 / aspect];
        let panel = [0, 1].map(|axis| (fitted[axis].round() as usize).min(room[axis]).max(1));
        let mut size = [columns * (panel[0] + gap) - gap, rows * (panel[1] + caption)];
        size[usize::from(size[1] > size[0])] = longest;
        Self { count, columns, panel, gap, caption, lettering, size }
    }

    /// The width and height of the background that [`Self::paint`] takes.
    pub(super) fn panel_size(&self) -> [usize; 2] {
        self.panel
    }

    /// Repeats the background in every panel, with that panel's particles.
    pub(super) fn paint(
        &self,
        mut background: Picture,
        sets: &[&ParticleFrame],
        place: &impl Place,
    ) -> Picture {
        let sets_of = |panel: usize| -> Vec<(&ParticleFrame, Colour)> {
            let own = sets.iter().copied().skip(panel).step_by(self.count);
            own.zip(COLOURS.into_iter().cycle()).collect()
        };
        if self.count == 1 {
            dots::draw(&mut background, &sets_of(0), place);
            return background;
        }
        let mut panels = vec![background; self.count];
        each_chunk(&mut panels, 1, &|index, one| dots::draw(&mut one[0], &sets_of(index), place));
        let mut picture = Picture::from_rows(self.size, &|_, row| row.fill(SURROUND));
        for (index, panel) in panels.iter().enumerate() {
            let left = index % self.columns * (panel.width + self.gap);
            let top = index / self.columns * (panel.height + self.caption);
            picture.paste([left, top], &self.caption(&sets_of(index)));
            picture.paste([left, top + self.caption], panel);
        }
        picture
    }

    /// The sets' names, each in its colour, cut off at the panel's edge.
    fn caption(&self, sets: &[(&ParticleFrame, Colour)]) -> Picture {
        let (size, scale) = ([self.panel[0], self.caption], self.lettering);
        let mut strip = Picture::from_rows(size, &|_, row| row.fill(SURROUND));
        let mut left = 4 * scale;
        for (set, colour) in sets {
            let end = font::write(&mut strip, [left, 4 * scale], scale, &set.name, *colour);
            left = end + 8 * scale;
        }
        strip
    }
}
