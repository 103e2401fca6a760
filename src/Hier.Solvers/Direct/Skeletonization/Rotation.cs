using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>A unitary Q as Householder reflectors, packed without the triangle above them. The default is the identity.</summary>
internal readonly struct Rotation<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The columns of the reflectors from the diagonal down, with their factors τ on the diagonal.</summary>
    private readonly MatrixView<T> packed;

    public Rotation(in MatrixView<T> reflectors, ReadOnlySpan<T> tau, BlockHeap<T> heap)
    {
        int n = reflectors.Rows;
        (Rank, Phase) = (reflectors.Columns, Qr.Determinant(reflectors, tau));
        packed = heap.Take(PackedLower.Length(n) - PackedLower.Length(n - Rank), 1, Lifetime.Factors).View;
        for (int j = 0, start = 0; j < Rank; start += n - j++)
        {
            reflectors.Column(j)[j..].CopyTo(packed.Span[start..]);
            packed[start, 0] = tau[j];
        }
    }

    /// <summary>The number of reflectors.</summary>
    public int Rank { get; }

    public T Determinant => Rank == 0 ? T.One : Phase;

    private T Phase { get; }

    /// <summary>
    /// Finds reflectors whose Q has leading columns that span those of a matrix, but for a remainder within a threshold.
    /// </summary>
    /// <remarks>Pivoting on the rows and then a plain QR (Stewart's QLP) comes close to the ranks of the SVD.</remarks>
    /// <param name="columns">The columns, or random combinations of them.</param>
    /// <param name="threshold">The Frobenius norm of the remainder.</param>
    /// <param name="reflectors">A square matrix, whose first columns receive the reflectors.</param>
    /// <param name="tau">Receives their factors.</param>
    /// <returns>The number of leading columns, and so of reflectors.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Find(in Operand<T> columns, double threshold, in MatrixView<T> reflectors, Span<T> tau)
    {
        const double PivotingShare = 0.25;
        using var work = Workspace.Open();
        MatrixView<T> copy = work.Matrix<T>(columns.Rows, columns.Columns);
        Blas.Copy(columns, copy);
        Span<int> pivots = work.Indices(copy.Rows);
        int found = PivotedQr.FactorizeRows(copy, PivotingShare * threshold, reflectors, pivots, out double left);
        Qr.Factorize(reflectors.ColumnRange(0, found), tau);
        for (int rank = found; rank > 0; rank--)
        {
            // A basis fits combinations better than the columns behind them, by the share of the combinations that it uses up.
            left = double.Hypot(left, Blas.FrobeniusNorm(reflectors.Block(rank - 1, rank - 1, 1, found - rank + 1)));
            if (left > threshold * (copy.Columns - rank + 1) / copy.Columns)
            {
                return rank;
            }
        }

        return 0;
    }

    /// <summary>X := X·op(Q), for a contiguous X.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Op op, in MatrixView<T> x)
    {
        using var work = Workspace.Open();
        MatrixView<T> reflectors = work.Matrix<T>(x.Columns, Rank);
        Span<T> tau = work.Vector<T>(Rank), entries = packed.Span;
        for (int j = 0, start = 0; j < Rank; start += x.Columns - j++)
        {
            entries.Slice(start, x.Columns - j).CopyTo(reflectors.Column(j)[j..]);
            tau[j] = entries[start];
        }

        // X·Qᵀ is the conjugate of conj(X)·Qᴴ.
        Span<T> conjugated = op == Op.Transpose && Scalar.IsComplex<T>() ? x.Span : [];
        Vectors.Conjugate(conjugated);
        Qr.Apply<T>(Side.Right, op == Op.None ? Op.None : Op.Adjoint, reflectors, tau, x);
        Vectors.Conjugate(conjugated);
    }
}
