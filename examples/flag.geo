// The elastic bar of Turek and Hron's benchmark, in metres. It is clamped to a cylinder, which is not meshed.
// gmsh flag.geo -2

radius = 0.05;
thickness = 0.02;
root = 0.2 + Sqrt(radius^2 - (thickness / 2)^2);

Point(1) = {0.2, 0.2, 0};
Point(2) = {root, 0.2 - thickness / 2, 0};
Point(3) = {0.6, 0.2 - thickness / 2, 0};
Point(4) = {0.6, 0.2, 0};
Point(5) = {0.6, 0.2 + thickness / 2, 0};
Point(6) = {root, 0.2 + thickness / 2, 0};

Line(1) = {2, 3};
Line(2) = {3, 4};
Line(3) = {4, 5};
Line(4) = {5, 6};
Circle(5) = {6, 1, 2};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

Physical Curve("clamp") = {5};
Physical Surface("body") = {1};

Mesh.MeshSizeMax = 0.0034;
Mesh.RecombineAll = 1;
Mesh.RecombinationAlgorithm = 3; // Leaves no triangles.
Mesh.Smoothing = 10;
Mesh.MshFileVersion = 4.1;
