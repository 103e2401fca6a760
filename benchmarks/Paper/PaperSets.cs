using System.Globalization;
using Han.Dense;

namespace Benchmarks;

/// <summary>The points of the rows, X, and of the columns, Y.</summary>
internal sealed record PaperSet(string Name, double[][] X, double[][] Y);

/// <summary>The paper's point sets. It does not publish those of Example 1, so three are stand-ins of the same sizes.</summary>
internal static class PaperSets
{
    /// <summary>A stand-in: X is the tip of a petal of r = 1 + 0.3·cos 5t, and Y the rest beyond a gap of 500 points.</summary>
    public static PaperSet Flower()
    {
        const int M = 1018, N = 13965, Gap = 500, All = M + N + (2 * Gap);
        double[][] curve = [.. Enumerable.Range(-M / 2, All).Select(i =>
        {
            double t = Math.Tau * i / All, radius = 1 + (0.3 * Math.Cos(5 * t));
            return new[] { radius * Math.Cos(t), radius * Math.Sin(t) };
        })];
        return new("Flower", curve[..M], curve[(M + Gap)..^Gap]);
    }

    /// <summary>
    /// A stand-in for FEM: nodes of a perturbed triangular mesh. X is a disc, and Y a ring from twice its radius.
    /// </summary>
    public static PaperSet Mesh()
    {
        const int M = 821, N = 4125, Side = 121;
        const double Spacing = 0.01;
        var random = new SplitMix(1);
        var nodes = new List<double[]>();
        for (int i = 0; i < Side * Side; i++)
        {
            int row = (i / Side) - (Side / 2), column = (i % Side) - (Side / 2);
            double x = column + (0.5 * (row & 1)) + (0.3 * random.NextDouble()), y = (0.866 * row) + (0.3 * random.NextDouble());
            nodes.Add([Spacing * x, Spacing * y]);
        }

        double[][] sorted = [.. nodes.OrderBy(Length)];
        return new("Mesh", sorted[..M], sorted[(4 * M)..((4 * M) + N)]);
    }

    /// <summary>A stand-in: random points in balls of radius 0.2 and 0.5 whose centres are 1.5 apart.</summary>
    public static PaperSet Set3D() => new("Set3D", Ball(717, 0.2, 0, seed: 1), Ball(6650, 0.5, 1.5, seed: 2));

    /// <summary>
    /// A real mesh: X is the 617 nodes in a square around the median node, and Y all outside twice that square.
    /// </summary>
    public static PaperSet Airfoil(string name, string path)
    {
        const int M = 617;
        double[][] nodes = Read(path, headerLines: 1, 0..2);
        double[] centre =
            [.. Enumerable.Range(0, 2).Select(axis => nodes.Select(p => p[axis]).Order().ElementAt(nodes.Length / 2))];
        double Reach(double[] p) => Math.Max(Math.Abs(p[0] - centre[0]), Math.Abs(p[1] - centre[1]));
        double[][] sorted = [.. nodes.OrderBy(Reach)];
        return new(name, sorted[..M], [.. sorted.Where(p => Reach(p) > 2 * Reach(sorted[M - 1]))]);
    }

    /// <summary>A table with each column standardized: X is its first 1,000 rows, and Y all of them.</summary>
    public static PaperSet Table(string name, string path, int headerLines, Range columns)
    {
        double[][] points = Read(path, headerLines, columns);
        for (int axis = 0; axis < points[0].Length; axis++)
        {
            double mean = points.Average(p => p[axis]), deviation = Math.Sqrt(points.Average(p => Math.Pow(p[axis] - mean, 2)));
            Array.ForEach(points, p => p[axis] = (p[axis] - mean) / deviation);
        }

        return new(name, points[..1000], points);
    }

    public static double Length(double[] point) => Math.Sqrt(Vectors.SumOfSquares<double>(point));

    private static double[][] Ball(int count, double radius, double offset, int seed)
    {
        var random = new SplitMix(seed);
        var points = new List<double[]>();
        while (points.Count < count)
        {
            double[] p = [(2 * random.NextDouble()) - 1, (2 * random.NextDouble()) - 1, (2 * random.NextDouble()) - 1];
            if (Length(p) <= 1)
            {
                points.Add([offset + (radius * p[0]), radius * p[1], radius * p[2]]);
            }
        }

        return [.. points];
    }

    private static double[][] Read(string path, int headerLines, Range columns) =>
    [
        .. File.ReadLines(path).Skip(headerLines).Where(line => line.Length > 0)
            .Select(line => Array.ConvertAll(line.Split(',')[columns], cell => double.Parse(cell, CultureInfo.InvariantCulture))),
    ];
}
