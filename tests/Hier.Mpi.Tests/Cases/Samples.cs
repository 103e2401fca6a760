using System.Numerics;
using Han.Compression;

namespace Hier.Mpi.Tests;

/// <summary>Inputs that every rank makes alike.</summary>
internal static class Samples
{
    /// <summary>Points in no order, which crowd towards one corner of the unit box.</summary>
    public static PointSet Points(int count, int dimension, int seed = 1)
    {
        var random = new Random(seed);
        return new([.. Enumerable.Range(0, count * dimension).Select(_ => Math.Pow(random.NextDouble(), 1.5))], dimension);
    }

    /// <summary>Positive definite, with a determinant that a double can hold.</summary>
    public static KernelMatrix Covariance(PointSet points) => new(points, Kernel.Matern32(0.3), 1);

    /// <summary>Complex, with no symmetry of any kind.</summary>
    public static IMatrixSource<Complex> Wave(PointSet points) => MatrixSource.FromEntries(points.Count, points.Count, (i, j) =>
    {
        double along = points[i][0] - points[j][0], across = points[i][^1] - points[j][^1];
        Complex wave =
            Complex.FromPolarCoordinates(0.2 + points[j][0], 3 * along) / (1 + (9 * ((along * along) + (across * across))));
        return i == j ? wave + new Complex(0.8, 0.6) : wave;
    });

    public static T[] Vector<T>(int length, int seed = 2)
        where T : unmanaged, INumberBase<T>
    {
        var random = new Random(seed);
        var x = new T[length];
        foreach (ref double part in System.Runtime.InteropServices.MemoryMarshal.Cast<T, double>(x.AsSpan()))
        {
            part = random.NextDouble() - 0.5;
        }

        return x;
    }

    /// <summary>Asserts that two vectors, or two empty ones, agree to a relative error in norm.</summary>
    public static void AssertClose<T>(T[] expected, T[] actual, double tolerance)
        where T : unmanaged, INumberBase<T>
    {
        static double Norm(IEnumerable<T> x) => Math.Sqrt(x.Sum(entry => Math.Pow(Complex.CreateChecked(entry).Magnitude, 2)));
        Assert.Equal(expected.Length, actual.Length);
        Assert.InRange(Norm(expected.Zip(actual, (a, b) => a - b)), 0, tolerance * Norm(expected));
    }
}

/// <summary>Calls back on the reporting thread.</summary>
internal sealed class Callback(Action<double> report) : IProgress<double>
{
    public void Report(double value) => report(value);
}
