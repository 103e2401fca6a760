using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Benchmarks;

/// <summary>A benchmark matrix. The peer's program defines the same ones.</summary>
/// <param name="Points">The points to cluster.</param>
/// <param name="Source">The entries, by the fastest route the library offers.</param>
/// <param name="Entry">The same entries from a plain formula, which also serves as the exact reference.</param>
/// <param name="Tolerance">The tolerance to ask for.</param>
internal sealed record Workload<T>(PointSet Points, IMatrixSource<T> Source, Func<int, int, T> Entry, double Tolerance)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>‖A·x − b‖/‖b‖ on 200 exact rows, or on fewer where they would take minutes.</summary>
    public double Mismatch(T[] x, T[] b)
    {
        var random = new Random(7);
        int[] rows = [.. Enumerable.Range(0, x.Length > 2_000_000 ? 40 : 200).Select(_ => random.Next(x.Length))];
        double error = rows.AsParallel().AsOrdered().Select(i =>
        {
            T sum = -b[i];
            for (int j = 0; j < x.Length; j++)
            {
                sum += Entry(i, j) * x[j];
            }

            return Scalar.AbsSquared(sum);
        }).ToArray().Sum();
        return Math.Sqrt(error / rows.Sum(i => Scalar.AbsSquared(b[i])));
    }
}

/// <summary>The benchmark matrices by name.</summary>
internal static class Workload
{
    /// <summary>The name of the one complex workload, which <see cref="Helmholtz"/> makes.</summary>
    public const string HelmholtzName = "helm3d";

    private const double Golden = 0.6180339887498949;

    private static readonly double[] SquareSteps = [0.7548776662466927, 0.5698402909980532],
        CubeSteps = [0.8191725133961645, 0.6710436067037893, 0.5497004779019703];

    public static Workload<double> Create(string name, int n) => name switch
    {
        "gp1d" => OnLine(n, Kernel.Matern32(2), x => (i, j) => i == j ? 1.1 : Matern(Math.Abs(x[i] - x[j]) / 2)),
        "gauss1d" => OnLine(n, Kernel.Gaussian(2), x => (i, j) => i == j ? 1.1 : Math.Exp(-(x[i] - x[j]) * (x[i] - x[j]) / 8)),
        "bie2d" => OnFlower(n),
        "cov2d" => InUnitBox(n, SquareSteps, Kernel.Matern32(0.2), r => Matern(5 * r), 1e-8),
        "exp2d" => InUnitBox(n, SquareSteps, Kernel.Matern12(0.1), r => Math.Exp(-10 * r), 1e-8),
        "vol3d" => InUnitBox(n, CubeSteps, Kernel.Matern32(0.2), r => Matern(5 * r), 1e-6),
        "surf3d" => OnSphere(n),
        _ => throw new ArgumentException(
            $"There is no workload '{name}'. Use gp1d, gauss1d, bie2d, cov2d, exp2d, surf3d, helm3d or vol3d."),
    };

    /// <summary>The single layer of the Helmholtz equation on the unit sphere, which is complex symmetric.</summary>
    public static Workload<Complex> Helmholtz(int n)
    {
        const double Wavenumber = 10;
        const int Run = 256;
        double[] x = Sphere(n);
        double diagonal = 1 / Math.Sqrt(n);

        Complex Entry(int i, int j)
        {
            double r = Distance(x, 3, i, j);
            return i == j ? diagonal : Complex.FromPolarCoordinates(1 / (n * r), Wavenumber * r);
        }

        void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<Complex> block)
        {
            // A run of rows is a whole number of vectors, so the last vector may reach past the rows that are there.
            Span<double> rowX = stackalloc double[Run], rowY = stackalloc double[Run], rowZ = stackalloc double[Run];
            Span<double> real = stackalloc double[Run], imaginary = stackalloc double[Run];
            for (int first = 0; first < rows.Length; first += Run)
            {
                ReadOnlySpan<int> run = rows.Slice(first, Math.Min(Run, rows.Length - first));
                for (int i = 0; i < run.Length; i++)
                {
                    (rowX[i], rowY[i], rowZ[i]) = (x[3 * run[i]], x[(3 * run[i]) + 1], x[(3 * run[i]) + 2]);
                }

                for (int c = 0; c < columns.Length; c++)
                {
                    int j = columns[c];
                    Vector<double> xj = new(x[3 * j]), yj = new(x[(3 * j) + 1]), zj = new(x[(3 * j) + 2]);
                    for (int i = 0; i < run.Length; i += Vector<double>.Count)
                    {
                        Vector<double> dx = new Vector<double>(rowX[i..]) - xj, dy = new Vector<double>(rowY[i..]) - yj;
                        Vector<double> dz = new Vector<double>(rowZ[i..]) - zj;
                        Vector<double> r = Vector.SquareRoot((dx * dx) + (dy * dy) + (dz * dz));
                        Vector<double> size = Vector<double>.One / (n * r);
                        (Vector<double> sine, Vector<double> cosine) = Vector.SinCos(Wavenumber * r);
                        (size * cosine).CopyTo(real[i..]);
                        (size * sine).CopyTo(imaginary[i..]);
                    }

                    Span<Complex> entries = block.Slice(first + (c * rows.Length), run.Length);
                    for (int i = 0; i < entries.Length; i++)
                    {
                        entries[i] = run[i] == j ? diagonal : new Complex(real[i], imaginary[i]);
                    }
                }
            }
        }

        return new(new PointSet(x, 3), MatrixSource.FromBlocks<Complex>(n, n, Fill, MatrixStructure.Symmetric), Entry, 1e-4);
    }

    private static double Fraction(double t) => t - Math.Floor(t);

    private static double Matern(double r) => (1 + (Math.Sqrt(3) * r)) * Math.Exp(-Math.Sqrt(3) * r);

    private static double Distance(double[] x, int dimension, int i, int j)
    {
        double sum = 0;
        for (int axis = 0; axis < dimension; axis++)
        {
            double difference = x[(i * dimension) + axis] - x[(j * dimension) + axis];
            sum += difference * difference;
        }

        return Math.Sqrt(sum);
    }

    private static Workload<double> OnLine(int n, Kernel kernel, Func<double[], Func<int, int, double>> formula)
    {
        double[] x = [.. Enumerable.Range(1, n).Select(i => 100 * Fraction(i * Golden))];
        Array.Sort(x);
        var points = new PointSet(x, 1);
        return new(points, new KernelMatrix(points, kernel, 0.1), formula(x), 1e-10);
    }

    /// <summary>A covariance on evenly spread points of the unit square or cube, with one step for each axis.</summary>
    private static Workload<double> InUnitBox(
        int n, double[] steps, Kernel kernel, Func<double, double> formula, double tolerance)
    {
        double[] x = [.. Enumerable.Range(1, n).SelectMany(i => steps.Select(step => Fraction(i * step)))];
        var points = new PointSet(x, steps.Length);
        return new(points, new KernelMatrix(points, kernel, 0.01), (i, j) =>
            i == j ? 1.01 : formula(Distance(x, steps.Length, i, j)), tolerance);
    }

    private static double[] Sphere(int n)
    {
        var x = new double[3 * n];
        for (int i = 0; i < n; i++)
        {
            double z = 1 - (((2.0 * i) + 1) / n), angle = Math.Tau * Fraction(i * Golden), r = Math.Sqrt(1 - (z * z));
            (x[3 * i], x[(3 * i) + 1], x[(3 * i) + 2]) = (r * Math.Cos(angle), r * Math.Sin(angle), z);
        }

        return x;
    }

    private static Workload<double> OnSphere(int n)
    {
        double[] x = Sphere(n);
        var points = new PointSet(x, 3);
        double diagonal = 1 / Math.Sqrt(n);
        var source = new KernelMatrix(points, Kernel.InverseDistance().Scaled(1.0 / n), diagonal);
        return new(points, source, (i, j) => i == j ? diagonal : 1 / (n * Distance(x, 3, i, j)), 1e-6);
    }

    /// <summary>The double layer. Like the peer, it clusters the curve by its parameter.</summary>
    private static Workload<double> OnFlower(int n)
    {
        double[] x = new double[n], y = new double[n], normalX = new double[n], normalY = new double[n], diagonal = new double[n];
        for (int i = 0; i < n; i++)
        {
            double t = Math.Tau * i / n, r = 1 + (0.3 * Math.Cos(5 * t)), r1 = -1.5 * Math.Sin(5 * t),
                r2 = -7.5 * Math.Cos(5 * t);
            double dx = (r1 * Math.Cos(t)) - (r * Math.Sin(t)), dy = (r1 * Math.Sin(t)) + (r * Math.Cos(t));
            (x[i], y[i], normalX[i], normalY[i]) = (r * Math.Cos(t), r * Math.Sin(t), dy / n, -dx / n);
            diagonal[i] = -0.5 - (((r * r) + (2 * r1 * r1) - (r * r2)) / ((dx * dx) + (dy * dy)) / (2.0 * n));
        }

        double Entry(int i, int j)
        {
            double a = x[i] - x[j], b = y[i] - y[j];
            return i == j ? diagonal[i] : ((normalX[j] * a) + (normalY[j] * b)) / ((a * a) + (b * b));
        }

        void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<double> block)
        {
            const int Run = 256;
            Span<double> rowX = stackalloc double[Run], rowY = stackalloc double[Run];
            for (int first = 0; first < rows.Length; first += Run)
            {
                ReadOnlySpan<int> run = rows.Slice(first, Math.Min(Run, rows.Length - first));
                for (int i = 0; i < run.Length; i++)
                {
                    (rowX[i], rowY[i]) = (x[run[i]], y[run[i]]);
                }

                for (int c = 0; c < columns.Length; c++)
                {
                    Span<double> entries = block.Slice(first + (c * rows.Length), run.Length);
                    int j = columns[c], i = 0;
                    Vector<double> xj = new(x[j]), yj = new(y[j]), nx = new(normalX[j]), ny = new(normalY[j]);
                    for (; i + Vector<double>.Count <= run.Length; i += Vector<double>.Count)
                    {
                        Vector<double> a = new Vector<double>(rowX[i..]) - xj, b = new Vector<double>(rowY[i..]) - yj;
                        (((nx * a) + (ny * b)) / ((a * a) + (b * b))).CopyTo(entries[i..]);
                    }

                    for (; i < run.Length; i++)
                    {
                        entries[i] = Entry(run[i], j);
                    }

                    for (int at = 0, found; (found = run[at..].IndexOf(j)) >= 0; at += found + 1)
                    {
                        entries[at + found] = diagonal[j];
                    }
                }
            }
        }

        return new(PointSet.Ring(n), MatrixSource.FromBlocks<double>(n, n, Fill), Entry, 1e-10);
    }
}
