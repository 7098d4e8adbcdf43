// How the vectors of a plane mesh are stored.

#import numeric/tensor

alias Packed = vec2<Real>;
alias Site = vec2<Coordinate>;

fn packed(vector: Vector) -> Packed {
    return vector.xy;
}

fn unpacked(stored: Packed) -> Vector {
    return Vector(stored, 0.0);
}

fn unpacked_site(site: Site) -> vec3<Coordinate> {
    return vec3(site, 0);
}

fn packed_site(coordinates: vec3<Coordinate>) -> Site {
    return coordinates.xy;
}

// Two signed numbers of TAIL_BITS bits.
alias Tail = u32;
const TAIL_BITS = 16u;

fn packed_tail(units: vec3<i32>) -> Tail {
    return bitcast<u32>((units.x & 0xffff) | (units.y << 16u));
}

fn unpacked_tail(tail: Tail) -> vec3<i32> {
    return vec3(bitcast<i32>(tail << 16u) >> 16u, bitcast<i32>(tail) >> 16u, 0);
}
