using System.Numerics;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers.Tests.Iterative;

/// <summary>Seeded inputs, and errors computed without the library's kernels.</summary>
internal static class Samples
{
    public static T[] Normal<T>(int length, int seed)
        where T : unmanaged, INumberBase<T>
    {
        var normal = new MathNet.Numerics.Distributions.Normal(new Random(seed));
        return [.. Enumerable.Range(0, length).Select(_ => Scalar.FromComplex<T>(new(normal.Sample(), normal.Sample())))];
    }

    public static Matrix<T> NormalMatrix<T>(int rows, int columns, int seed)
        where T : unmanaged, INumberBase<T> => Matrix<T>.Build.Dense(rows, columns, Normal<T>(rows * columns, seed));

    public static double Norm<T>(IEnumerable<T> x)
        where T : unmanaged, INumberBase<T> => Math.Sqrt(x.Sum(Scalar.AbsSquared));

    public static double RelativeError<T>(IList<T> expected, IList<T> actual)
        where T : unmanaged, INumberBase<T>
    {
        Assert.Equal(expected.Count, actual.Count);
        return Norm(expected.Zip(actual, (e, a) => e - a)) / Norm(expected);
    }

    /// <summary>The shortest x that minimises ‖A·x − b‖² + ridge·‖x‖², by Math.NET's QR. A needs a ridge or full rank.</summary>
    public static T[] ByQr<T>(Matrix<T> a, T[] b, double ridge)
        where T : unmanaged, INumberBase<T>
    {
        if (ridge == 0 && a.RowCount < a.ColumnCount)
        {
            var qr = a.ConjugateTranspose().QR();
            return [.. qr.Q * qr.R.ConjugateTranspose().Solve(CreateVector.Dense(b))];
        }

        Matrix<T> stacked = a.Stack(Scalar.FromReal<T>(Math.Sqrt(ridge)) * Matrix<T>.Build.DenseIdentity(a.ColumnCount));
        return [.. stacked.QR().Solve(CreateVector.Dense<T>([.. b, .. new T[a.ColumnCount]]))];
    }

    public static T[] Times<T>(Matrix<T> a, T[] x, Transposition transposition = Transposition.None)
        where T : unmanaged, INumberBase<T> => transposition switch
        {
            Transposition.None => [.. a * CreateVector.Dense(x)],
            Transposition.Transpose => [.. a.Transpose() * CreateVector.Dense(x)],
            _ => [.. a.ConjugateTranspose() * CreateVector.Dense(x)],
        };
}
