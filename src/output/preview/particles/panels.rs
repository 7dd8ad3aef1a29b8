//! One captioned panel for each particle set, so that sets can be compared side by side.

use super::dots::{self, ColouredSet, ProjectParticle};
use crate::grid::parallel::each_chunk;
use crate::output::preview::raster::font;
use crate::output::preview::raster::picture::{Colour, Picture};
use crate::simulation::ParticleFrame;

/// With more sets than this, a panel shows several, each in its own colour.
const MAX_PANELS: usize = 6;
/// A picture of fewer pixels than this across has no room for captions, so it has one panel.
const MIN_CAPTIONED_SIZE: usize = 96;
const COLOURS: [Colour; 4] = [
    Colour::new(0.70, 0.89, 1.0),
    Colour::new(1.0, 0.84, 0.40),
    Colour::new(0.50, 0.92, 0.58),
    Colour::new(0.80, 0.62, 1.0),
];
const SURROUND: Colour = Colour::new(0.02, 0.025, 0.035);

/// The arrangement of a picture. Lengths are in pixels.
pub(crate) struct Panels {
    count: usize,
    columns: usize,
    /// The size of one panel without its caption.
    panel: [usize; 2],
    /// The space between columns.
    gap: usize,
    /// The height of the strip above each panel.
    caption: usize,
    /// The side of one dot of the font.
    font_scale: usize,
    /// The width and height of the whole picture.
    size: [usize; 2],
}

impl Panels {
    /// The grid that gives the largest panels. `aspect` is a panel's width over its height, and
    /// `longest` is the longest side of the whole picture.
    pub fn new(sets: usize, aspect: f32, longest: usize) -> Self {
        let count = if longest < MIN_CAPTIONED_SIZE { 1 } else { sets.clamp(1, MAX_PANELS) };
        (1..=count)
            .map(|columns| Self::grid(count, columns, aspect, longest.max(1)))
            .max_by_key(|grid| (grid.score(), grid.columns))
            .expect("there is at least one panel")
    }

    /// A panel's width plus its height, reduced by an eighth for each empty slot in the grid. A
    /// grid with empty slots is thus chosen only if its panels are much larger.
    fn score(&self) -> usize {
        let empty_slots = self.columns * self.count.div_ceil(self.columns) - self.count;
        (self.panel[0] + self.panel[1]) * (8 - empty_slots)
    }

    fn grid(count: usize, columns: usize, aspect: f32, longest: usize) -> Self {
        let rows = count.div_ceil(columns);
        let font_scale = (longest / 600).max(1);
        let gap = if count > 1 { 4 * font_scale } else { 0 };
        let caption = if count > 1 { (font::HEIGHT + 6) * font_scale } else { 0 };

        let max_width = (longest - gap * (columns - 1)) / columns;
        let max_height = longest / rows - caption;
        let width = ((max_height as f32 * aspect).round() as usize).min(max_width).max(1);
        let height = ((max_width as f32 / aspect).round() as usize).min(max_height).max(1);

        let total_width = columns * (width + gap) - gap;
        let total_height = rows * (height + caption);
        // The divisions round down, so the longer side is padded to the size asked for.
        let size = if total_height > total_width {
            [total_width, longest]
        } else {
            [longest, total_height]
        };
        Self { count, columns, panel: [width, height], gap, caption, font_scale, size }
    }

    /// The width and height of the background that [`Self::paint`] takes.
    pub fn panel_size(&self) -> [usize; 2] {
        self.panel
    }

    /// Repeats the background in every panel, with that panel's particles.
    pub fn paint(
        &self,
        mut background: Picture,
        sets: &[&ParticleFrame],
        project: &impl ProjectParticle,
    ) -> Picture {
        let sets_of = |panel: usize| self.sets_in_panel(sets, panel);
        if self.count == 1 {
            dots::draw(&mut background, &sets_of(0), project);
            return background;
        }
        let mut panels = vec![background; self.count];
        each_chunk(&mut panels, 1, &|index, one| dots::draw(&mut one[0], &sets_of(index), project));
        let mut picture = Picture::from_rows(self.size, &|_, row| row.fill(SURROUND));
        for (index, panel) in panels.iter().enumerate() {
            let left = index % self.columns * (panel.width + self.gap);
            let top = index / self.columns * (panel.height + self.caption);
            picture.paste([left, top], &self.caption(&sets_of(index)));
            picture.paste([left, top + self.caption], panel);
        }
        picture
    }

    /// Sets are dealt to the panels in turn. The sets within one panel cycle through the colours.
    fn sets_in_panel<'a>(&self, sets: &[&'a ParticleFrame], panel: usize) -> Vec<ColouredSet<'a>> {
        let in_panel = sets.iter().copied().skip(panel).step_by(self.count);
        let colours = COLOURS.into_iter().cycle();
        in_panel.zip(colours).map(|(set, colour)| ColouredSet { set, colour }).collect()
    }

    /// The sets' names, each in its colour, cut off at the panel's edge.
    fn caption(&self, sets: &[ColouredSet]) -> Picture {
        let size = [self.panel[0], self.caption];
        let scale = self.font_scale;
        let mut strip = Picture::from_rows(size, &|_, row| row.fill(SURROUND));
        let mut left = 4 * scale;
        for ColouredSet { set, colour } in sets {
            let end = font::write(&mut strip, [left, 4 * scale], scale, &set.name, *colour);
            left = end + 8 * scale;
        }
        strip
    }
}
