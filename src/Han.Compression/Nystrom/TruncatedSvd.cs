using System.Numerics;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Compression;

/// <summary>A low-rank matrix P·diag(σ)·Qᴴ, where P and Q have orthonormal columns.</summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class TruncatedSvd<T> : LinearOperator<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly MatrixView<T> p;

    /// <summary>P·diag(σ) and the conjugate of Q.</summary>
    private readonly FactoredOperator<T> factors;

    internal TruncatedSvd(FactoredOperator<T> a, double error, double tolerance, int maxRank)
        : base(a.RowCount, a.ColumnCount)
    {
        // With left = Q₁R₁ and right = Q₂R₂, the matrix is Q₁·(R₁R₂ᵀ)·Q₂ᵀ, and only the core needs an SVD.
        using var work = Workspace.Open();
        int r = a.Left.Columns;
        MatrixView<T> left = work.Matrix<T>(RowCount, r), right = work.Matrix<T>(ColumnCount, r), core = work.Matrix<T>(r, r);
        Span<T> leftTau = work.Vector<T>(r), rightTau = work.Vector<T>(r);
        MatrixView<T> r1 = Orthogonalize(a.Left, left, leftTau), r2 = Orthogonalize(a.Right, right, rightTau);
        Blas.Gemm(T.One, r1, r2.Transposed, T.Zero, core);
        (MatrixView<T> coreLeft, double[] sigma, MatrixView<T> coreRight) = SmallSvd.Factorize(core);

        int rank = r;
        double dropped = 0;
        for (; rank > 0; rank--)
        {
            double next = sigma[0] == 0 ? 0 : double.Hypot(dropped, sigma[rank - 1] / sigma[0]);
            if (next > tolerance && rank <= maxRank)
            {
                break;
            }

            dropped = next;
        }

        p = Expand(left, leftTau, coreLeft.ColumnRange(0, rank));
        var scaled = new MatrixView<T>(p.Span.ToArray(), RowCount, rank);
        for (int k = 0; k < rank; k++)
        {
            Vectors.ScaleReal(scaled.Column(k), sigma[k]);
        }

        factors = new(scaled, Expand(right, rightTau, coreRight.ColumnRange(0, rank).Conjugated));
        (SingularValues, EstimatedError) = (Array.AsReadOnly(sigma[..rank]), error + dropped);
    }

    /// <summary>The number of singular values kept.</summary>
    public int Rank => SingularValues.Count;

    /// <summary>σ, descending.</summary>
    public IReadOnlyList<double> SingularValues { get; }

    /// <summary>The estimated relative error of the approximation that was recompressed, plus what truncation added.</summary>
    public double EstimatedError { get; }

    /// <summary>A copy of P.</summary>
    public Matrix<T> LeftVectors() => FactoredOperator<T>.Export(p);

    /// <summary>A copy of Q.</summary>
    public Matrix<T> RightVectors() => FactoredOperator<T>.Export(factors.Right.Conjugated);

    /// <summary>The product as a dense matrix.</summary>
    public Matrix<T> ToDense() => factors.ToDense();

    /// <inheritdoc/>
    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
        factors.MultiplyUnchecked(x, destination, count, transposition);

    /// <summary>Factorizes a copy of <paramref name="a"/>, and returns R.</summary>
    private static MatrixView<T> Orthogonalize(MatrixView<T> a, MatrixView<T> reflectors, Span<T> tau)
    {
        double scale = Scaling.Reciprocal(Lines<T>.RequireFinite(Blas.FrobeniusNorm(a)));
        a.CopyTo(reflectors);
        Vectors.ScaleReal(reflectors.Span, scale);
        Qr.Factorize(reflectors, tau);
        var r = new MatrixView<T>(a.Columns, a.Columns);
        for (int j = 0; j < a.Columns; j++)
        {
            reflectors.Column(j)[..(j + 1)].CopyTo(r.Column(j));
        }

        Vectors.ScaleReal(r.Span, 1 / scale);
        return r;
    }

    private static MatrixView<T> Expand(MatrixView<T> reflectors, ReadOnlySpan<T> tau, Operand<T> vectors)
    {
        var expanded = new MatrixView<T>(reflectors.Rows, vectors.Columns);
        Blas.Copy(vectors, expanded.RowRange(0, vectors.Rows));
        Qr.Apply(Side.Left, Op.None, reflectors, tau, expanded);
        return expanded;
    }
}
