//! Cuts polygons into triangles.

use glam::DVec3;

/// Adds triangles that cover a roughly flat polygon of three or more corners, wound as it is.
///
/// A fan over a concave polygon would reach outside it, so its ears are clipped. Only what has no
/// ear, because it crosses itself, is left to a fan.
pub(super) fn triangulate(polygon: &[u32], vertices: &[DVec3], triangles: &mut Vec<[u32; 3]>) {
    if let [a, b, c] = *polygon {
        triangles.push([a, b, c]);
        return;
    }
    let at = |index: u32| vertices[index as usize] - vertices[polygon[0] as usize];
    let normal: DVec3 = polygon.windows(2).map(|ends| at(ends[0]).cross(at(ends[1]))).sum();
    let turn = |[a, b, c]: [u32; 3]| (at(b) - at(a)).cross(at(c) - at(a)).dot(normal);
    let tip = |ring: &[u32], start: usize| [0, 1, 2].map(|step| ring[(start + step) % ring.len()]);
    let mut ring = polygon.to_vec();
    let convex = (0..ring.len()).all(|start| turn(tip(&ring, start)) > 0.0);
    let mut start = 0;
    while !convex && ring.len() > 3 {
        let is_ear = |&start: &usize| {
            let ear @ [a, b, c] = tip(&ring, start);
            let blocks = |&other: &u32| {
                [[a, b, other], [b, c, other], [c, a, other]].into_iter().all(|t| turn(t) >= 0.0)
                    && ear.iter().all(|&corner| at(corner) != at(other))
            };
            turn(ear) > 0.0 && !ring.iter().any(blocks)
        };
        let Some(ear) = (start..start + ring.len()).find(is_ear) else {
            break;
        };
        triangles.push(tip(&ring, ear));
        start = (ear + 1) % ring.len();
        ring.remove(start);
    }
    triangles.extend(ring[1..].windows(2).map(|ends| [ring[0], ends[0], ends[1]]));
}
