using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// Block elimination of M = [A B; C D] for a few rows C and columns B, through Z = A⁻¹·B and the Schur complement S = D − C·Z.
/// Its steps turn a solve with A into one with M. Trends, updates and new observations all use it.
/// </summary>
internal sealed class Border<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly MatrixView<T> schur;
    private readonly int[] pivots;
    private readonly int threads;

    /// <param name="rows">C.</param>
    /// <param name="solved">Z.</param>
    /// <param name="corner">D, which is overwritten and kept.</param>
    /// <param name="threads">The threads to use.</param>
    public Border(Operand<T> rows, MatrixView<T> solved, MatrixView<T> corner, int threads)
    {
        (Rows, Solved, schur, pivots, this.threads) = (rows, solved, corner, new int[corner.Rows], threads);
        Blas.Gemm(-T.One, rows, solved, T.One, schur, threads);
        IsSingular = !Lu.Factorize(schur, pivots, threads) || Vectors.IndexOfNonFinite<T>(schur.Span) >= 0;
        var product = new RunningProduct();
        for (int j = 0; j < Width && !IsSingular; j++)
        {
            product.Multiply(Scalar.ToComplex(pivots[j] == j ? schur[j, j] : -schur[j, j]));
        }

        Determinant = product.Result<T>(0);
    }

    public Operand<T> Rows { get; }

    public MatrixView<T> Solved { get; }

    /// <summary>The order of A.</summary>
    public int Order => Solved.Rows;

    /// <summary>The order of D.</summary>
    public int Width => Solved.Columns;

    /// <summary>Whether S has a pivot of zero, so that nothing can be solved.</summary>
    public bool IsSingular { get; }

    /// <summary>det S, which is det M / det A.</summary>
    public (double LogAbs, T Sign) Determinant { get; }

    /// <summary>S⁻¹, the last block of M⁻¹.</summary>
    public MatrixView<T> InverseSchur()
    {
        var inverse = new MatrixView<T>(Width, Width);
        inverse.SetIdentity();
        Lu.Solve(schur, pivots, Op.None, inverse, threads);
        return inverse;
    }

    /// <summary>Turns x = A⁻¹·b and y = c into M⁻¹·[b; c].</summary>
    public void AfterSolve(MatrixView<T> x, MatrixView<T> y)
    {
        Blas.Gemm(-T.One, Rows, x, T.One, y, threads);
        Lu.Solve(schur, pivots, Op.None, y, threads);
        Blas.Gemm(-T.One, Solved, y, T.One, x, threads);
    }

    /// <summary>Turns x = b and y = c into M⁻ᵀ·[b; c], but for a solve with Aᵀ that x still needs.</summary>
    public void BeforeTransposedSolve(MatrixView<T> x, MatrixView<T> y)
    {
        Blas.Gemm(-T.One, Solved.Transposed, x, T.One, y, threads);
        Lu.Solve(schur, pivots, Op.Transpose, y, threads);
        Blas.Gemm(-T.One, Rows.Transposed, y, T.One, x, threads);
    }
}
