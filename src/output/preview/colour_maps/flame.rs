//! The light of a flame, as that of a black body.

use crate::output::preview::raster::picture::Colour;

/// The temperature of the faintest flame, in kelvin.
const FAINTEST_KELVIN: f32 = 1300.0;
/// The temperature of a flame of strength 1, in kelvin.
const UNIT_KELVIN: f32 = 2700.0;
/// The temperature rises linearly with the flame's strength up to this strength.
const MAX_STRENGTH: f32 = 1.5;

/// Wavelengths that stand for red, green and blue, in micrometres.
const WAVELENGTHS: Colour = Colour::new(0.61, 0.55, 0.46);

/// The second radiation constant c₂, in µm K.
const RADIATION_CONSTANT: f32 = 14388.0;
/// The temperature that is displayed as white, in kelvin.
const WHITE_KELVIN: f32 = 5000.0;
/// Less than a display's 2.2, since three wavelengths give paler colours than the eye sees.
const GAMMA: f32 = 1.5;

/// The displayed colour of a flame, scaled so that red is 1.
///
/// By Wien's approximation, the radiance relative to white is `exp(c₂ (1/T_white - 1/T) / λ)`.
pub(crate) fn flame_colour(strength: f32) -> Colour {
    let kelvin = FAINTEST_KELVIN + (UNIT_KELVIN - FAINTEST_KELVIN) * strength.min(MAX_STRENGTH);
    let log_radiance = RADIATION_CONSTANT * (WHITE_KELVIN.recip() - kelvin.recip()) / WAVELENGTHS;
    ((log_radiance - log_radiance.x) / GAMMA).exp()
}
