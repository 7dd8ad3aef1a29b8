//! The names of files that a run writes once a frame.

/// The path of a frame's file, such as `grid/grid_0003.vti`.
pub(in crate::output) fn frame_file(series: &str, frame: usize, extension: &str) -> String {
    format!("{series}/{series}_{frame:04}.{extension}")
}

/// The frame number in a path made by [`frame_file`].
pub(in crate::output) fn frame_of(path: &str) -> Option<usize> {
    let (_, frame) = parse(path)?;
    Some(frame)
}

/// The series and frame of a path made by [`frame_file`].
fn parse(path: &str) -> Option<(&str, usize)> {
    let (series, file) = path.split_once('/')?;
    let suffix = file.strip_prefix(series)?.strip_prefix('_')?;
    let (digits, _extension) = suffix.split_once('.')?;
    Some((series, digits.parse().ok()?))
}

/// One file of a series. Files are ordered by frame.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::output) struct FrameFile {
    pub frame: usize,
    /// The path relative to the run's folder.
    pub name: String,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_back_their_series_and_frame() {
        for (series, frame) in [("grid", 0), ("a_1.5", 42), ("fumée", 123_456)] {
            let path = frame_file(series, frame, "ply");
            assert_eq!(parse(&path), Some((series, frame)));
        }
        assert_eq!(parse("obstacles.ply"), None);
        assert_eq!(parse("grid/other_0001.ply"), None);
    }
}
