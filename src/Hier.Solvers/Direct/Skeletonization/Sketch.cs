using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// A few random combinations of many columns, with about their range and their singular values. Each column is added, with
/// random signs, to a few of the combinations, which costs far less than a product with a dense random matrix.
/// </summary>
internal ref struct Sketch<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The number of combinations that each column joins.</summary>
    private const int Spread = 4;

    private SplitMix random;

    /// <summary>Starts with zeros, in the given scope.</summary>
    public Sketch(Workspace work, int rows, int combinations, SplitMix random) =>
        (Matrix, this.random) = (Padded(work, rows, combinations), random);

    /// <summary>The combinations, as columns.</summary>
    public MatrixView<T> Matrix { get; }

    /// <summary>
    /// Overwrites the first columns of a square <paramref name="basis"/> with Householder reflectors, whose product Q has
    /// leading columns that span a matrix's columns but for a remainder of at most the threshold in the Frobenius norm.
    /// </summary>
    /// <remarks>
    /// Pivoting on the rows and then a QR of what that leaves (Stewart's QLP, 1999) comes close to the ranks of the SVD.
    /// </remarks>
    /// <returns>The number of those columns.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int FindRange(in Operand<T> columns, double threshold, in MatrixView<T> basis, Span<T> tau)
    {
        using var work = Workspace.Open();
        int n = columns.Rows;
        MatrixView<T> rows = work.Matrix<T>(columns.Columns, n);
        Span<int> order = work.Indices(n);
        Blas.Copy(columns.Adjoint, rows);
        int rank = PivotedQr.Factorize(rows, threshold, n, order, out _);
        MatrixView<T> range = basis.ColumnRange(0, rank);
        for (int i = 0; i < rank; i++)
        {
            Span<T> column = range.Column(i);
            for (int j = 0; j < n; j++)
            {
                column[order[j]] = j < i ? T.Zero : Scalar.Conjugate(rows[i, j]);
            }
        }

        Qr.Factorize(range, tau);
        int found = rank;
        for (double left = threshold * threshold; rank > 0; rank--)
        {
            for (int j = rank - 1; j < found; j++)
            {
                left -= Scalar.AbsSquared(range[rank - 1, j]);
            }

            if (left < 0)
            {
                break;
            }
        }

        return rank;
    }

    /// <summary>Adds columns, times a factor and times their weights if any are given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(scoped in Operand<T> columns, double factor = 1, scoped ReadOnlySpan<double> weights = default)
    {
        using var work = Workspace.Open();
        MatrixView<T> copy = Padded(work, columns.Rows, columns.Columns);
        Blas.Copy(columns, copy);
        int part = Matrix.Columns / Spread;
        factor /= Math.Sqrt(Spread);
        for (int j = 0; j < copy.Columns; j++)
        {
            // Sixteen bits choose a combination in each part of the sketch, and the lowest of them the sign.
            ulong bits = random.NextBits();
            double weight = weights.IsEmpty ? factor : factor * weights[j];
            Span<Vector<double>> from = Lanes(copy, j);
            for (int k = 0; k < Spread; k++, bits >>= 16)
            {
                Span<Vector<double>> to = Lanes(Matrix, (k * part) + (((ushort)bits * part) >> 16))[..from.Length];
                Vector<double> signed = new(weight * ((2 * (int)(bits & 1)) - 1));
                for (int i = 0; i < from.Length; i++)
                {
                    to[i] = Vector.MultiplyAddEstimate(from[i], signed, to[i]);
                }
            }
        }
    }

    /// <summary>Zeros whose columns are whole numbers of vectors apart.</summary>
    private static MatrixView<T> Padded(Workspace work, int rows, int columns) =>
        work.Zeros<T>(Blocks.Count(rows, Vector<double>.Count) * Vector<double>.Count, columns).RowRange(0, rows);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<Vector<double>> Lanes(in MatrixView<T> padded, int column) =>
        MemoryMarshal.Cast<T, Vector<double>>(padded.Array.AsSpan(padded.Offset + (column * padded.Stride), padded.Stride));
}
