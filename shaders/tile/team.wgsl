// A team of 27 threads for each quadratic hexahedron: one for each place of a 3 × 3 × 3 lattice, with the node and the
// Gauss point there. The teams take the tile's elements in rounds. It offers what tile/solo.wgsl does, and
// the element defines `choose_weights`.

#import numeric/wide
#import tile/tile

alias Nodal = array<Vector, HELD>;

const TEAMS = WORKGROUP / 27u;
// The workspace ends with two boards on which the threads show each other a vector. Threads that are left over make a
// team that is incomplete.
const BOARD = (TEAMS + 1u) * 27u;
const STRIDES = vec3(1u, 3u, 9u);

// The number of the thread's node and Gauss point, and their place on the lattice.
var<private> member: u32;
var<private> lattice: vec3<u32>;
var<private> seat: u32;
var<private> is_on_second_board: bool;
var<private> is_at_work: bool;

fn visit_elements(lane: u32) {
    let team = lane / 27u;
    member = lane % 27u;
    lattice = ((MIDDLES >> vec3(member)) & vec3(1u)) + 2u * ((ENDS >> vec3(member)) & vec3(1u));
    seat = WORKSPACE - 2u * BOARD + 27u * team + lattice.x + 3u * lattice.y + 9u * lattice.z;
    choose_weights();
    for (var first = 0u; first < tile.elements; first += TEAMS) {
        // Every thread has to reach every barrier, so those without an element go through the motions.
        is_at_work = (team < TEAMS) & (first + team < tile.elements);
        element = min(first + team, tile.elements - 1u);
        let corners = evaluate();
        if ASSEMBLES {
            if is_at_work & (member < NODES) {
                keep(slot_of_code(code(member)), corners[0]);
            }
        }
    }
}

// The boards take turns, so that one barrier does.
fn show(value: Vector) {
    is_on_second_board = !is_on_second_board;
    keep(seat + select(0u, BOARD, is_on_second_board), value);
    workgroupBarrier();
}

// As columns, what was last shown at the three places of the lattice's line through this one.
fn shown_along(axis: u32) -> Tensor {
    let first = seat + select(0u, BOARD, is_on_second_board) - lattice[axis] * STRIDES[axis];
    return Tensor(kept(first), kept(first + STRIDES[axis]), kept(first + 2u * STRIDES[axis]));
}

fn code(a: u32) -> u32 {
    return half_word(code_pair(a / 2u), a);
}

fn site_at(a: u32) -> Site {
    return site_in_tile(node_of_code(code(a)));
}

fn field_at(a: u32) -> Wide {
    let index = in_part(node_of_code(code(a)));
    return load_wide(operand() + index, part.start.displacement_tails + index);
}

fn second_field_at(a: u32) -> Vector {
    return load(part.start.half_velocity + in_part(node_of_code(code(a))));
}

// A place without a node stands in for the first, relative to which every field is zero.
fn held_node(k: u32) -> u32 {
    return select(0u, member, member < NODES);
}

fn held_point(q: u32) -> u32 {
    return member;
}

fn has_element() -> bool {
    return is_at_work;
}

fn speaks_for_element() -> bool {
    return is_at_work & (member == 0u);
}

fn element_sum(value: Vector) -> Vector {
    var sum = value;
    for (var axis = 0u; axis < 3u; axis++) {
        show(sum);
        sum = shown_along(axis) * Vector(1.0);
    }
    return sum;
}

fn element_max(value: Vector) -> Vector {
    var largest = value;
    for (var axis = 0u; axis < 3u; axis++) {
        show(largest);
        let line = shown_along(axis);
        largest = max(max(line[0], line[1]), line[2]);
    }
    return largest;
}
