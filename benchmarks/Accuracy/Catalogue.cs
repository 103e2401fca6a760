using System.Numerics;
using Han.Compression;

namespace Accuracy;

/// <summary>The geometries and kernels of the accuracy sweep. The tests run a slice of the same.</summary>
internal static class Catalogue
{
    public static readonly string[] Geometries =
        ["line", "graded", "offset", "repeated", "line3d", "flower", "square", "grid", "clusters", "sphere", "cube", "cloud8d"];

    public static readonly string[] RealKernels =
    [
        "gaussian", "narrow-gaussian", "matern12", "matern32", "matern52", "multiquadric", "log", "inverse-distance",
        "wendland", "narrow-wendland", "volterra", "scaled-rows", "scaled-columns",
    ];

    public static readonly string[] ComplexKernels = ["helmholtz", "hermitian"];

    public static PointSet Points(string geometry, int n, int seed)
    {
        var random = new Random(seed);
        int side = (int)Math.Ceiling(Math.Sqrt(n));
        double U() => random.NextDouble();
        double G() => Math.Sqrt(-2 * Math.Log(1 - U())) * Math.Cos(Math.Tau * U());
        static double[] Scaled(double[] x, double factor) => Array.ConvertAll(x, t => t * factor);
        static double[] Unit(double[] x) => Scaled(x, 1 / Math.Sqrt(x.Sum(t => t * t)));
        double[] Point(int i) => geometry switch
        {
            "line" => [100 * U()],
            "graded" => [Math.Pow(10, -8.0 * i / n)],
            "offset" => [5e6 + (i % side), 5e6 + (i / side) + (0.3 * U())],
            "repeated" => [random.Next(1 + (n / 4))],
            "line3d" => Scaled([1, -2, 0.5], U()),
            "flower" =>
                Scaled([Math.Cos(Math.Tau * i / n), Math.Sin(Math.Tau * i / n)], 1 + (0.3 * Math.Cos(5 * Math.Tau * i / n))),
            "square" => [U(), U()],
            "grid" => [i % side, i / side],
            "clusters" => [(1e3 * (i % 3)) + G(), (1e3 * (i % 3 / 2)) + G()],
            "sphere" => Unit([G(), G(), G()]),
            "cube" => [U(), U(), U()],
            "cloud8d" => [.. Enumerable.Range(1, 8).Select(axis => G() / axis)],
            _ => throw new ArgumentException($"There is no geometry '{geometry}'."),
        };

        double[][] points = [.. Enumerable.Range(0, n).Select(Point)];
        return new PointSet([.. points.SelectMany(point => point)], n == 0 ? 1 : points[0].Length);
    }

    public static IMatrixSource<double> Real(string kernel, PointSet points, int seed)
    {
        (double spacing, double extent) = Scales(points);
        int n = points.Count;
        var random = new Random(seed);
        double[] scales = [.. Enumerable.Range(0, n).Select(_ => Math.Pow(10, -6 * random.NextDouble()))];
        double Smooth(int i, int j) => 1 / (1 + (5 * Distance(points, i, j) / extent));
        IMatrixSource<double> Radial(Kernel function, double nugget = 0.1) => new KernelMatrix(points, function, nugget);

        // Singular kernels are softened at a thousandth of the spacing where points repeat.
        bool distinct = Enumerable.Range(0, n).Select(i => string.Join(' ', points[i].ToArray())).Distinct().Count() == n;
        return kernel switch
        {
            "gaussian" => Radial(Kernel.Gaussian(extent / 10)),
            "narrow-gaussian" => Radial(Kernel.Gaussian(3 * spacing)),
            "matern12" => Radial(Kernel.Matern12(extent / 5)),
            "matern32" => Radial(Kernel.Matern32(extent / 20)),
            "matern52" => Radial(Kernel.Matern52(extent)),
            "multiquadric" => Radial(Kernel.Multiquadric(extent / 30), 0),
            "log" => Radial(distinct ? Kernel.Log() : Kernel.FromFunction(r => Math.Log(r + (1e-3 * spacing))), 1),
            "inverse-distance" =>
                Radial(distinct ? Kernel.InverseDistance() : Kernel.FromFunction(r => 1 / (r + (1e-3 * spacing))), 1 / spacing),
            "wendland" => Radial(Wendland(0.08 * extent)),
            "narrow-wendland" => Radial(Wendland(8 * spacing)),
            "volterra" =>
                MatrixSource.FromEntries(n, n, (i, j) => i == j ? 1 : points[j][0] < points[i][0] ? Smooth(i, j) / n : 0),
            "scaled-rows" => MatrixSource.FromEntries(n, n, (i, j) => scales[i] * Smooth(i, j)),
            "scaled-columns" => MatrixSource.FromEntries(n, n, (i, j) => Smooth(i, j) * scales[j]),
            _ => throw new ArgumentException($"There is no real kernel '{kernel}'."),
        };
    }

    public static IMatrixSource<Complex> Complex(string kernel, PointSet points)
    {
        (double spacing, double extent) = Scales(points);
        Complex Wave(int i, int j)
        {
            double r = Distance(points, i, j);
            return System.Numerics.Complex.FromPolarCoordinates(spacing / (r + spacing), 60 * r / extent) + (i == j ? 2 : 0);
        }

        Complex Modulated(int i, int j) => (i == j ? 0.1 : 0) +
            System.Numerics.Complex.FromPolarCoordinates(
                Math.Exp(-8 * Distance(points, i, j) / extent), 20 * (points[i][0] - points[j][0]) / extent);

        return kernel switch
        {
            "helmholtz" => MatrixSource.FromEntries<Complex>(points.Count, points.Count, Wave, MatrixStructure.Symmetric),
            "hermitian" =>
                MatrixSource.FromEntries<Complex>(points.Count, points.Count, Modulated, MatrixStructure.PositiveDefinite),
            _ => throw new ArgumentException($"There is no complex kernel '{kernel}'."),
        };
    }

    /// <summary>Wendland's C² kernel, which ends in a kink at its radius.</summary>
    public static Kernel Wendland(double radius) =>
        Kernel.FromFunction(r => r < radius ? Math.Pow(1 - (r / radius), 4) * (1 + (4 * r / radius)) : 0);

    public static double Distance(PointSet points, int i, int j)
    {
        ReadOnlySpan<double> a = points[i], b = points[j];
        double sum = 0;
        for (int axis = 0; axis < a.Length; axis++)
        {
            sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
        }

        return Math.Sqrt(sum);
    }

    /// <summary>The typical distance to a nearest distinct neighbour, and to the farthest point.</summary>
    private static (double Spacing, double Extent) Scales(PointSet points)
    {
        double[][] distances = [.. Enumerable.Range(0, Math.Min(points.Count, 15))
            .Select(k => Enumerable.Range(0, points.Count).Select(j => Distance(points, k * points.Count / 15, j))
                .Where(r => r > 0).ToArray())
            .Where(row => row.Length > 0)];
        return distances.Length == 0
            ? (1, 1)
            : (distances.Select(row => row.Min()).Order().ElementAt(distances.Length / 2), distances.Max(row => row.Max()));
    }
}
