using System.CommandLine;
using System.Numerics;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using Hier.Tree;
using OxyPlot;
using static MathNet.Numerics.SpecialFunctions;

namespace Examples;

/// <summary>
/// A plane wave along z meets a sound-soft surface. Each triangle sends out a wave, and together they cancel it there.
/// </summary>
internal static class Sound
{
    public static readonly Option<double?> Wavenumber = new("--wavenumber")
    {
        Description = "2π over the wavelength, in the mesh's unit. The default makes the body 2.5 wavelengths long.",
    };

    public static void Run(ExampleContext context)
    {
        string shape = context.Arguments is [string name] ? name : "sphere";
        int size = context.Size(normal: 7000, small: 800);
        TriangleMesh mesh = shape == "sphere"
            ? TriangleMesh.Sphere(size)
            : ObjFile.Read(shape, note => context.Print("note", note)).Subdivide(size);
        var (x, y, z) = (mesh.Extent(new(1, 0, 0)), mesh.Extent(new(0, 1, 0)), mesh.Extent(new(0, 0, 1)));
        double length = Math.Max(x.High - x.Low, Math.Max(y.High - y.Low, z.High - z.Low));
        double k = context.Get(Wavenumber) ?? Math.Tau * (context.Small ? 1 : 2.5) / length;
        double perWavelength = Math.Tau / (k * 2 * mesh.Triangles.Max(t => t.Radius));
        if (!(k > 0 && perWavelength >= 3))
        {
            throw new ArgumentException(k > 0
                ? $"A wavelength spans {perWavelength:0.0} triangles, and needs 3. Raise --size or lower --wavenumber."
                : "--wavenumber must be positive.");
        }

        context.Output.WriteLine($"Sound at wavenumber {k:G4} on {shape}, with {mesh.Triangles.Length:N0} triangles");
        Complex Incident(Point3 p) => Complex.FromPolarCoordinates(1, k * p.Z);
        Point3[] centroids = Array.ConvertAll(mesh.Triangles, t => t.Centroid);
        PointSet sources = mesh.Centroids();
        var factors = context.Time("compress and factorize", () =>
            Factorization.Create(new TriangleWaves(mesh, k, centroids), sources, new() { Tolerance = 1e-6 }));
        Complex[] strengths = context.Time("solve", () => factors.Solve(Array.ConvertAll(centroids, p => -Incident(p))));
        context.Describe(factors);
        Complex[] Scattered(Point3[] targets) => HMatrix
            .Compress(new TriangleWaves(mesh, k, targets), Point3.ToSet(targets), sources, new() { Tolerance = 1e-5 })
            .Multiply(strengths);

        // The wave was cancelled at the centroids alone, so what is left between them shows the error.
        Point3[] between = [.. mesh.Triangles.Chunk(1 + (centroids.Length / 200)).Select(t => (t[0].A + t[0].Centroid) * 0.5)];
        double left = Scattered(between).Zip(between, (u, p) => Math.Pow((u + Incident(p)).Magnitude, 2)).Average();
        context.Report("wave left on the surface, rms", Math.Sqrt(left));
        if (shape == "sphere")
        {
            Point3[] arc =
                [.. Enumerable.Range(0, 64).Select(i => new Point3(0.6 * Math.Sin(i), 0.8 * Math.Sin(i), Math.Cos(i)) * 2)];
            Complex[] exact = Array.ConvertAll(arc, p => Series(k, p));
            double error = Scattered(arc).Zip(exact, (u, v) => (u - v).Magnitude).Max() / exact.Max(v => v.Magnitude);
            context.Report("error against the series", error);
        }

        // The picture cuts the body down its middle, and leaves the cut grey.
        var middle = new Point3(x.Low + x.High, y.Low + y.High, z.Low + z.High) * 0.5;
        Triangle[] cut = [.. mesh.Triangles.Where(t => Math.Abs(t.Centroid.X - middle.X) < t.Radius)];
        (Point3 Centre, double Radius)[] outline = Array.ConvertAll(cut, t => (t.Centroid with { X = 0 }, 0.7 * t.Radius));
        var raster = new Raster(
            middle.Z - (1.6 * length), middle.Z + (1.6 * length), middle.Y - (1.1 * length), middle.Y + (1.1 * length),
            context.Small ? 20 : 240, (u, v) => !outline.Any(t => (t.Centre - new Point3(0, v, u)).Length < t.Radius));
        Point3[] pixels = [.. Enumerable.Range(0, raster.Points.Count)
            .Select(i => new Point3(middle.X, raster.Points[i][1], raster.Points[i][0]))];
        Complex[] field = context.Time($"evaluate at {pixels.Length:N0} points", () => Scattered(pixels));
        double[] total = [.. field.Zip(pixels, (u, p) => (u + Incident(p)).Real)];
        context.Save(raster.Plot("Real part of the total wave", total, OxyPalettes.BlueWhiteRed(200), -2, 2), "sound", 800, 560);
    }

    /// <summary>The wave that the unit sphere scatters: −Σ (2n + 1)·iⁿ·jₙ(k)/hₙ(k)·hₙ(kr)·Pₙ(cos θ).</summary>
    private static Complex Series(double k, Point3 p)
    {
        static Complex Hankel(int n, double x) => new(SphericalBesselJ(n, x), SphericalBesselY(n, x));

        Complex sum = 0, power = 1;
        (double legendre, double previous, double cosine) = (1, 0, p.Z / p.Length);
        for (int n = 0; n < k + 20; n++, power *= Complex.ImaginaryOne)
        {
            sum -= ((2 * n) + 1) * power * SphericalBesselJ(n, k) / Hankel(n, k) * Hankel(n, k * p.Length) * legendre;
            (legendre, previous) = (((((2 * n) + 1) * cosine * legendre) - (n * previous)) / (n + 1), legendre);
        }

        return sum;
    }
}
