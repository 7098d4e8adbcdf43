"""Opens Sinew's fields with meshio, an outside reader, and compares them with an exact solution.

Usage: python open_fields.py SINEW
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

CELL_TYPES = {
    2: {"tri3": "triangle", "tri6": "triangle6", "quad4": "quad", "quad8": "quad8", "quad9": "quad9"},
    3: {
        "tet4": "tetra",
        "tet10": "tetra10",
        "hex8": "hexahedron",
        "hex20": "hexahedron20",
        "hex27": "hexahedron27",
        "wedge6": "wedge",
    },
}
GEOMETRY = {2: "size = [2, 1], cells = [3, 2], section = 'plane-stress'", 3: "size = [2, 1, 1], cells = [3, 2, 2]"}


def check(sinew, folder, dimension, shape):
    """A bar in uniaxial tension."""
    rollers = ", ".join(f"{{ on = '{axis}min', u{axis} = 0 }}" for axis in "xyz"[:dimension])
    (folder / "bar.toml").write_text(f"""
        mesh = {{ element = '{shape}', {GEOMETRY[dimension]} }}
        material = [{{ model = 'linear-elastic', young = 100, poisson = 0.25 }}]
        fix = [{rollers}]
        load = [{{ on = 'xmax', traction = {[4, 0, 0][:dimension]} }}]
        stage = [{{ type = 'static', steps = 2, tolerance = 1e-12 }}]
    """)
    subprocess.run([sinew, "run", "bar.toml", "--quiet"], cwd=folder, check=True)
    frames = list(ElementTree.parse(folder / "bar.out/fields.pvd").iter("DataSet"))
    assert [float(frame.get("timestep")) for frame in frames] == [0, 0.5, 1]
    mesh = meshio.read(folder / "bar.out" / frames[-1].get("file"))
    assert [block.type for block in mesh.cells] == [CELL_TYPES[dimension][shape]]
    assert np.allclose(mesh.point_data["displacement"], mesh.points * [0.04, -0.01, -0.01])
    assert np.allclose(mesh.point_data["stress"], [4, 0, 0, 0, 0, 0])
    assert np.allclose(mesh.point_data["strain"], [0.04, -0.01, -0.01, 0, 0, 0])
    assert np.allclose(mesh.point_data["mises"], 4)
    assert np.allclose(mesh.cell_data["element_stress"][0], [4, 0, 0, 0, 0, 0])
    assert np.allclose(mesh.cell_data["element_mises"][0], 4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for dimension, shapes in CELL_TYPES.items():
            for shape in shapes:
                check(Path(sys.argv[1]).resolve(), Path(scratch), dimension, shape)
    print("meshio opened the fields of every shape")
