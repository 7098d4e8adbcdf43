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
