using Han.Compression;

namespace Accuracy;

/// <summary>A matrix as a user would state it, with its points and the tolerance to ask for.</summary>
internal sealed record Model(PointSet Points, IMatrixSource<double> Source, double Tolerance);

/// <summary>
/// Composed statistical models, whose errors can sit in a few entries. All are a caller's own functions. The points are uniform
/// in the unit interval or square, M is the Matérn 3/2 kernel, and 0.01 is added to the diagonal.
/// </summary>
internal static class Models
{
    public static readonly string[] Names =
    [
        "plain-line", "plain-square", "plain-short", "plain-general",
        "second-variable", "faint-variable", "common-variable", "two-outputs", "shared-effect", "scattered-effect",
        "seen-twice", "seen-thrice", "seen-in-rounds", "seen-in-plane", "repeated-sites",
        "nested-variogram", "short-variogram", "tiny-variogram", "wide-variogram", "moving-variogram", "top-hat", "seasons",
        "taper", "ridge", "fault-line", "local-scale", "globe",
        "border", "wide-border", "heavy-columns", "heavy-rows", "pinned-rows", "patterned-columns",
    ];

    /// <summary>Takes a row, a column, and the entry of the smooth kernel there.</summary>
    private delegate double Rule(int i, int j, double smooth);

    public static Model Create(string name, int n, int seed)
    {
        var random = new Random(seed);
        double[] Uniform(int count) => [.. Enumerable.Range(0, count).Select(_ => random.NextDouble())];
        double[] t = Uniform(n), xy = Uniform(2 * n), u = Uniform(n);
        double Apart(int i, int j) => Math.Abs(t[i] - t[j]);
        Model OnLine(double length, Rule rule, double tolerance = 1e-8) => Compose(new(t, 1), length, rule, tolerance);
        Model InSquare(double length, Rule rule, double tolerance = 1e-8, bool general = false) =>
            Compose(new(xy, 2), length, rule, tolerance, general);
        Model Variogram(double range) => OnLine(0.3, (i, j, m) => m + Spherical(Apart(i, j) / range), 1e-10);
        Model Visits(Func<int, int> subject, double spread)
        {
            int[] of = [.. Enumerable.Range(0, n).Select(subject)];
            t = [.. of.Select((s, i) => u[s] + (spread * t[i]))];
            return OnLine(0.2, (i, j, m) => of[i] == of[j] ? m + 0.5 : m);
        }

        Model Variables(bool[] second, double correlation) =>
            InSquare(0.2, (i, j, m) => second[i] == second[j] ? m : correlation * m);
        bool[] Few(double share) => Array.ConvertAll(u, value => value < share);
        switch (name)
        {
            case "plain-line": return OnLine(0.2, (_, _, m) => m);
            case "plain-square": return InSquare(0.2, (_, _, m) => m);
            case "plain-short": return InSquare(0.02, (_, _, m) => m, 1e-6);
            case "plain-general": return InSquare(0.2, (_, _, m) => m, 1e-6, general: true);
            case "second-variable": return Variables([.. Enumerable.Range(0, n).Select(i => i < 20)], 0.8);
            case "faint-variable": return Variables(Few(12.0 / n), 0.999);
            case "common-variable": return Variables(Few(0.02), 0.8);
            case "two-outputs":
                bool[] output = Few(0.5);
                return OnLine(0.2, (i, j, m) => output[i] == output[j] ? m : 0.6 * m);
            case "shared-effect": return OnLine(0.2, (i, j, m) => i < 5 && j < 5 ? m + (0.5 * Matern(Apart(i, j) / 0.3)) : m);
            case "scattered-effect":
                bool[] shared = Few(8.0 / n);
                return InSquare(0.1, (i, j, m) => shared[i] && shared[j] ? m + 0.05 : m);
            case "seen-twice": return Visits(i => i / 2, 0.005);
            case "seen-thrice": return Visits(i => i / 3, 0.002);
            case "seen-in-rounds": return Visits(i => i % (n / 2), 0.003);
            case "seen-in-plane":
                return InSquare(0.2, (i, j, m) =>
                i != j && i / 2 == j / 2 && u[i / 2] < 10.0 / n ? m + 0.1 : m);
            case "repeated-sites":
                t = [.. Enumerable.Range(0, n).Select(i => i % 10.0)];
                return OnLine(2, (_, _, m) => m);
            case "nested-variogram": return Variogram(0.02);
            case "short-variogram": return Variogram(0.01);
            case "tiny-variogram": return Variogram(100.0 / n);
            case "wide-variogram": return Variogram(0.2) with { Tolerance = 1e-8 };
            case "moving-variogram":
                return OnLine(0.3, (i, j, m) =>
                m + Spherical(Apart(i, j) / (0.002 + (0.005 * (t[i] + t[j])))));
            case "top-hat": return OnLine(0.2, (i, j, m) => Apart(i, j) < 0.004 ? m + 0.01 : m);
            case "seasons": return OnLine(0.3, (i, j, m) => m * (1 + Math.Max(0, 1 - (4e3 * Math.Abs(Apart(i, j) - 0.01)))));
            case "taper": return InSquare(0.3, (i, j, m) => m + Spherical(Distance(xy, i, j) / 0.08), 1e-6);
            case "ridge": return Ridge(xy);
            case "fault-line":
                bool[] east = [.. Enumerable.Range(0, n).Select(i => xy[2 * i] + (0.3 * xy[(2 * i) + 1]) > 0.6)];
                return Variables(east, 0.3);
            case "local-scale": return LocalScale(xy);
            case "globe": return Globe(xy);
            case "border": return Border(xy, 3);
            case "wide-border": return Border(xy, 12);
            case "heavy-columns": return InSquare(0.2, (_, j, m) => j < 5 ? 1e4 * m : m, 1e-6, general: true);
            case "heavy-rows": return InSquare(0.2, (i, _, m) => u[i] < 6.0 / n ? 1e4 * m : m, 1e-6, general: true);
            case "pinned-rows": return InSquare(0.2, (i, j, m) => u[i] < 30.0 / n ? (i == j ? 1 : 0) : m, general: true);
            case "patterned-columns":
                return new(PointSet.Line(n), MatrixSource.FromEntries(
                    n, n, (i, j) => j % 1000 == 500 ? (i % 5 == j / 1000 ? -1 : 0) : 1.0 / (1 + Math.Abs(i - j))), 1e-8);
            default: throw new ArgumentException($"There is no model '{name}'.");
        }
    }

    private static double Matern(double t) => (1 + (Math.Sqrt(3) * t)) * Math.Exp(-Math.Sqrt(3) * t);

    private static double Spherical(double t) => t < 1 ? 1 - (1.5 * t) + (0.5 * t * t * t) : 0;

    private static double Distance(double[] xy, int i, int j)
    {
        double dx = xy[2 * i] - xy[2 * j], dy = xy[(2 * i) + 1] - xy[(2 * j) + 1];
        return Math.Sqrt((dx * dx) + (dy * dy));
    }

    /// <summary>Fills blocks from a built-in kernel, which is fast, and then applies a rule to each entry.</summary>
    private static Model Compose(PointSet points, double length, Rule rule, double tolerance, bool general = false)
    {
        var smooth = new KernelMatrix(points, Kernel.Matern32(length), nugget: 0.01);
        return FromBlocks(points, tolerance, general, (rows, columns, block) =>
        {
            smooth.Fill(rows, columns, block);
            for (int j = 0, at = 0; j < columns.Length; j++)
            {
                for (int i = 0; i < rows.Length; i++, at++)
                {
                    block[at] = rule(rows[i], columns[j], block[at]);
                }
            }
        });
    }

    private static Model FromBlocks(PointSet points, double tolerance, bool general, BlockFiller<double> fill) => new(
        points,
        MatrixSource.FromBlocks(points.Count, points.Count, fill, general ? MatrixStructure.General : MatrixStructure.Symmetric),
        tolerance);

    private static Model FromEntries(double[] coordinates, double tolerance, Func<int, int, double> entry)
    {
        int n = coordinates.Length / 2;
        return new(
            new(coordinates, 2),
            MatrixSource.FromEntries(n, n, (i, j) => entry(i, j) + (i == j ? 0.01 : 0), MatrixStructure.Symmetric),
            tolerance);
    }

    /// <summary>A Gaussian a hundred times longer than it is wide, over a smooth field.</summary>
    private static Model Ridge(double[] xy)
    {
        var points = new PointSet(xy, 2);
        var turned = new PointSet([.. xy.Chunk(2).SelectMany(
            p => new[] { ((0.8 * p[0]) + (0.6 * p[1])) / 0.05, ((0.8 * p[1]) - (0.6 * p[0])) / 0.0005 })], 2);
        KernelMatrix thin = new(turned, Kernel.Gaussian(1)), field = new(points, Kernel.Gaussian(Math.Sqrt(0.125)), 0.01);
        return FromBlocks(points, 1e-8, general: false, (rows, columns, block) =>
        {
            using var work = Han.Dense.Workspace.Open();
            Span<double> term = work.Vector<double>(block.Length);
            field.Fill(rows, columns, block);
            thin.Fill(rows, columns, term);
            Han.Dense.Vectors.Add<double>(term, block);
        });
    }

    /// <summary>A length scale that grows thirtyfold in a small spot at the centre.</summary>
    private static Model LocalScale(double[] xy)
    {
        double[] w = [.. xy.Chunk(2).Select(
            p => 0.01 * Math.Pow(30, Math.Exp(-(Math.Pow(p[0] - 0.5, 2) + Math.Pow(p[1] - 0.5, 2)) / 0.0009)))];
        return FromEntries(xy, 1e-6, (i, j) =>
        {
            double s = (w[i] * w[i]) + (w[j] * w[j]), r = Distance(xy, i, j);
            return r * r > 700 * s ? 0 : 2 * w[i] * w[j] / s * Math.Exp(-r * r / s);
        });
    }

    /// <summary>
    /// Longitude and latitude as the points, which tear at the date line and the poles, and great-circle distance.
    /// </summary>
    private static Model Globe(double[] xy)
    {
        double[] angles = [.. xy.Select((x, k) => k % 2 == 0 ? Math.Tau * (x - 0.5) : Math.Asin((2 * x) - 1))];
        System.Numerics.Complex[] level =
            [.. angles.Chunk(2).Select(p => System.Numerics.Complex.FromPolarCoordinates(Math.Cos(p[1]), p[0]))];
        double[] height = [.. angles.Chunk(2).Select(p => Math.Sin(p[1]))];
        return FromEntries(Array.ConvertAll(angles, double.RadiansToDegrees), 1e-6, (i, j) =>
        {
            double dx = level[i].Real - level[j].Real, dy = level[i].Imaginary - level[j].Imaginary, dz = height[i] - height[j];
            return Matern(2 * Math.Asin(Math.Min(1, Math.Sqrt((dx * dx) + (dy * dy) + (dz * dz)) / 2)) / 0.2);
        });
    }

    /// <summary>The last rows and columns are 1, x, y and further trends. They sit at the centre, and meet in zeros.</summary>
    private static Model Border(double[] xy, int width)
    {
        int first = (xy.Length / 2) - width;
        double Trend(int k, int i) => k == 0 ? 1 : Math.Pow(xy[(2 * i) + ((k + 1) % 2)], (k + 1) / 2);
        Array.Fill(xy, 0.5, 2 * first, 2 * width);
        return Compose(new(xy, 2), 0.02, (i, j, m) =>
            i < first ? (j < first ? m : Trend(j - first, i)) : j < first ? Trend(i - first, j) : 0, 1e-6);
    }
}
