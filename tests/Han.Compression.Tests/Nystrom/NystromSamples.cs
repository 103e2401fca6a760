using System.Numerics;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Compression.Tests;

/// <summary>Small dense matrices for the Nyström tests.</summary>
internal static class NystromSamples
{
    /// <summary>The interaction of two separated discs: 1/(x − y) if complex, log|x − y| if real.</summary>
    public static Matrix<T> Separated<T>(int m, int n)
        where T : unmanaged, INumberBase<T> => Matrix<T>.Build.Dense(m, n, (i, j) =>
        {
            Complex difference = Disc(i, m) - Disc(j, n) - 3;
            return Scalar.FromComplex<T>(Scalar.IsComplex<T>() ? 1 / difference : Math.Log(difference.Magnitude));
        });

    public static Matrix<T> Random<T>(int m, int n, int seed)
        where T : unmanaged, INumberBase<T>
    {
        var random = new Random(seed);
        return Matrix<T>.Build.Dense(
            m, n, (_, _) => Scalar.FromComplex<T>(new(random.NextDouble() - 0.5, random.NextDouble() - 0.5)));
    }

    public static NystromApproximation<T> Compress<T>(this Matrix<T> a, NystromOptions? options = null)
        where T : unmanaged, INumberBase<T> =>
        HighAccuracyNystrom.Compress(MatrixSource.FromEntries(a.RowCount, a.ColumnCount, a.At), options);

    /// <summary>The relative error in the Frobenius norm.</summary>
    public static double Error<T>(this Matrix<T> a, Matrix<T> approximation)
        where T : unmanaged, INumberBase<T> => (a - approximation).FrobeniusNorm() / a.FrobeniusNorm();

    private static Complex Disc(int i, int count) => Complex.FromPolarCoordinates(Math.Sqrt((i + 0.5) / count), 2.399963 * i);
}
