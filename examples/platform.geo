// The source of platform.msh (metres): gmsh -3 platform.geo
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 1.4, 2.4, 1.4, 0.08};
Cylinder(2) = {1.65, 0.7, 1.3, 0, 0, 0.3, 0.3};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Box(4) = {0, 0, 0, 0.12, 0.12, 1.4};
Box(5) = {2.28, 0, 0, 0.12, 0.12, 1.4};
Box(6) = {0, 1.28, 0, 0.12, 0.12, 1.4};
Box(7) = {2.28, 1.28, 0, 0.12, 0.12, 1.4};
BooleanUnion(8) = {Volume{3}; Delete;}{Volume{4:7}; Delete;};
Physical Volume("steel") = {8};
Physical Surface("feet") = Surface In BoundingBox{-1, -1, -0.01, 3, 2, 0.01};
Mesh.MeshSizeMax = 0.16;
Mesh.MshFileVersion = 2.2;
