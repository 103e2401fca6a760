using Hier.IO;
using Hier.Solvers;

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

        var a = new TrianglePotentials(mesh);
        var factors =
            context.Time("compress and factorize", () => Factorization.Create(a, mesh.Centroids(), new() { Tolerance = 1e-6 }));
        double[] potential = [.. Enumerable.Repeat(1.0, a.RowCount)];
        double[] charges = context.Time("solve", () => factors.Solve(potential));

        context.Describe(factors);
        context.Report("residual on exact rows", ExactRows.Residual(a, charges, potential));
        context.Report("capacitance over 4πε₀", charges.Sum(), "G8");
        if (exact is { } value)
        {
            context.Report("error", Math.Abs((charges.Sum() / value) - 1));
        }

        double[] density = [.. charges.Select((charge, i) => charge / mesh.Triangles[i].Area)];
        context.Save(MeshPlot.Draw(mesh, density, "Surface charge density", context.Small ? 40 : 500), "capacitance", 640, 560);
    }
}
