// How the vectors of a solid mesh are stored: an array of vec3 would pad each to four numbers.

#import numeric/tensor

struct Packed {
    x: Real,
    y: Real,
    z: Real,
}

struct Site {
    x: Coordinate,
    y: Coordinate,
    z: Coordinate,
}

fn packed(vector: Vector) -> Packed {
    return Packed(vector.x, vector.y, vector.z);
}

fn unpacked(stored: Packed) -> Vector {
    return Vector(stored.x, stored.y, stored.z);
}

fn unpacked_site(site: Site) -> vec3<Coordinate> {
    return vec3(site.x, site.y, site.z);
}
