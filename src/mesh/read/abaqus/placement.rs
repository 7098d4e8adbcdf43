//! Where an instance, or a local system of coordinates, puts its nodes.

use nalgebra::{IsometryMatrix3, Rotation3, Unit, Vector3};

use super::card::{Card, Line};
use crate::error::Result;

pub type Placement = IsometryMatrix3<f64>;

/// A translation, and then a rotation about the line through two points.
pub fn of_instance(card: &Card) -> Result<Placement> {
    card.lines().try_fold(Placement::identity(), |so_far, line| {
        let (from, to, [degrees]) = (point(line, 0)?, point(line, 3)?, line.reals(6)?);
        let step = match line.items().count() {
            ..=3 => from.into(),
            _ if degrees == 0.0 => Placement::identity(),
            _ => {
                let rotation = Rotation3::from_axis_angle(&direction(line, to - from)?, degrees.to_radians());
                Placement::rotation_wrt_point(rotation, from.into())
            }
        };
        Ok(step * so_far)
    })
}

/// `*SYSTEM` has an origin, then perhaps a point on the x axis, then perhaps one in the x-y plane.
pub fn of_system(card: &Card) -> Result<Placement> {
    let mut lines = card.lines();
    let Some(first) = lines.next() else { return Ok(Placement::identity()) };
    let origin = point(first, 0)?;
    if first.items().count() <= 3 {
        return Ok(origin.into());
    }
    let along = point(first, 3)? - origin;
    let (x, z) = match lines.next() {
        Some(second) => (direction(first, along)?, direction(second, along.cross(&(point(second, 0)? - origin)))?),
        None => (direction(first, along.xy().push(0.0))?, Vector3::z_axis()),
    };
    Ok(Placement::from_parts(origin.into(), Rotation3::from_basis_unchecked(&[*x, z.cross(&x), *z])))
}

fn point(line: Line, skip: usize) -> Result<Vector3<f64>> {
    line.reals::<3>(skip).map(Vector3::from)
}

fn direction(line: Line, vector: Vector3<f64>) -> Result<Unit<Vector3<f64>>> {
    Unit::try_new(vector, 0.0).ok_or_else(|| line.error("these points do not fix a direction"))
}
