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

fn packed_site(coordinates: vec3<Coordinate>) -> Site {
    return Site(coordinates.x, coordinates.y, coordinates.z);
}

// Three signed numbers of TAIL_BITS bits, from the lowest bit of the first word on.
alias Tail = vec2<u32>;
const TAIL_BITS = 21u;

fn packed_tail(units: vec3<i32>) -> Tail {
    let bits = bitcast<vec3<u32>>(units) & vec3(0x1fffffu);
    return Tail(bits.x | (bits.y << 21u), (bits.y >> 11u) | (bits.z << 10u));
}

fn unpacked_tail(tail: Tail) -> vec3<i32> {
    let bits = vec3(tail.x, (tail.x >> 21u) | (tail.y << 11u), tail.y >> 10u);
    return bitcast<vec3<i32>>(bits << vec3(11u)) >> vec3(11u);
}
