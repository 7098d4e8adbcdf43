// A workgroup's tile: up to a few hundred elements of one block, which are assembled in workgroup memory.
//
// The tile numbers its own nodes: first those that no other tile touches, then its rim. Each corner of each element
// has a slot in `workspace`, and the slots are sorted by node. So a node adds up a run of them, always in one order.

#import entry

// The header that src/backend/gpu/tile_tables.rs writes.
struct Tile {
    // Among the part's elements, nodes and copies of rim nodes: the tile's first, and how many it has.
    first_element: u32,
    elements: u32,
    first_interior: u32,
    interior: u32,
    first_rim: u32,
    rim: u32,
    // Where its share of these arrays begins. Its sites lie as its slots do.
    connectivity: u32,
    slots: u32,
    history: u32,
    directions: u32,
    point_masses: u32,
    // Of its own sites: a power of two for each axis.
    unit: Vector,
}

var<private> tile: Tile;
// The thread's element, counted within the tile.
var<private> element: u32;
var<workgroup> workspace: array<Site, WORKSPACE>;
var<workgroup> is_skipped: u32;

// The first word of a header is the tile's block.
fn header(thread: Thread, word: u32) -> u32 {
    return words[part.start.tiles + HEADER_WORDS * thread.group.x + word];
}

// Returns whether there is work to do, which is the same for every thread.
fn enter_tile(thread: Thread) -> bool {
    tile = Tile(
        header(thread, 1u), header(thread, 2u), header(thread, 3u), header(thread, 4u), header(thread, 5u), header(thread, 6u),
        part.start.connectivity + header(thread, 7u),
        header(thread, 8u),
        part.start.history + header(thread, 9u),
        part.start.directions + header(thread, 10u),
        part.start.point_masses + header(thread, 11u),
        unit_of_sites(header(thread, 12u)),
    );
    if STEPPING {
        if thread.lane == 0u {
            is_skipped = u32(has_nothing_to_do());
        }
        return workgroupUniformLoad(&is_skipped) == 0u;
    } else {
        return true;
    }
}

// From a byte for each axis, with the exponent of an f32.
fn unit_of_sites(exponents: u32) -> Vector {
    if SINGLE {
        return bitcast<vec3<f32>>(((vec3(exponents) >> vec3(0u, 8u, 16u)) & vec3(0xffu)) << vec3(23u));
    } else {
        return Vector(1.0);
    }
}

// A tile places its nodes on a grid of its own, which is far finer than the mesh's. An element that has turned takes
// any error of its shape for a strain.
fn site_in_tile(node: u32) -> Site {
    return sites[part.start.tile_sites + tile.slots + node];
}

fn separation_in_tile(first: Site, second: Site) -> Vector {
    return Vector(unpacked_site(second) - unpacked_site(first)) * tile.unit;
}

fn keep(index: u32, value: Vector) {
    workspace[index] = packed_site(as_coordinates(value));
}

fn kept(index: u32) -> Vector {
    return as_reals(unpacked_site(workspace[index]));
}

fn half_word(word: u32, index: u32) -> u32 {
    return (word >> (16u * (index & 1u))) & 0xffffu;
}

// Two corners' codes. A code is the tile's node, and above it how many of that node's corners come earlier.
fn code_pair(pair: u32) -> u32 {
    return words[tile.connectivity + pair * tile.elements + element];
}

fn node_of_code(code: u32) -> u32 {
    return code & ((1u << NODE_BITS) - 1u);
}

fn slot_of_code(code: u32) -> u32 {
    return first_slot(node_of_code(code)) + (code >> NODE_BITS);
}

fn first_slot(node: u32) -> u32 {
    let index = tile.slots + node;
    return half_word(words[part.start.slots + index / 2u], index);
}

// The part's index of one of the tile's nodes.
fn in_part(node: u32) -> u32 {
    if node < tile.interior {
        return tile.first_interior + node;
    }
    return words[part.start.rim_nodes + tile.first_rim + node - tile.interior];
}

// Where the element's number `k` lies in the tile's share of an array.
fn of_element(share: u32, k: u32) -> u32 {
    return share + k * tile.elements + element;
}

// Where it lies in an array over the part's elements.
fn among_elements(array_start: u32, k: u32) -> u32 {
    return array_start + k * part.elements + tile.first_element + element;
}

// The element's index in the mesh.
fn element_index() -> u32 {
    return words[among_elements(part.start.element_indices, 0u)];
}
