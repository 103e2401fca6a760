using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// One update of a matrix A: the border of [A B; C D], or the term B·C. The latter is the border of [A B; −C I], whose last
/// unknowns are hidden. Vectors are columns, and may be longer than the result, for the sake of later updates.
/// </summary>
internal sealed class Update<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Columns of [Z; I] that cancel by more than this would cost S, and so the determinant, as many digits.</summary>
    private const double MostCancellation = 1e3;

    private readonly MatrixView<T> columns;

    /// <summary>D; null for a low-rank term.</summary>
    private readonly MatrixView<T>? corner;

    /// <summary>The triangular R for which the border is that of B·R⁻¹ and D·R⁻¹; null for the identity.</summary>
    private readonly MatrixView<T>? mixing;

    private readonly Border<T> border;
    private readonly int threads;

    /// <param name="columns">B, with columns of no more than about the norm of A.</param>
    /// <param name="rows">C; or −C for a low-rank term.</param>
    /// <param name="corner">D; null for a low-rank term.</param>
    /// <param name="solve">Overwrites columns with A⁻¹ times them.</param>
    /// <param name="threads">The threads to use.</param>
    public Update(MatrixView<T> columns, MatrixView<T> rows, MatrixView<T>? corner, Action<MatrixView<T>> solve, int threads)
    {
        (this.columns, this.corner, this.threads) = (columns, corner, threads);
        int k = columns.Columns;
        MatrixView<T> solved = new(columns.Rows, k), d = new(k, k);
        d.SetIdentity();
        corner?.CopyTo(d);
        columns.CopyTo(solved);
        solve(solved);

        // Where A is nearly singular, all solutions point the same way. Combinations of B whose solutions do not are solved anew.
        var diagonal = new RunningProduct();
        if ((mixing = Mixing(solved)) is { } r)
        {
            columns.CopyTo(solved);
            Triangular.Solve<T>(Side.Right, Triangle.Upper, r, solved, unit: false, threads);
            Triangular.Solve<T>(Side.Right, Triangle.Upper, r, d, unit: false, threads);
            solve(solved);
            for (int j = 0; j < k; j++)
            {
                diagonal.Multiply(Scalar.ToComplex(r[j, j]));
            }
        }

        border = new(rows, solved, d, threads);
        (double logAbs, T sign) = diagonal.Result<T>(0);
        Determinant = (border.Determinant.LogAbs + logAbs, border.Determinant.Sign * sign);
    }

    public bool IsSingular => border.IsSingular;

    /// <summary>The factor by which the determinant changes.</summary>
    public (double LogAbs, T Sign) Determinant { get; }

    /// <summary>Turns y = A·x into the product with the updated matrix, or the same for the transposes.</summary>
    public void AfterProduct(MatrixView<T> x, MatrixView<T> y, bool transposed)
    {
        using var work = Workspace.Open();
        (Operand<T> b, Operand<T> c) = transposed ? (border.Rows.Transposed, columns.Transposed) : (columns, border.Rows);
        MatrixView<T> last = Last(y, work);
        Blas.Gemm(T.One, c, First(x), T.Zero, last, threads);
        if (corner is { } d)
        {
            Blas.Gemm(T.One, transposed ? d.Transposed : d, Last(x, work), T.One, last, threads);
        }

        Blas.Gemm(corner is null ? -T.One : T.One, b, corner is null ? last : Last(x, work), T.One, First(y), threads);
    }

    /// <inheritdoc cref="Border{T}.AfterSolve"/>
    public void AfterSolve(MatrixView<T> x)
    {
        using var work = Workspace.Open();
        MatrixView<T> last = Last(x, work);
        border.AfterSolve(First(x), last);
        if (mixing is { } r)
        {
            Triangular.Solve<T>(Side.Left, Triangle.Upper, r, last);
        }
    }

    /// <inheritdoc cref="Border{T}.BeforeTransposedSolve"/>
    public void BeforeTransposedSolve(MatrixView<T> x)
    {
        using var work = Workspace.Open();
        MatrixView<T> last = Last(x, work);
        if (mixing is { } r)
        {
            Triangular.Solve(Side.Left, Triangle.Upper, r.Transposed, last);
        }

        border.BeforeTransposedSolve(First(x), last);
    }

    /// <summary>The R of [Z; I] = Q·R, if those columns are nearly dependent.</summary>
    private static MatrixView<T>? Mixing(MatrixView<T> solved)
    {
        (int n, int k) = (solved.Rows, solved.Columns);
        double[] norms = [.. Enumerable.Range(0, k).Select(j => Vectors.Norm<T>(solved.Column(j)))];
        if (!norms.Skip(1).Any(norm => norm > MostCancellation))
        {
            return null;
        }

        using var work = Workspace.Open();
        MatrixView<T> stacked = work.Matrix<T>(n + k, k);
        solved.CopyTo(stacked.RowRange(0, n));
        stacked.RowRange(n, k).SetIdentity();
        MatrixView<T> r = Shortening.Of(stacked);
        return Enumerable.Range(0, k).Any(j => norms[j] > MostCancellation * Scalar.Abs(r[j, j])) ? r : null;
    }

    private MatrixView<T> First(MatrixView<T> x) => x.RowRange(0, border.Order);

    private MatrixView<T> Last(MatrixView<T> x, Workspace work) =>
        corner is null ? work.Zeros<T>(border.Width, x.Columns) : x.RowRange(border.Order, border.Width);
}
