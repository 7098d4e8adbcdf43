//! One frame as a VTK unstructured grid, with its numbers appended raw.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use super::files::write_numbers;
use super::text::escape;
use crate::mesh::Mesh;

/// A name, and for each node or element a scalar, a vector, or a symmetric tensor in the order xx, yy, zz, xy, yz, xz.
/// The length tells which. In 2D the last component of a vector and the last two of a tensor may be left out.
#[derive(Debug, Clone, Copy)]
pub enum Field<'a> {
    AtNodes(&'a str, &'a [f64]),
    InElements(&'a str, &'a [f32]),
}

/// VTK's name for a type of number, and its size.
type Number = (&'static str, usize);

const FLOAT64: Number = ("Float64", 8);
const FLOAT32: Number = ("Float32", 4);
const UINT64: Number = ("UInt64", 8);
const INT64: Number = ("Int64", 8);
const INT32: Number = ("Int32", 4);
const UINT8: Number = ("UInt8", 1);

type Out = BufWriter<File>;
/// Streams an array's numbers, so that no copy of it is ever held.
type Fill<'a> = Box<dyn Fn(&mut Out) -> io::Result<()> + 'a>;

struct Array<'a> {
    name: &'a str,
    number: Number,
    components: usize,
    bytes: u64,
    fill: Fill<'a>,
}

impl<'a> Array<'a> {
    fn new(name: &'a str, number: Number, shape: [usize; 2], fill: impl Fn(&mut Out) -> io::Result<()> + 'a) -> Self {
        let [tuples, components] = shape;
        Self { name, number, components, bytes: (tuples * components * number.1) as u64, fill: Box::new(fill) }
    }

    /// With the length that goes in front.
    fn stored_bytes(&self) -> u64 {
        8 + self.bytes
    }

    fn tag(&self, offset: u64) -> String {
        let components = match self.components {
            1 => String::new(),
            count => format!(r#" NumberOfComponents="{count}""#),
        };
        let (number, name) = (self.number.0, escape(self.name));
        format!(r#"<DataArray type="{number}" Name="{name}"{components} format="appended" offset="{offset}"/>"#)
    }
}

pub fn write(out: &mut Out, mesh: &Mesh, fields: &[Field]) -> io::Result<()> {
    let (nodes, elements) = (mesh.node_count(), mesh.element_count());
    let numbers = Array::new("element", UINT64, [elements, 1], |out| {
        mesh.blocks.iter().try_for_each(|block| write_numbers(out, &block.numbers))
    });
    let (mut point_data, mut cell_data) = (Vec::new(), vec![numbers]);
    for &field in fields {
        match field {
            Field::AtNodes(name, values) => point_data.push(field_array(name, FLOAT64, values, nodes)),
            Field::InElements(name, values) => cell_data.push(field_array(name, FLOAT32, values, elements)),
        }
    }
    point_data.push(Array::new("node", UINT64, [nodes, 1], |out| write_numbers(out, &mesh.node_numbers)));
    let points = Array::new("points", FLOAT64, [nodes, 3], |out| write_numbers(out, mesh.coordinates.as_flattened()));
    let sections =
        [("PointData", point_data), ("CellData", cell_data), ("Points", vec![points]), ("Cells", cells(mesh))];
    let arrays = || sections.iter().flat_map(|(_, arrays)| arrays);

    writeln!(out, r#"<?xml version="1.0"?>"#)?;
    writeln!(out, r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#)?;
    writeln!(out, r#"<UnstructuredGrid><Piece NumberOfPoints="{nodes}" NumberOfCells="{elements}">"#)?;
    // The arrays are stored last to first. meshio rewrites offsets while it searches the tags for the next one, and in
    // the natural order it can find a rewritten one by mistake.
    let mut offset: u64 = arrays().map(Array::stored_bytes).sum();
    for (section, arrays) in &sections {
        // ParaView's Warp By Vector starts from the active vectors.
        let is_warped = arrays.iter().any(|array| array.name == "displacement");
        writeln!(out, "<{section}{}>", if is_warped { r#" Vectors="displacement""# } else { "" })?;
        for array in arrays {
            offset -= array.stored_bytes();
            writeln!(out, "  {}", array.tag(offset))?;
        }
        writeln!(out, "</{section}>")?;
    }
    write!(out, "</Piece></UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_")?;
    for array in arrays().rev() {
        write_numbers(out, &[array.bytes])?;
        (array.fill)(out)?;
    }
    writeln!(out, "\n</AppendedData>\n</VTKFile>")
}

fn field_array<'a, T: bytemuck::Pod>(name: &'a str, number: Number, values: &'a [T], tuples: usize) -> Array<'a> {
    let given = values.len() / tuples;
    assert!(given > 0 && values.len() == given * tuples, "the field {name} does not fit the mesh");
    if !matches!(given, 2 | 4) {
        return Array::new(name, number, [tuples, given], move |out| write_numbers(out, values));
    }
    let (components, zeros) = (given * 3 / 2, [T::zeroed(); 2]);
    Array::new(name, number, [tuples, components], move |out| {
        let padded = |tuple| write_numbers(out, tuple).and_then(|()| write_numbers(out, &zeros[..components - given]));
        values.chunks_exact(given).try_for_each(padded)
    })
}

fn cells(mesh: &Mesh) -> Vec<Array<'_>> {
    let elements = mesh.element_count();
    let entries = mesh.blocks.iter().map(|block| block.connectivity.len()).sum();
    vec![
        Array::new("connectivity", INT32, [entries, 1], |out| {
            mesh.blocks.iter().try_for_each(|block| write_numbers(out, &block.connectivity))
        }),
        Array::new("offsets", INT64, [elements, 1], |out| {
            let mut end = 0;
            mesh.elements().try_for_each(|element| {
                end += element.nodes.len() as i64;
                write_numbers(out, &[end])
            })
        }),
        Array::new("types", UINT8, [elements, 1], |out| {
            mesh.elements().try_for_each(|element| write_numbers(out, &[element.shape.vtk_type()]))
        }),
    ]
}
