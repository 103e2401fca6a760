using System.Numerics;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// The methods that the paper compares with. Each works from samples drawn all at once, and ends with U·A[I, :].
/// </summary>
internal static class NystromBaselines
{
    private const int RefinementRounds = 10;

    /// <summary>Nys-B: A ≈ A[:, J]·A[I, J]⁺·A[I, :], where J is the samples and I as many random rows.</summary>
    public static void NysB<T>(NystromState<T> state, int seed, int maxRank)
        where T : unmanaged, INumberBase<T>
    {
        (Skeleton<T> rows, Skeleton<T> columns) = (state.Rows, state.Columns);
        columns.Assign([.. state.Samples.Indices.ToArray().Distinct().Take(maxRank)]);
        var drawn = new int[columns.Count];
        rows.Assign(drawn.AsSpan(0, new CandidateSampler(~seed).Draw(rows.Places, drawn, new double[drawn.Length])));

        // A[I, J]⁺ = Q·Σ⁻¹·Pᴴ is applied factor by factor, since forming it would lose the digits that Σ⁻¹ amplifies.
        using var work = Workspace.Open();
        (MatrixView<T> p, double[] sigma, MatrixView<T> q) = SmallSvd.Factorize(
            Rows.Select(columns.Entries, rows.Indices, work));
        int rank = sigma.Count(value => value > sigma[0] * sigma.Length * Scalar.Epsilon);
        Interpolate(columns.Entries, q.ColumnRange(0, rank), sigma, p.ColumnRange(0, rank).Adjoint, rows.Basis);
        Interpolate(rows.Entries, p.ColumnRange(0, rank).Conjugated, sigma, q.ColumnRange(0, rank).Transposed, columns.Basis);
    }

    /// <summary>Nys-P: pivots the rows of the samples. The column pivoting that follows only supplies J and V.</summary>
    public static void NysP<T>(NystromState<T> state, int maxRank)
        where T : unmanaged, INumberBase<T>
    {
        state.Rows.Pivot(state.Samples, null, 0, maxRank);
        state.Columns.Pivot(state.Rows, null, 0, maxRank);
    }

    /// <summary>Nys-R: goes on from Nys-P, pivoting rows and columns in turn without new samples.</summary>
    public static void NysR<T>(NystromState<T> state, int maxRank)
        where T : unmanaged, INumberBase<T>
    {
        NysP(state, maxRank);
        for (int round = 1; round < RefinementRounds; round++)
        {
            state.Rows.Pivot(state.Columns, null, 0, maxRank);
            state.Columns.Pivot(state.Rows, null, 0, maxRank);
        }
    }

    /// <summary>basis ← lines·first·Σ⁻¹·last.</summary>
    private static void Interpolate<T>(
        MatrixView<T> lines, Operand<T> first, double[] sigma, Operand<T> last, MatrixView<T> basis)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        MatrixView<T> product = work.Matrix<T>(lines.Rows, first.Columns);
        Blas.Gemm<T>(T.One, lines, first, T.Zero, product);
        for (int k = 0; k < product.Columns; k++)
        {
            foreach (ref double part in Scalar.Parts(product.Column(k)))
            {
                part /= sigma[k];
            }
        }

        Blas.Gemm<T>(T.One, product, last, T.Zero, basis);
    }
}
