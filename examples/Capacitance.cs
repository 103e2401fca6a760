using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using Hier.Tree;

namespace Examples;

/// <summary>The capacitance of a conductor: the total of the surface charge that holds it at potential 1.</summary>
internal static class Capacitance
{
    public static void Run(ExampleContext context)
    {
        string shape = context.Arguments is [string name] ? name : "cube";
        int size = context.Size(normal: 7000, small: 800);

        // The cube's value is Helsing and Perfekt's (2013).
        (TriangleMesh mesh, double? exact) = shape switch
        {
            "sphere" => (TriangleMesh.Sphere(size), 1),
            "cube" => (TriangleMesh.Cube(size), 0.66067815409957),
            _ => (ObjFile.Read(shape, note => context.Print("note", note)).Subdivide(size), (double?)null),
        };
        context.Output.WriteLine($"Capacitance of {shape}, with {mesh.Triangles.Length:N0} triangles");

        // An H-matrix multiplies accurately and cheaply on a surface. A rough HSS matrix, factorized, steers GMRES.
        var a = new TrianglePotentials(mesh);
        PointSet centroids = mesh.Centroids();
        var h = context.Time("compress", () => HMatrix.Compress(a, centroids, new() { Tolerance = 1e-6 }));
        var preconditioner = context.Time("precondition", () =>
            HssMatrix.Compress(a, centroids, new() { Tolerance = 1e-2, MaxRank = 20 }).Factorize());
        double[] potential = [.. Enumerable.Repeat(1.0, a.RowCount)];
        var result = context.Time("solve", () => Krylov.Gmres(h, potential, preconditioner, new() { Tolerance = 1e-8 }));
        double[] charges = result.Solution;

        context.Report("GMRES iterations", result.Iterations, "0");
        context.Report("residual on exact rows", ExactRows.Residual(a, charges, potential));
        context.Report("capacitance over 4πε₀", charges.Sum(), "G8");
        if (exact is { } value)
        {
            context.Report("error", Math.Abs((charges.Sum() / value) - 1));
        }

        double[] density = [.. charges.Select((charge, i) => charge / mesh.Triangles[i].Area)];
        context.Save(MeshPlot.Draw(mesh, density, "Surface charge density"), "capacitance", 640, 560);
    }
}
