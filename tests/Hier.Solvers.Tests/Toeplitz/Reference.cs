using System.Numerics;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;

namespace Hier.Solvers.Tests.Toeplitz;

/// <summary>A Toeplitz matrix worked with entry by entry, and no FFT.</summary>
internal sealed record Reference<T>(T[] Column, T[] Row)
    where T : unmanaged, INumberBase<T>
{
    public int Order => Column.Length;

    public static Reference<T> Random(int n, int seed)
    {
        T[] entries = Normal<T>(2 * n, seed);
        return new(entries[..n], [entries[0], .. entries[(n + 1)..]]);
    }

    public static Reference<T> Circulant(T[] column) => new(column, [column[0], .. Enumerable.Reverse(column[1..])]);

    /// <summary>
    /// The matrix with this entry on diagonal i − j. A complex one is also modulated, which keeps its singular values.
    /// </summary>
    public static Reference<T> Of(int n, Func<int, double> diagonal) => Of(n, n, diagonal);

    public static Reference<T> Of(int m, int n, Func<int, double> diagonal)
    {
        T Entry(int k) => Scalar.FromComplex<T>(Complex.FromPolarCoordinates(diagonal(k), Scalar.IsComplex<T>() ? k / 4.0 : 0));
        return new([.. Enumerable.Range(0, m).Select(Entry)], [.. Enumerable.Range(0, n).Select(k => Entry(-k))]);
    }

    public ToeplitzMatrix<T> Fast() => new(Column, Row);

    public Matrix<T> Dense() => Matrix<T>.Build.Dense(Order, Row.Length, (i, j) => i >= j ? Column[i - j] : Row[j - i]);

    public Reference<T> Apply(Transposition transposition) => transposition switch
    {
        Transposition.None => this,
        Transposition.Transpose => new(Row, Column),
        _ => new([.. Row.Select(Scalar.Conjugate)], [.. Column.Select(Scalar.Conjugate)]),
    };

    /// <summary>Rows of the product, each summed pairwise so that its own rounding stays far below 1e-14.</summary>
    public T[] Times(T[] x, IEnumerable<int>? rows = null)
    {
        T[] diagonals = [.. Enumerable.Reverse(Column), .. Row[1..]];
        return [.. (rows ?? Enumerable.Range(0, Order)).Select(i => Sum(diagonals.AsSpan(Order - 1 - i, Order), x))];

        static T Sum(ReadOnlySpan<T> a, ReadOnlySpan<T> b) => a.Length <= 256
            ? Vectors.Dot(a, b)
            : Sum(a[..(a.Length / 2)], b[..(a.Length / 2)]) + Sum(a[(a.Length / 2)..], b[(a.Length / 2)..]);
    }

    /// <summary>An upper bound on the backward error, since the norm of the matrix is taken from below.</summary>
    public double BackwardError(T[] b, T[] x)
    {
        T[] v = Apply(Transposition.Adjoint).Times(Times(Normal<T>(Order, 99)));
        double norm = Norm(Times(v)) / Norm(v);
        return Norm(b.Zip(Times(x), (left, right) => left - right)) / ((norm * Norm(x)) + Norm(b));
    }

    /// <summary>The logarithm of the modulus and the phase of the determinant, from Math.NET's LU.</summary>
    public (double LogAbs, Complex Sign) Determinant()
    {
        var lu = Dense().LU();
        Complex[] pivots = [.. lu.U.Diagonal().Select(Scalar.ToComplex)];
        int inversions = Enumerable.Range(0, Order).Sum(i => Enumerable.Range(0, i).Count(j => lu.P[j] > lu.P[i]));
        return (pivots.Sum(p => Math.Log(p.Magnitude)),
            pivots.Aggregate(new Complex(inversions % 2 == 0 ? 1 : -1, 0), (s, p) => s * p / p.Magnitude));
    }
}
